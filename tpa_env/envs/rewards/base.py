"""What a reward is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpa_env.association.base import as_assignment
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Plans(NamedTuple):
    """B plans, as a reward sees them. Their owner changes the arrays in place."""

    slots: np.ndarray  # B: which of the loaded networks each plan is for
    pilots: np.ndarray  # B x K x T
    link_pilot: np.ndarray  # B x K x M
    new_link: np.ndarray  # B: k M + m if only that link is new since the plan's last score, and else -1
    ues: np.ndarray  # for each slot: how many of the K rows are not padding
    network: Callable[[int], Network]  # that of plan b
    rules: Rules
    coded: bool

    def rows(self, b: int) -> tuple[int, slice]:
        """The index of plan `b`'s UEs, without the padding."""
        return b, slice(self.ues[self.slots[b]])

    def assignment(self, b: int) -> Assignment:
        rows = self.rows(b)
        return as_assignment(self.pilots[rows], self.link_pilot[rows], self.coded)


class Reward(ABC):
    """A score for plans. `score` defines it, and `score_batch` may be a quicker twin."""

    needs_rates = True

    @abstractmethod
    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        """One plan's score. Its K `rates` are only worked out if `needs_rates`."""

    def load(self, plans: Plans, slot: int, net: Network, topology: np.ndarray) -> None:  # noqa: B027
        """Prepare for plans on a new network, whose G is `topology`."""

    def score_batch(self, plans: Plans, rates: np.ndarray, wanted: np.ndarray, scores: np.ndarray) -> None:
        """Replace the last `scores` of the `wanted` plans with their new ones, from the B x K `rates`."""
        for b in wanted.nonzero()[0].tolist():
            own_rates = rates[plans.rows(b)].copy()
            scores[b] = self.score(plans.network(b), plans.rules, plans.assignment(b), own_rates)
