"""How a search rates whole plans in Python, for what the kernels cannot rate, such as a user's function."""

from dataclasses import replace
from functools import partial

import numpy as np

from baselines.association import Association
from baselines.searching import Objective, total
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import Draft, OwnObjective

_MOST_DRAWS = 400  # of an anchor's rates, which are then good to about 0.05 bit/s/Hz


class PlanRater:
    """Rates legal plans with one pilot for each UE, given as K pilot numbers and boolean K x M links.

    A quick rate ranks plans well, but it can miss a UE's rate by a third, and a user's function may compare
    that rate with a target. So the rates of a plan x are corrected by their error at a plan a near it:

        rates(x) = quick(x) + scored(a) - quick(a)

    Args:
        quick: The physics that rates each move.
        scored: What the plans will be scored under. Its fading comes from `rng`, and is not a benchmark's.
        association: The link rule that chooses the links, if any does.
    """

    def __init__(
        self,
        net: Network,
        rules: Rules,
        objective: Objective,
        quick: Physics,
        scored: Physics,
        rng: np.random.Generator,
        association: Association | None,
    ) -> None:
        self._net = net
        self._rules = rules
        self._coded = association == "coded"
        self._objective = OwnObjective(objective if callable(objective) else partial(total, objective))
        self.needs_rates = "rates" in self._objective.needs
        self.needs_plan = "plan" in self._objective.needs
        self._quick = Draft(net, quick)
        self._holds_powers = quick.optimises_power
        self._error = np.zeros(net.ues)
        self._scored = None
        if quick != scored:
            fewer_draws = replace(scored, realizations=min(scored.realizations, _MOST_DRAWS))
            self._scored = Draft(net, fewer_draws, seed=int(rng.integers(2**61, 2**62)))

    def anchor(self, pilot: np.ndarray, links: np.ndarray) -> None:
        """Make this plan's rates exact. Where powers are optimised, keep its powers for the plans near it."""
        if not self.needs_rates:
            return
        if self._holds_powers:
            self._quick.hold_powers(pilot, links)
        if self._scored is not None:
            self._error = self._scored.rates(pilot, links) - self._quick.rates(pilot, links)

    def rates(self, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
        """K rates in bit/s/Hz. The correction neither serves a silent UE, nor silences one that is served."""
        quick = self._quick.rates(pilot, links)
        corrected = quick + self._error
        return np.where((quick > 0) & (corrected > 0), corrected, quick)

    def score(self, pilot: np.ndarray, links: np.ndarray) -> float:
        rates = self.rates(pilot, links) if self.needs_rates else None
        plan = self._plan(pilot, links) if self.needs_plan else None
        return self._objective(self._net, self._rules, plan, rates)

    def exact_score(self, pilot: np.ndarray, links: np.ndarray) -> float:
        """The score, after this plan has become the anchor."""
        self.anchor(pilot, links)
        return self.score(pilot, links)

    def _plan(self, pilot: np.ndarray, links: np.ndarray) -> Assignment:
        plan = plan_of(pilot, links)
        return plan.replace(coded=True) if self._coded and links.any() else plan


def plan_of(pilot: np.ndarray, links: np.ndarray) -> Assignment:
    """The plan of K pilot numbers and boolean K x M links."""
    return Assignment.from_links(np.where(links, pilot[:, None], -1))
