"""What the pickers that look at rates share."""

import numpy as np

from baselines.association import Association, Linker
from baselines.rating import PlanRater
from baselines.rivals.base import Job, PilotPicker
from baselines.searching import (
    OWN_FUNCTION,
    RATE_OBJECTIVES,
    Objective,
    checked,
    checked_objective,
    search_physics,
    total,
    uncorrelated,
)
from tpa_env import Physics
from tpa_env.extend import Draft, flag


class LikelyRater:
    """Rates assignments of a job's pilots, on its likely links."""

    def __init__(self, job: Job, physics: Physics, objective: str) -> None:
        self._draft = Draft(job.net, physics)
        self._links = job.likely_links()
        self._holds_powers = physics.optimises_power
        self._objective = objective

    def anchor(self, pilot: np.ndarray) -> None:
        """Where powers are optimised, fit them to this assignment, and keep them for those near it."""
        if self._holds_powers:
            self._draft.hold_powers(pilot, self._links)

    def rates(self, pilot: np.ndarray) -> np.ndarray:
        """K rates in bit/s/Hz, from K pilot numbers."""
        return self._draft.rates(pilot, self._links)

    def score(self, pilot: np.ndarray) -> float:
        return total(self._objective, self.rates(pilot))


class LinkedRater:
    """For a user's function, which must see the whole network, and the plans that the link rule makes."""

    def __init__(self, job: Job, linker: Linker, rater: PlanRater) -> None:
        self._heard = job.heard
        self._links_of = linker.links_of(job.whole, job.rules)
        self._rater = rater

    def anchor(self, pilot: np.ndarray) -> None:
        self._rater.anchor(*self._drafted(pilot))

    def rates(self, pilot: np.ndarray) -> np.ndarray:
        return self._rater.rates(*self._drafted(pilot))[self._heard]

    def score(self, pilot: np.ndarray) -> float:
        return self._rater.score(*self._drafted(pilot))

    def _drafted(self, pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pilots and the links of the whole network."""
        sent = np.full(len(self._heard), -1)
        sent[self._heard] = pilot
        return sent.clip(0), self._links_of(sent)


Rater = LikelyRater | LinkedRater


class RatePicker(PilotPicker):
    """A picker that looks at rates.

    Args:
        physics: What the plans will be scored under. The search takes its quick form, or in the paper's
            physics the `uatf` bound, as these methods' papers do.
        power, method: A power rule, and `uatf` or `surrogate`, in place of those.
        objective: `fair_rate`, `sum_rate`, `min_rate` or your own function. The default is `fair_rate`,
            except in the paper's physics, where it is that of the method's own paper. `published` keeps to
            that objective on downlink `mr` without correlation, whatever the physics.
        ranked: Search as near to the `physics` as serves the objective best. A task sets it.
    """

    objectives = (*RATE_OBJECTIVES, OWN_FUNCTION)
    methods = ("uatf", "surrogate")
    heeds_ranking = True
    papers_objective = "sum_rate"

    def __init__(
        self,
        association: Association = "strongest",
        power: str | None = None,
        method: str | None = None,
        objective: Objective | None = None,
        *,
        share: float | None = None,
        physics: Physics | None = None,
        ranked: bool = False,
    ) -> None:
        scored = checked(physics, power)
        super().__init__(association, share=share, physics=scored)
        if objective is None:
            objective = self.papers_objective if scored.splits_by_rrh else "fair_rate"
        objective = checked_objective(objective, (*RATE_OBJECTIVES, "published"))
        self._published = objective == "published"
        self.objective = self.papers_objective if self._published else objective
        self.aim = self.objective
        self.ranked = (flag("ranked", ranked) or callable(objective)) and not self._published
        if self._published and not scored.splits_by_rrh:
            scored = Physics()
            self.aim = "downlink mr " + self.papers_objective.replace("_", " ")
        # The surrogate is nearer to the ergodic rate than `uatf` is, but the fair rate hardly gains by it.
        usual = "surrogate" if self.ranked and self.objective != "fair_rate" else "uatf"
        self.physics = search_physics(scored, method, usual, self.ranked)

    def _rater(self, job: Job) -> Rater:
        objective = self.objective
        if callable(objective):
            scored = self._linker.physics
            rater = PlanRater(
                job.whole, job.rules, objective, self.physics, scored, job.rng, self.association
            )
            return LinkedRater(job, self._linker, rater)
        if self._published:
            job = job._replace(net=uncorrelated(job.net))
        return LikelyRater(job, self.physics, objective)
