"""Which search serves which objective and link rule."""

from dataclasses import replace

import numpy as np

from baselines.association import Association, Linker
from baselines.local_search.annealer import Annealer
from baselines.local_search.pilots import search_pilots
from baselines.local_search.plain import PlainAnnealer
from baselines.local_search.senders import search_senders
from baselines.local_search.stopping import MaxSteps
from baselines.rating import PlanRater, plan_of
from baselines.rivals.scalable import Scalable
from baselines.searching import (
    OWN_FUNCTION,
    RATE_OBJECTIVES,
    Objective,
    checked,
    checked_objective,
    search_physics,
)
from tpa_env import Assignment, Network, Physics, Policy, Rules
from tpa_env.extend import OBJECTIVES, flag, number

_OTHER_STARTS_EFFORT = 0.25  # of the starts for a user's objective, but for the fair rate's
# A move in Python takes K x M steps, and several times as long under an intricate link rule.
_PYTHON_MOVES_PER_UE = 500
_PYTHON_STOP = MaxSteps(8e7)
_INTRICATE_RULE_COST = 10


class LocalSearch(Policy):
    """Anneals pilots and links, under any physics.

    A UE has one pilot, except that under the induced rule it may send several for `weight` or `coverage`.

    Args:
        objective: `fair_rate`, `sum_rate`, `min_rate`, `weight`, `coverage`, or your own function.
        physics: What the plans will be scored under. The search takes its quick form, or in the paper's
            physics the `surrogate`.
        power, method: A power rule, and `uatf` or `surrogate`, in place of those.
        effort: Scales the number of moves. It is a count, not a time, so a seed repeats.
        association: A link rule of `tpa_env.associate`. The search then chooses the pilots alone.
        one_pilot: Keep to one pilot for each UE under the induced rule too.
        ranked: Search as near to the `physics` as serves the objective best. A task sets it.
    """

    objectives = (*OBJECTIVES, OWN_FUNCTION)
    methods = ("uatf", "surrogate")
    heeds_ranking = True

    def __init__(
        self,
        objective: Objective = "fair_rate",
        power: str | None = None,
        method: str | None = None,
        effort: float = 1,
        *,
        physics: Physics | None = None,
        association: Association | None = None,
        one_pilot: bool = False,
        ranked: bool = False,
    ) -> None:
        self.objective = checked_objective(objective, OBJECTIVES)
        self.aim = self.objective
        self.ranked = flag("ranked", ranked) or callable(self.objective)
        self._scored = checked(physics, power)
        self.physics = search_physics(self._scored, method, "surrogate", self.ranked)
        self._compiled = self.physics
        if self.physics.least_squares and self.physics.splits_by_rrh:
            # Kernels rate so many more moves that it pays to search under the joint estimator first.
            self._compiled = replace(self.physics, estimator="joint")
        self.effort = number("effort", effort, 0, 1e6)
        self.association = association
        self.one_pilot = flag("one_pilot", one_pilot)
        self._linker = None if association is None else Linker(association, None, self._scored)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        start = Scalable().solve(net, rules)
        if not start.links.any():
            return start
        objective = self.objective
        if callable(objective):
            return self._search_own(net, rules, start, rng)
        induced = rules.induced if self.association is None else self.association == "induced"
        if induced and objective not in RATE_OBJECTIVES and not self.one_pilot:
            return search_senders(net, rules, objective, self.effort, rng)
        plan = self._search(net, rules, start, objective, self.effort, rng)
        if self._compiled != self.physics and objective in RATE_OBJECTIVES:
            rater = PlanRater(net, rules, objective, self.physics, self._scored, rng, self.association)
            return self._refined(net, rules, rater, [plan], rng)
        return plan

    def _search(
        self,
        net: Network,
        rules: Rules,
        start: Assignment,
        objective: str,
        effort: float,
        rng: np.random.Generator,
    ) -> Assignment:
        """For a built-in objective, with one pilot for each UE."""
        if self._linker is not None:
            return search_pilots(net, rules, self._linker, self._compiled, objective, effort, rng)
        best = Annealer(net, rules, self._compiled, objective, rng).improve(start, effort)
        return plan_of(best.pilot, best.links)

    def _search_own(
        self, net: Network, rules: Rules, start: Assignment, rng: np.random.Generator
    ) -> Assignment:
        """Search for the built-in objectives first, and go on from the plan that the function likes best."""
        starts = [self._search(net, rules, start, "fair_rate", self.effort, rng)]
        rater = PlanRater(net, rules, self.objective, self.physics, self._scored, rng, self.association)
        effort = _OTHER_STARTS_EFFORT * self.effort
        for objective in OBJECTIVES if rater.needs_plan else RATE_OBJECTIVES:
            if objective != "fair_rate":
                starts.append(self._search(net, rules, start, objective, effort, rng))
        return self._refined(net, rules, rater, starts, rng)

    def _refined(
        self, net: Network, rules: Rules, rater: PlanRater, starts: list[Assignment], rng: np.random.Generator
    ) -> Assignment:
        """The best of the `starts`, after as many moves as Python can make in a few seconds."""
        cost = net.beta.size
        if self._linker is not None and not self._linker.by_gains:
            cost *= _INTRICATE_RULE_COST
        moves = _PYTHON_STOP.moves(cost, wanted=_PYTHON_MOVES_PER_UE * net.ues)
        annealer = Annealer(net, rules, self.physics, "fair_rate", rng)
        if rater.needs_rates and not annealer.has_kernels:
            moves = min(moves, annealer.guided_schedule().moves)
        return PlainAnnealer(net, rules, rater, self._linker, rng).improve(starts, self.effort * moves)
