"""The paper's joint problem over all T pilots, with each link counted once.

Linearised as printed, the program stalls even at 8 UEs: its relaxation is loose and its pilots are
interchangeable. But a pilot is defined by who sends it, so we list the sets of senders, and the program
chooses how many pilots each set gets.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pulp

from baselines import highs
from baselines.smwim import Smwim
from baselines.smwim.matching import Round
from tpa_env import Assignment, Network, Policy, Rules
from tpa_env.extend import Caps, number


class Bqcqp(Policy):
    """The paper's joint optimum of `weight` over all pilots, for small networks.

    Args:
        time_limit: Seconds. After them the plan is the best one known, sMWIM's at worst, with its gap.
    """

    aim = "weight"
    largest = (12, 40)
    instead = "smwim"

    def __init__(self, time_limit: float = 60.0) -> None:
        self.time_limit = number("time_limit", time_limit, 1e-6, 1e9)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        caps = Caps.of(rules, net.shape)
        best = Smwim().solve(net, rules).link_pilot
        if np.array_equal(best >= 0, topology):
            return Assignment.from_links(best, {"status": "optimal", "gap": 0.0})

        weights = net.beta * topology * (highs.SCALE / net.beta.max())
        reaches = list(_reaches(Round(weights, topology, caps.kappa)))
        model = pulp.LpProblem("joint")
        uses = [
            model.add_variable(f"n_{s}", 0, rules.max_pilots, pulp.LpInteger) for s in range(len(reaches))
        ]
        model += pulp.lpSum(uses) <= rules.max_pilots
        objective = _covered_weight(model, weights, reaches, uses, caps.kappa_u)
        outcome = highs.maximize(model, objective, self.time_limit)
        if outcome.solved:
            pilots = np.repeat(reaches, [round(n.varValue) for n in uses], axis=0)
            found = best_links(weights, pilots, caps.kappa_u)
            best = max(found, best, key=lambda link_pilot: weights[link_pilot >= 0].sum())
        if outcome.optimal:
            return Assignment.from_links(best, {"status": "optimal", "gap": 0.0})
        bound = min(outcome.bound, weights.sum())
        gap = max(0.0, 1 - weights[best >= 0].sum() / bound)
        return Assignment.from_links(best, {"status": "limit", "gap": float(gap)})


def _reaches(problem: Round) -> Iterator[np.ndarray]:
    """The links that each set of senders could have, if every sender in it has one."""
    for senders in map(np.array, product([False, True], repeat=len(problem.weights))):
        links = problem.links(senders)
        if senders.any() and np.array_equal(links.any(axis=1), senders):
            yield links


def _covered_weight(
    model: pulp.LpProblem, weights: np.ndarray, reaches: list[np.ndarray], uses: list[Any], kappa_u: int
) -> Any:
    """The objective. Once the uses are whole the rest is a flow, so it needs no integer variable."""
    offers = defaultdict(list)  # sets that give a UE the same RRHs can share their variables
    for links, n in zip(reaches, uses, strict=True):
        for k in np.flatnonzero(links.any(axis=1)):
            offers[k, tuple(np.flatnonzero(links[k]))].append(n)
    covers = defaultdict(list)
    for index, ((k, rrhs), counts) in enumerate(offers.items()):
        pilots = pulp.lpSum(counts)
        if len(rrhs) > kappa_u:
            parts = [model.add_variable(f"p_{index}_{m}", 0, 1) for m in rrhs]
            model += pulp.lpSum(parts) <= kappa_u * pilots
            for part in parts:
                model += part <= pilots
        else:
            parts = [pilots] * len(rrhs)
        for m, part in zip(rrhs, parts, strict=True):
            covers[k, m].append(part)
    terms = []
    for (k, m), parts in covers.items():
        z = model.add_variable(f"z_{k}_{m}", 0, 1)
        model += z <= pulp.lpSum(parts)
        terms.append(float(weights[k, m]) * z)
    return pulp.lpSum(terms)


def best_links(weights: np.ndarray, pilots: np.ndarray, kappa_u: int) -> np.ndarray:
    """Match each UE's links to its kappa_u places on each pilot. `pilots` is T x K x M, what each reaches."""
    from scipy.optimize import linear_sum_assignment

    link_pilot = np.full(weights.shape, -1)
    for k in range(len(weights)):
        places = np.repeat(pilots[:, k] * weights[k], kappa_u, axis=0)
        place, m = linear_sum_assignment(places, maximize=True)
        link_pilot[k, m] = np.where(places[place, m] > 0, place // kappa_u, -1)
    return link_pilot
