"""The paper's joint problem over all T pilots, linearised, with each link counted once."""

from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from baselines import highs
from baselines.smwim import Smwim
from tpa_env import Assignment, Network, Rules
from tpa_env.errors import number
from tpa_env.policies.base import Policy


class Bqcqp(Policy):
    """The paper's joint optimum of `weight` over all pilots, for small networks.

    Args:
        time_limit: Seconds. After them the plan is the best one known, sMWIM's at worst, with its gap.
    """

    largest, instead = (16, 40), "smwim"

    def __init__(self, time_limit: float = 60.0) -> None:
        self.time_limit = number("time_limit", time_limit, 1e-6, 1e9)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        best = Smwim().solve(net, rules).link_pilot
        if np.array_equal(best >= 0, topology):
            return Assignment.from_links(best, {"status": "optimal", "gap": 0.0})

        weights = net.beta * topology * (highs.SCALE / net.beta.max())
        model = pulp.LpProblem("joint")
        pilots = [_add_pilot(model, t, topology, rules) for t in range(rules.max_pilots)]
        for link in pilots[0]:
            model += pulp.lpSum(z[link] for z in pilots) <= 1
        values = [pulp.lpSum(float(weights[link]) * z[link] for link in z) for z in pilots]
        for earlier, later in pairwise(values):  # pilots are interchangeable, so fix their order
            model += earlier >= later
        outcome = highs.maximize(model, pulp.lpSum(values), self.time_limit)

        found = np.full(net.shape, -1)
        for t, z in enumerate(pilots):
            found[topology] = np.where(highs.ones(z.values()) & outcome.solved, t, found[topology])
        best = max(found, best, key=lambda link_pilot: weights[link_pilot >= 0].sum())
        gap = max(0.0, 1 - weights[best >= 0].sum() / min(outcome.bound, weights.sum()))
        info = {"status": "optimal", "gap": 0.0} if outcome.optimal else {"status": "limit", "gap": float(gap)}
        return Assignment.from_links(best, info)


def _add_pilot(model: pulp.LpProblem, t: int, topology: np.ndarray, rules: Rules) -> dict[Any, Any]:
    """One pilot's constraints. Returns z, the variable of each link of G, in row order."""
    ues, rrhs = topology.shape
    x, y = highs.binaries(model, f"x{t}", ues), highs.binaries(model, f"y{t}", rrhs)
    links = [(int(k), int(m)) for k, m in np.argwhere(topology)]
    z = dict(zip(links, highs.binaries(model, f"z{t}", len(links)), strict=True))
    for k, m in links:
        model += z[k, m] <= x[k]
        model += z[k, m] <= y[m]
    for m in range(rrhs):
        neighbours = np.flatnonzero(topology[:, m])
        if rules.kappa is not None and len(neighbours) > rules.kappa:
            model += pulp.lpSum(x[k] for k in neighbours) <= rules.kappa * y[m] + len(neighbours) * (1 - y[m])
            model += pulp.lpSum(z[k, m] for k in neighbours) <= rules.kappa * y[m]  # implied, but tighter
    for k in range(ues):
        if rules.kappa_u is not None and topology[k].sum() > rules.kappa_u:
            model += pulp.lpSum(z[k, m] for m in np.flatnonzero(topology[k])) <= rules.kappa_u * x[k]
    return z
