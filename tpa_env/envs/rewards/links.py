"""`weight` and `coverage`, which depend on the links alone."""

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.objectives import LINK_VALUES, link_share
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class LinkShare(Reward):
    """The summed value of a plan's links, over that of all links in G."""

    needs_rates = False

    def __init__(self, name: str) -> None:
        self._name = name
        # For each slot. They are made at the first `load`, which shows their sizes.
        self._values: np.ndarray = np.empty(0)  # K x M
        self._totals: np.ndarray = np.empty(0)

    def score(self, net: Network, rules: Rules, plan: Assignment, rates: np.ndarray) -> float:
        return link_share(net, rules, plan, self._name)

    def load(self, plans: Plans, slot: int, net: Network, topology: np.ndarray) -> None:
        if not len(self._values):
            self._values = np.zeros(plans.link_pilot.shape)
            self._totals = np.ones(len(plans.slots))
        values = LINK_VALUES[self._name](net)
        self._values[slot, : net.ues] = values
        self._totals[slot] = np.vdot(values, topology) or 1.0

    def score_batch(self, plans: Plans, rates: np.ndarray, wanted: np.ndarray, scores: np.ndarray) -> None:
        _score_each(self._values, self._totals, plans.slots, plans.link_pilot, plans.new_link, wanted, scores)


@kernel
def _score_each(
    values: np.ndarray,
    totals: np.ndarray,
    slots: np.ndarray,
    link_pilot: np.ndarray,
    new_link: np.ndarray,
    wanted: np.ndarray,
    scores: np.ndarray,
) -> None:
    for b in range(len(wanted)):
        if not wanted[b]:
            continue
        link_values = values[slots[b]].reshape(-1)
        if new_link[b] >= 0:
            scores[b] += link_values[new_link[b]] / totals[slots[b]]
            continue
        pilots = link_pilot[b].reshape(-1)
        total = 0.0
        for link in range(len(link_values)):
            total += link_values[link] * (pilots[link] >= 0)
        scores[b] = total / totals[slots[b]]
