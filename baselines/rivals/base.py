"""What the policies that only pick pilots share."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from baselines.association import Association, Linker, strongest
from baselines.searching import (
    RATE_OBJECTIVES,
    checked,
    search_physics,
    total,
    uncorrelated,
)
from tpa_env import Assignment, Network, Physics, Policy, Rules, assign_links
from tpa_env.extend import Draft, choice


class Job(NamedTuple):
    """The UEs that need a pilot, as a network of their own."""

    net: Network
    budget: int
    """At most K."""
    rng: np.random.Generator
    offered: np.ndarray
    """Boolean K x M: the links of G that the association wants."""
    kappa_u: int | None
    info: dict[str, Any]
    """The picker's remarks, which go into the plan's `info`."""

    def balanced(self) -> np.ndarray:
        """A random split of the UEs over the pilots, with sizes that differ by at most one."""
        return self.rng.permutation(self.net.ues) % self.budget

    def moves(self, pilot: np.ndarray, k: int) -> np.ndarray:
        """(T - 1) x K: the assignments that differ from `pilot` in UE k alone."""
        moved = np.tile(pilot, (self.budget - 1, 1))
        moved[:, k] = np.delete(np.arange(self.budget), pilot[k])
        return moved

    def likely_links(self) -> np.ndarray:
        """Boolean K x M: the links that the rules will allow, before any pilot is crowded."""
        return strongest(self.net.beta * self.offered, self.kappa_u)


class PilotPicker(Policy):
    """Picks one pilot for each UE that G connects. A link rule then chooses the links.

    Args:
        association: A link rule of `tpa_env.associate`, such as `strongest`, `largest`, `relative`, `worth`
            or your own function; or `published`, the links of the method's own paper.
        share: The part of its gain that a UE keeps under `largest`; 0.95 by default.
        physics: What the plans will be scored under, which `worth` needs.
    """

    def __init__(
        self,
        association: Association = "strongest",
        *,
        share: float | None = None,
        physics: Physics | None = None,
    ) -> None:
        self._linker = Linker(association, share, checked(physics), own=("published",))
        self.association = association
        self.share = self._linker.share

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        offered = self._linker.offered(net, rules)
        # A UE outside G can have no link, so it takes no part and wastes no pilot.
        heard = np.any(offered, axis=1)
        pilot = np.full(net.ues, -1)
        info: dict[str, Any] = {}
        if heard.any():
            part = net if heard.all() else net.subset(heard)
            job = Job(part, min(rules.max_pilots, part.ues), rng, offered[heard], rules.kappa_u, info)
            pilot[heard] = self._pilots(job)
            if self.association == "published":
                offered[heard] = self._published_links(job, pilot[heard])
        if self.association == "published":
            plan = assign_links(net, rules, pilot, offered)
        else:
            plan = self._linker.plan(net, rules, pilot)
        return plan.replace(info=plan.info | info) if info else plan

    @abstractmethod
    def _pilots(self, job: Job) -> np.ndarray:
        """K pilot numbers, each below the job's budget."""

    def _published_links(self, job: Job, pilot: np.ndarray) -> np.ndarray:
        return job.offered


class Rater:
    """Rates assignments of a job's pilots, on its likely links."""

    def __init__(self, job: Job, physics: Physics, objective: str) -> None:
        self._draft = Draft(job.net, physics)
        self._links = job.likely_links()
        self._holds_powers = physics.optimises_power
        self._objective = objective

    def hold_powers(self, pilot: np.ndarray) -> None:
        """Where powers are optimised, fit them to this assignment, and keep them for those near it."""
        if self._holds_powers:
            self._draft.hold_powers(pilot, self._links)

    def rates(self, pilot: np.ndarray) -> np.ndarray:
        """K rates in bit/s/Hz, from K pilot numbers."""
        return self._draft.rates(pilot, self._links)

    def score(self, pilot: np.ndarray) -> float:
        return total(self._objective, self.rates(pilot))


class RatePicker(PilotPicker):
    """A picker that looks at rates.

    Args:
        physics: What the plans will be scored under. The search takes its quick form, or in the paper's
            physics the `uatf` bound, as these methods' papers do.
        power, method: A power rule, and `uatf` or `surrogate`, in place of those.
        objective: `fair_rate`, `sum_rate` or `min_rate`. The default is `fair_rate`, which policies are
            ranked on, except in the paper's physics, where it is that of the method's own paper. `published`
            keeps to that objective on downlink `mr` without correlation, whatever the physics.
    """

    objectives = RATE_OBJECTIVES
    methods = ("uatf", "surrogate")
    papers_objective = "sum_rate"

    def __init__(
        self,
        association: Association = "strongest",
        power: str | None = None,
        method: str | None = None,
        objective: str | None = None,
        *,
        share: float | None = None,
        physics: Physics | None = None,
    ) -> None:
        super().__init__(association, share=share, physics=checked(physics, power))
        self.physics = search_physics(physics, power, method, "uatf")
        if objective is None:
            objective = self.papers_objective if self.physics.splits_by_rrh else "fair_rate"
        choice("objective", objective, (*RATE_OBJECTIVES, "published"))
        self._published = objective == "published"
        self.objective = self.papers_objective if self._published else objective
        self.aim = self.objective
        if self._published and not self.physics.splits_by_rrh:
            self.physics = search_physics(None, None, method, "uatf")
            self.aim = "downlink mr " + self.objective.replace("_", " ")

    def _rater(self, job: Job) -> Rater:
        if self._published:
            job = job._replace(net=uncorrelated(job.net))
        return Rater(job, self.physics, self.objective)
