"""The best that pilots alone can do, on networks small enough to try them all."""

from collections.abc import Iterator
from heapq import nlargest

import numpy as np

from baselines.association import Association, Linker
from baselines.rating import PlanRater
from baselines.searching import OWN_FUNCTION, RATE_OBJECTIVES, Objective, checked, checked_objective, total
from tpa_env import Assignment, Network, Physics, Policy, Rules, TpaError
from tpa_env.extend import Draft

_MOST_PARTITIONS = 200_000  # 10 UEs have 115,975 at most
_FINALISTS = 100


class Exhaustive(Policy):
    """Tries every partition of the UEs over the pilots. It is exact over pilots only: a rule picks the links.

    Args:
        objective: `fair_rate`, `sum_rate`, `min_rate`, or your own function.
        association, share: A link rule of `tpa_env.associate`, and the share that `largest` keeps.
        physics: What the plans will be scored under. Each partition is rated in its quick form. For your own
            function, the best 100 are then rated under the physics itself.
    """

    objectives = (*RATE_OBJECTIVES, OWN_FUNCTION)
    largest = (18, 100)
    instead = "local-search or scalable"

    def __init__(
        self,
        objective: Objective = "fair_rate",
        association: Association = "strongest",
        *,
        share: float | None = None,
        physics: Physics | None = None,
    ) -> None:
        self.objective = checked_objective(objective, RATE_OBJECTIVES)
        self.aim = self.objective
        self._linker = Linker(association, share, checked(physics))
        self.association = association
        self.share = self._linker.share
        self.physics = checked(physics).quick()

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        heard = np.any(self._linker.offered(net, rules), axis=1)
        ues = int(heard.sum())
        count = partition_count(ues, rules.max_pilots)
        if count > _MOST_PARTITIONS:
            raise TpaError(
                f"exhaustive serves up to {_MOST_PARTITIONS:,} partitions, but {ues} UEs on "
                f"{rules.max_pilots} pilots have {count:,}; use {self.instead}"
            )
        best = self._best(net, rules, _assignments(heard, rules.max_pilots), rng)
        plan = self._linker.plan(net, rules, best)
        plan.info["partitions"] = count
        return plan

    def _best(
        self, net: Network, rules: Rules, assignments: Iterator[np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """The first of the `assignments` with the best score."""
        links_of = self._linker.links_of(net, rules)
        objective = self.objective

        def drafted(pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return pilot.clip(0), links_of(pilot)  # a draft needs a pilot even for a UE without links

        if isinstance(objective, str):
            draft = Draft(net, self.physics)
            return max(assignments, key=lambda pilot: total(objective, draft.rates(*drafted(pilot))))
        rater = PlanRater(net, rules, objective, self.physics, self._linker.physics, rng, self.association)
        finalists = nlargest(_FINALISTS, assignments, key=lambda pilot: rater.score(*drafted(pilot)))
        return max(finalists, key=lambda pilot: rater.exact_score(*drafted(pilot)))


def _assignments(heard: np.ndarray, pilots: int) -> Iterator[np.ndarray]:
    """Each partition of the UEs that are `heard`, as K pilot numbers with -1 for the others."""
    for partition in partitions(int(heard.sum()), pilots):
        pilot = np.full(len(heard), -1)
        pilot[heard] = partition
        yield pilot


def partitions(ues: int, pilots: int) -> Iterator[tuple[int, ...]]:
    """Each partition once, as pilot numbers: a UE joins a pilot that is in use, or opens the next."""
    if ues == 0:
        yield ()
        return
    for earlier in partitions(ues - 1, pilots):
        for t in range(min(len(set(earlier)) + 1, pilots)):
            yield (*earlier, t)


def partition_count(ues: int, pilots: int) -> int:
    """The Stirling numbers of the second kind, S(K, t) = t S(K - 1, t) + S(K - 1, t - 1), summed to T."""
    stirling = [1] + [0] * min(ues, pilots)
    for _ in range(ues):
        stirling = [0] + [t * stirling[t] + stirling[t - 1] for t in range(1, len(stirling))]
    return sum(stirling)
