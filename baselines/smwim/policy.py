"""The rounds of sMWIM."""

import numpy as np

from baselines.smwim import branch_and_bound
from baselines.smwim.matching import Answer, Round
from baselines.strongest import strongest
from tpa_env import Assignment, Network, Rules
from tpa_env.errors import choice, number, whole
from tpa_env.policies.base import Policy

_NODES = 5_000_000  # a second or two at 100 RRHs. Far larger searches never finish, so they get less


class Smwim(Policy):
    """The paper's sMWIM: each pilot takes the heaviest induced matching of the links that remain.

    Args:
        solver: `bnb`, an exact branch and bound; `milp`, the paper's program; or `benders`.
        node_limit: Nodes per round of `bnb`. By default 5 million, falling as 1/M^2 past 100 RRHs.
        time_limit: Seconds per round of `milp` and `benders`.
        iteration_limit: Masters per round of `benders`.
    """

    def __init__(
        self,
        solver: str = "bnb",
        node_limit: int | None = None,
        time_limit: float = 60.0,
        iteration_limit: int = 200,
    ) -> None:
        self.solver = choice("solver", solver, ("bnb", "milp", "benders"))
        self.node_limit = None if node_limit is None else whole("node_limit", node_limit, 1, 2**62)
        self.time_limit = number("time_limit", time_limit, 1e-6, 1e9)
        self.iteration_limit = whole("iteration_limit", iteration_limit)
        self.largest = (1000, 2500) if solver == "bnb" else (100, 250)
        self.instead = "greedy or scalable" if solver == "bnb" else "smwim with solver=bnb"

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        weights, link_pilot = net.beta * topology, np.full(net.shape, -1)
        round_weights, gaps, optimal = [], [0.0], True
        for t in range(rules.max_pilots):
            if not weights.any():
                break
            problem = Round(weights, topology, min(rules.kappa or net.ues, net.ues))
            answer = self._round(problem)
            if not answer.optimal:
                optimal = False
                gaps.append(max(0.0, 1 - problem.value(answer.senders) / min(answer.bound, weights.sum())))
            links = problem.links(answer.senders)
            if not links.any():
                break
            links[answer.senders] = strongest((weights * links)[answer.senders], rules.kappa_u)
            round_weights.append(float(weights[links].sum()))
            link_pilot[links], weights[links] = t, 0
        info = {"status": "optimal" if optimal else "limit", "gap": max(gaps), "round_weights": round_weights}
        return Assignment.from_links(link_pilot, info)

    def _round(self, problem: Round) -> Answer:
        if self.solver == "bnb":
            default = round(_NODES * min(1, 100 / problem.weights.shape[1]) ** 2)
            return branch_and_bound.solve(problem, self.node_limit or default)
        from baselines.smwim import benders, milp  # only these need PuLP

        if self.solver == "milp":
            return milp.solve(problem, self.time_limit)
        return benders.solve(problem, self.time_limit, self.iteration_limit)
