"""What a reward is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Plans(NamedTuple):
    """The plans of a batch of B episodes, so far."""

    networks: dict[int, Network]
    rules: Rules
    link_pilot: np.ndarray  # B x K x M


class Reward(ABC):
    """A score for plans. `score` defines it, and `score_batch` may be a quicker twin."""

    needs_rates = True

    @abstractmethod
    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        """One plan's score. Its K `rates` are only worked out if `needs_rates`."""

    def start(self, b: int, net: Network, rules: Rules) -> None:  # noqa: B027
        """Prepare for a new episode in place `b`."""

    def score_batch(self, plans: Plans, rates: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
        """Write the `scores` of the plans that are `due`, from the B x K `rates`."""
        for b in np.flatnonzero(due).tolist():
            plan = Assignment.from_links(plans.link_pilot[b])
            scores[b] = self.score(plans.networks[b], plans.rules, plan, rates[b].copy())
