"""`weight` and `coverage`, which depend on the links alone."""

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.objectives import LINK_VALUES, link_share
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class LinkShare(Reward):
    needs_rates = False

    def __init__(self, name: str) -> None:
        self._name, self._totals = name, np.empty(0)
        self._values: np.ndarray = np.empty(0)

    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        return link_share(net, rules, plan, self._name)

    def load(self, plans: Plans, slot: int, net: Network, topology: np.ndarray) -> None:
        if not len(self._values):
            self._values, self._totals = np.zeros(plans.game.link_pilot.shape), np.ones(len(plans.ues))
        values = self._values[slot, : net.ues] = LINK_VALUES[self._name](net)
        self._totals[slot] = np.vdot(values, topology) or 1.0

    def score_batch(self, plans: Plans, rates: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
        game = plans.game
        _score_each(self._values, self._totals, game.slots, game.link_pilot, game.ledger, due, scores)


@kernel
def _score_each(
    values: np.ndarray,
    totals: np.ndarray,
    slots: np.ndarray,
    link_pilot: np.ndarray,
    ledger: np.ndarray,
    due: np.ndarray,
    scores: np.ndarray,
) -> None:
    for b in range(len(due)):
        row = ledger[b]
        if due[b] and row.new_link >= 0 and not row.terminated:  # so each step is paid, and one link is new
            scores[b] = row.paid + values[slots[b]].reshape(-1)[row.new_link] / totals[slots[b]]
        elif due[b]:
            total, own, pilots = 0.0, values[slots[b]].reshape(-1), link_pilot[b].reshape(-1)
            for link in range(len(own)):
                total += own[link] * (pilots[link] >= 0)
            scores[b] = total / totals[slots[b]]
