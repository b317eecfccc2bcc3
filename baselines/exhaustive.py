"""The best that pilots alone can do, on networks small enough to try them all."""

from collections.abc import Iterator

import numpy as np

from baselines.association import Association, Linker
from baselines.searching import RATE_OBJECTIVES, checked, total
from tpa_env import Assignment, Network, Physics, Policy, Rules, TpaError
from tpa_env.extend import Caps, Draft, choice, strongest_first

_MOST_PARTITIONS = 200_000  # 10 UEs have 115,975 at most


class Exhaustive(Policy):
    """Tries every partition of the UEs over the pilots. A link rule chooses the links of each.

    Args:
        objective: `fair_rate`, `sum_rate` or `min_rate`.
        association, share: A link rule of `tpa_env.associate`, and the share that `largest` keeps.
        physics: What the plans will be scored under. Each partition is rated in its quick form.
    """

    objectives = RATE_OBJECTIVES
    largest = (18, 100)
    instead = "local-search or scalable"

    def __init__(
        self,
        objective: str = "fair_rate",
        association: Association = "strongest",
        *,
        share: float | None = None,
        physics: Physics | None = None,
    ) -> None:
        self.objective = choice("objective", objective, RATE_OBJECTIVES)
        self.aim = objective
        self._linker = Linker(association, share, checked(physics))
        self.association = association
        self.share = self._linker.share
        self.physics = checked(physics).quick()

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        caps = Caps.of(rules, net.shape)
        offered = self._linker.offered(net, rules)
        heard = np.flatnonzero(offered.any(axis=1))
        count = partition_count(len(heard), rules.max_pilots)
        if count > _MOST_PARTITIONS:
            raise TpaError(
                f"exhaustive serves up to {_MOST_PARTITIONS:,} partitions, but {len(heard)} UEs on "
                f"{rules.max_pilots} pilots have {count:,}; use {self.instead}"
            )
        draft = Draft(net, self.physics)
        pilot = np.zeros(net.ues, dtype=np.int64)  # a draft needs a pilot even for a UE without links
        senders = np.full(net.ues, -1)  # the same, with -1 for a UE that nobody hears
        best = pilot
        best_score = -np.inf
        for partition in partitions(len(heard), rules.max_pilots):
            pilot[heard] = partition
            senders[heard] = partition
            if self._linker.by_gains:  # the same links, without the cost of making a plan
                wanted = np.where(offered, pilot[:, None], -1)
                link_pilot = strongest_first(net.link_order, topology, wanted, caps)
            else:
                link_pilot = self._linker.plan(net, rules, senders).link_pilot
            score = total(self.objective, draft.rates(pilot, link_pilot >= 0))
            if score > best_score:
                best = senders.copy()
                best_score = score
        plan = self._linker.plan(net, rules, best)
        plan.info["partitions"] = count
        return plan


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
