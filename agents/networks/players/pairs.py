"""A player for the rates: it encodes each pair of UEs once, and a step sums those vectors."""

import numpy as np

from agents.features.episode import Observation
from agents.features.meetings import CONTEXT, LINK_FEATURES, MEETINGS, UE_FEATURES, Links, progress
from agents.interfaces import Array
from agents.networks.layers import Layers
from agents.networks.players.base import Head, SenderPlayer

_HEADS = 4  # ways to weigh a UE's links
_FLOOR = 1e-4  # under a root, whose slope at 0 has no bound


class PairPlayer(SenderPlayer):
    """Each UE weighs its strongest links in a few learned ways, and averages how it meets another UE there.

    That gives a vector for each pair. A waiting UE is then scored from the sum of its pairs with the open
    pilot's senders, beside the sum with those who wait, over the pilots that are left.
    """

    KEYS = "action_mask", "beta", "correlation", "open_senders", "status"

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self._weigh = layers.mlp("weigh", LINK_FEATURES, width, _HEADS)
        self._ue = layers.mlp("ue", UE_FEATURES + _HEADS * LINK_FEATURES, width, 3 * width)
        self._pair = layers.linear("pair", _HEADS * MEETINGS, 2 * width)
        self._blocks = [
            (
                layers.linear(f"own.{n}", width, width),
                layers.linear(f"usual.{n}", width, 2 * width, zero=True),
            )
            for n in range(depth - 1)
        ]
        self._hidden = hidden = -(-width // 2)
        self._sums = layers.linear("sums", width, 2 * hidden)
        self._context = layers.linear("context", width, CONTEXT * hidden)
        self._score = layers.linear("score", hidden, hidden)
        self._head = Head(layers, hidden, CONTEXT)

    def encode(self, observation: Observation) -> tuple[Array, ...]:
        """G x (2K + CONTEXT) x (K hidden): what each number of `progress` adds to each UE's vector."""
        layers, width = self.module, self.config.width
        links, meetings, ues = map(layers.array, Links.of(observation))
        count, size = ues.shape[:2]
        weights = layers.softmax(self._weigh(links), -2).swapaxes(-1, -2)  # G x K x heads x L
        met = (weights @ meetings.reshape(count, size, -1, MEETINGS * size)).reshape(count, size, -1, size)
        pairs = self._pair(4 * (met.swapaxes(-1, -2) + _FLOOR) ** 0.5)
        ues = self._ue(layers.join(ues, (weights @ links).reshape(count, size, -1)))
        pairs = layers.relu(_both_ways(pairs + ues[:, :, None, width:], width))  # G x K x K x width
        for own, usual in self._blocks:
            pairs = layers.relu(pairs + own(pairs) + _both_ways(usual(pairs.mean(2))[:, :, None], width))
        pairs = self._sums(pairs) * layers.array(1 - np.eye(size)[..., None]) / 2
        context = self._context(ues[..., :width]).reshape(count, size, CONTEXT, -1).swapaxes(1, 2)
        rows = layers.xp.concatenate([pairs[..., : self._hidden], pairs[..., self._hidden :], context], 1)
        return (rows.reshape(count, 2 * size + CONTEXT, -1),)

    def logits(self, encoding: tuple[Array, ...], observation: Observation) -> Array:
        layers, state = self.module, self.module.array(progress(observation))
        ues = layers.relu(state @ encoding[0]).reshape(*state.shape[:2], -1, self._hidden)
        return self._head(self._score(ues), state[..., -CONTEXT:], observation["action_mask"])


def _both_ways(values: Array, width: int) -> Array:
    """G x K x K x width: the first half of `values` for [k, j], plus the second for [j, k]."""
    return values[..., :width] + values[..., width:].swapaxes(1, 2)
