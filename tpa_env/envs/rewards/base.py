"""What a reward is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tpa_env.envs.games.base import Game
from tpa_env.envs.networks import Networks
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Plans(NamedTuple):
    """The plans of a batch of B episodes, so far."""

    game: Game
    networks: Networks
    rules: Rules
    ues: np.ndarray  # for each network: how many of the K rows are not padding


class Reward(ABC):
    """A score for plans. `score` defines it, and `score_batch` may be a quicker twin."""

    needs_rates = needs_plan = True

    @abstractmethod
    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        """One plan's score. Its K `rates` are only worked out if `needs_rates`."""

    def load(self, plans: Plans, slot: int, net: Network, topology: np.ndarray) -> None:  # noqa: B027
        """Prepare for episodes on a new network, whose G is `topology`."""

    def score_batch(self, plans: Plans, rates: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
        """Write the `scores` of the plans that are `due`, from the B x K `rates`."""
        for b in due.nonzero()[0].tolist():
            net = plans.networks.network(b)
            scores[b] = self.score(
                net, plans.rules, plans.game.assignment(b, net.ues), rates[b, : net.ues].copy()
            )
