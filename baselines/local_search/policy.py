"""Which search serves which objective and link rule."""

import numpy as np

from baselines.association import Association, Linker
from baselines.local_search.annealer import Annealer
from baselines.local_search.pilots import search_pilots
from baselines.local_search.senders import search_senders
from baselines.rivals.scalable import Scalable
from baselines.searching import RATE_OBJECTIVES, checked, search_physics
from tpa_env import Assignment, Network, Physics, Policy, Rules
from tpa_env.extend import OBJECTIVES, choice, flag, number


class LocalSearch(Policy):
    """Anneals pilots and links, under any physics.

    A UE has one pilot, except that under the induced rule it may send several for `weight` or `coverage`.

    Args:
        objective: `fair_rate`, `sum_rate`, `min_rate`, `weight` or `coverage`.
        physics: What the plans will be scored under. The search takes its quick form, or in the paper's
            physics the `surrogate`.
        power, method: A power rule, and `uatf` or `surrogate`, in place of those.
        effort: Scales the number of moves. It is a count, not a time, so a seed repeats.
        association: A link rule of `tpa_env.associate`. The search then chooses the pilots alone.
        one_pilot: Keep to one pilot for each UE under the induced rule too.
    """

    objectives = OBJECTIVES
    methods = ("uatf", "surrogate")

    def __init__(
        self,
        objective: str = "fair_rate",
        power: str | None = None,
        method: str | None = None,
        effort: float = 1,
        *,
        physics: Physics | None = None,
        association: Association | None = None,
        one_pilot: bool = False,
    ) -> None:
        self.objective = choice("objective", objective, OBJECTIVES)
        self.aim = objective
        self.physics = search_physics(physics, power, method, "surrogate")
        self.effort = number("effort", effort, 0, 1e6)
        self.association = association
        self.one_pilot = flag("one_pilot", one_pilot)
        self._linker = None if association is None else Linker(association, None, checked(physics, power))

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        start = Scalable().solve(net, rules)
        if not start.links.any():
            return start
        induced = rules.induced if self.association is None else self.association == "induced"
        if induced and self.objective not in RATE_OBJECTIVES and not self.one_pilot:
            return search_senders(net, rules, self.objective, self.effort, rng)
        if self._linker is not None:
            return search_pilots(net, rules, self._linker, self.physics, self.objective, self.effort, rng)
        best = Annealer(net, rules, self.physics, self.objective, rng).improve(start, self.effort)
        return Assignment.from_links(np.where(best.links, best.pilot[:, None], -1))
