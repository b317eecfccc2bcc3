"""The rounds of sMWIM."""

from collections.abc import Callable
from functools import partial

import numpy as np

from baselines import aims
from baselines.association import strongest
from baselines.smwim import branch_and_bound, regions
from baselines.smwim.matching import Answer, Round
from baselines.sparser import LEFTOVERS, checked_density, own_topology, with_leftovers
from tpa_env import Assignment, Network, Policy, Rules
from tpa_env.extend import choice, flag, number, whole

_NODES = 5_000_000  # a second or two at 100 RRHs. Far larger searches never finish, so they get less
_MOST_AT_ONCE = 250  # RRHs. A larger network is searched region by region


class Smwim(Policy):
    """The paper's sMWIM: each pilot takes the heaviest induced matching of the links that remain.

    Args:
        solver: `bnb`, an exact branch and bound; `milp`, the paper's program; or `benders`.
        node_limit: Nodes per search of `bnb`. By default 5 million, falling as 1/M^2 past 100 RRHs.
        time_limit: Seconds per round of `milp` and `benders`.
        iteration_limit: Masters per round of `benders`.
        objective: `weight`, the links' summed gain, as the paper's program has it; `coverage`, their number;
            or `listeners`, the number of listening RRHs and only then the gain, as Algorithm 2 is printed.
        density: A sparser G of its own: this share of the links, or `auto` to suit the budget.
        leftover: What a UE does that no round serves: stay `silent`, or take the `quietest` pilot.
        ranked: For `coverage`, also try `weight` where kappa_u drops links, and keep the plan that has more.
            A task sets it.
    """

    objectives = ("weight", "coverage")
    heeds_ranking = True

    def __init__(
        self,
        solver: str = "bnb",
        node_limit: int | None = None,
        time_limit: float = 60.0,
        iteration_limit: int = 200,
        *,
        objective: str = "weight",
        density: float | str | None = None,
        leftover: str = "silent",
        ranked: bool = False,
    ) -> None:
        self.solver = choice("solver", solver, ("bnb", "milp", "benders"))
        self.node_limit = None if node_limit is None else whole("node_limit", node_limit, 1, 2**62)
        self.time_limit = number("time_limit", time_limit, 1e-6, 1e9)
        self.iteration_limit = whole("iteration_limit", iteration_limit)
        self.objective = choice("objective", objective, ("weight", "coverage", "listeners"))
        self.aim = aims.MANY_LISTENERS if objective == "listeners" else objective
        self.density = checked_density(density)
        self.leftover = choice("leftover", leftover, LEFTOVERS)
        self.ranked = flag("ranked", ranked)
        self.largest = (1000, 2500) if solver == "bnb" else (100, 250)
        self.instead = "greedy or scalable" if solver == "bnb" else "smwim with solver=bnb"

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        own = own_topology(net, rules, self.density)
        plan = self._rounds(net, rules, own, self.objective)
        drops_links = rules.kappa_u is not None and own.sum(axis=1).max() > rules.kappa_u
        if self.ranked and self.objective == "coverage" and drops_links:
            # A round counts the links that kappa_u then drops, so counting can lose to weighing.
            by_weight = self._rounds(net, rules, own, "weight")
            return max(plan, by_weight, key=lambda each: each.links.sum())
        return plan

    def _rounds(self, net: Network, rules: Rules, own: np.ndarray, objective: str) -> Assignment:
        """The plan from the boolean K x M links of its `own` topology."""
        heard = rules.topology(net) if rules.induced else own  # the induced rule counts all of G
        weights = own * (1.0 if objective == "coverage" else net.beta)
        kappa = min(rules.kappa or net.ues, net.ues)
        solve_round = self._solver(heard)
        link_pilot = np.full(net.shape, -1)
        round_weights = []
        gaps = []
        optimal = True
        for t in range(rules.max_pilots):
            if not weights.any():
                break
            # Algorithm 2 adds 1 for each listener to gains of about 1e-9: more than all of them together.
            bonus = 2 * weights.sum() if objective == "listeners" else 0.0
            problem = Round(weights, heard, kappa, bonus)
            answer = solve_round(problem)
            optimal &= bool(answer.optimal)
            gaps.append(problem.gap(answer))
            links = problem.links(answer.senders)
            if not links.any():
                break
            links[answer.senders] = strongest((net.beta * links)[answer.senders], rules.kappa_u)
            round_weights.append(float(weights[links].sum()))
            link_pilot[links] = t
            weights[links] = 0
        if self.leftover == "quietest":
            link_pilot = with_leftovers(net, rules, own, link_pilot)
        info = {
            "status": "optimal" if optimal else "limit",
            "gap": max(gaps, default=0.0),
            "round_weights": round_weights,
            "round_gaps": gaps,
        }
        return Assignment.from_links(link_pilot, info)

    def _solver(self, topology: np.ndarray) -> Callable[[Round], Answer]:
        if self.solver == "bnb":
            rrhs = topology.shape[1]
            nodes = self.node_limit or round(_NODES * min(1, 100 / rrhs) ** 2)
            if rrhs <= _MOST_AT_ONCE:
                return partial(branch_and_bound.solve, node_limit=nodes)
            # Regions of about three sizes get searched, so by default each has a third of the nodes.
            everywhere = regions.divide(topology, np.arange(rrhs))
            return partial(regions.solve, whole=everywhere, node_limit=self.node_limit or nodes // 3)
        from baselines.smwim import benders, milp  # only these need PuLP

        if self.solver == "milp":
            return partial(milp.solve, time_limit=self.time_limit)
        return partial(benders.solve, time_limit=self.time_limit, iteration_limit=self.iteration_limit)
