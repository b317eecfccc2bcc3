"""Rewards that depend on the links alone."""

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.objectives import weight
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Weight(Reward):
    needs_rates = False

    def __init__(self) -> None:
        self._values: dict[int, tuple[np.ndarray, float]] = {}

    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        return weight(net, rules, plan)

    def start(self, b: int, net: Network, rules: Rules) -> None:
        self._values[b] = net.beta.ravel(), net.beta[rules.topology(net)].sum() or 1.0

    def score_batch(self, plans: Plans, rates: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
        for b in due.nonzero()[0].tolist():
            gains, total = self._values[b]
            scores[b] = _linked_sum(gains, plans.link_pilot, b) / total


@kernel
def _linked_sum(values: np.ndarray, link_pilot: np.ndarray, b: int) -> float:
    total, pilots = 0.0, link_pilot[b].reshape(-1)
    for link in range(len(values)):
        total += values[link] * (pilots[link] >= 0)
    return total
