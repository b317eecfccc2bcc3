"""What the policies that only pick pilots share."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from baselines.association import Association, Linker, strongest
from baselines.searching import checked
from tpa_env import Assignment, Network, Physics, Policy, Rules, assign_links


class Job(NamedTuple):
    """The UEs that need a pilot, as a network of their own."""

    net: Network
    budget: int
    """At most K."""
    rng: np.random.Generator
    offered: np.ndarray
    """Boolean K x M: the links of G that the association wants."""
    rules: Rules
    info: dict[str, Any]
    """The picker's remarks, which go into the plan's `info`."""
    whole: Network
    """The network with all of its UEs."""
    heard: np.ndarray
    """For each UE of the whole network, whether it is in the job."""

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
        return strongest(self.net.beta * self.offered, self.rules.kappa_u)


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
            budget = min(rules.max_pilots, part.ues)
            job = Job(part, budget, rng, offered[heard], rules, info, whole=net, heard=heard)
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
