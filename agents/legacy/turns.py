"""The planner of `agent-fair` and `agent-sum`, whose UEs take turns. It sees only the physics' power rule."""

from typing import NamedTuple

import numpy as np

from agents.core.interfaces import NEVER, Array, Problem
from agents.core.layers import Layers
from agents.core.scales import columns
from agents.designed.link_net import LinkNet
from agents.designed.pair_net import OUTPUT_SCALE, PairNet, Pairs, as_matrix
from agents.designed.planner import Planner
from agents.designed.view import View
from tpa_env import Assignment
from tpa_env.extend import kernel

# Outputs that are logarithms are bounded, so that no step of learning can make them overflow. Their offsets
# are where untrained weights start.
_LOSS_RANGE = 6
_LOG_LOSS = -4  # a shared pilot typically costs e^-4, or 2%, of a UE's rate
_SHARPNESS_RANGE = 1.5
_LOG_SHARPNESS = 3  # times e^3, two such losses make a logit of about 1
# Logits of silence: it starts out rare, but is certain outside G.
_RARE = -8
_CERTAIN = 1e6
# The columns of `Pilots.alone`.
OPEN = 0
SILENT = 1


class Pilots(NamedTuple):
    """A sample of choices, and the logits that they came from."""

    choice: np.ndarray  # samples x K: a pilot's number, or the budget for silence
    order: np.ndarray  # the UEs in the order of their turns
    cost: Array  # K x K: how far UE j on a pilot lowers the logit of UE k's joining it
    alone: Array  # K x 2: the logits of opening a pilot, and of silence
    rate_loss: Array  # the critic, K x K: the log rate that UE k loses by sharing a pilot with UE j


@kernel
def _choose(cost: np.ndarray, alone: np.ndarray, order: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Samples x K choices by the Gumbel-max trick, from `noise` for each turn. The last choice is silence."""
    samples, ues, choices = noise.shape
    silence = choices - 1
    chosen = np.empty((samples, ues), np.int64)
    for s in range(samples):
        opened = 0
        for turn, k in enumerate(order):
            logits = noise[s, turn].copy()
            for j in order[:turn]:
                if chosen[s, j] != silence:
                    logits[chosen[s, j]] -= cost[k, j]
            logits[silence] += alone[k, SILENT]
            if opened < silence:
                logits[opened] += alone[k, OPEN]
                logits[opened + 1 : silence] = NEVER
            chosen[s, k] = logits.argmax()
            if chosen[s, k] == opened and opened < silence:
                opened += 1
    return chosen


class TurnPlanner(Planner):
    """Each UE in turn, weakest first, joins a pilot, opens the next one, or stays silent."""

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self._pair_net = PairNet(layers, width)
        self._cost = layers.mlp("pilots.cost.1", width, width, 2)
        self._alone = layers.mlp("pilots.alone", 2 * width, width, 2)
        self.link_logits = LinkNet(layers, width, depth)

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        view = View(problem)
        return self._with_powered_links(view, self.pilots(view, 1, rng).choice[0])

    def plan_links(self, problem: Problem, pilot: np.ndarray) -> Assignment:
        return self._with_powered_links(View(problem), pilot)

    def pilots(self, view: View, samples: int, rng: np.random.Generator | None) -> Pilots:
        """Sample the pilots. With no `rng`, each UE makes its likeliest choice."""
        layers = self.module
        ues = view.net.ues
        pairs = Pairs(view)
        ue, hidden = self._pair_net(view, pairs)
        outputs = layers.bounded(OUTPUT_SCALE * self._cost(hidden), _LOSS_RANGE)
        rate_loss = as_matrix(layers, layers.xp.exp(outputs[:, 0] + _LOG_LOSS), pairs)
        sharpness = layers.xp.exp(outputs[:, 1] * (_SHARPNESS_RANGE / _LOSS_RANGE) + _LOG_SHARPNESS)
        both_ways = layers.array(layers.numpy(rate_loss + rate_loss.T))  # only the critic's loss trains it
        cost = both_ways * as_matrix(layers, sharpness, pairs)

        mean_pair = layers.pool(hidden, 1 / np.bincount(pairs.first)[pairs.first], pairs.first, ues)
        offsets = columns(open=0, silent=_RARE + _CERTAIN * (1 - view.topology.max(1)))
        alone = 2 * OUTPUT_SCALE * self._alone(layers.join(ue, mean_pair)) + layers.array(offsets)

        order = view.gain.sum(1).argsort(kind="stable")
        shape = samples, ues, view.budget + 1
        noise = np.zeros(shape) if rng is None else rng.gumbel(size=shape)
        choice = _choose(layers.numpy(cost), layers.numpy(alone), order, noise)
        return Pilots(choice, order, cost, alone, rate_loss)
