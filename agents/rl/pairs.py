"""A player for the rates: it encodes each pair of UEs once, and a step sums those vectors."""

import math

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layers
from agents.core.observation import Observation
from agents.rl.head import Head
from agents.rl.pair_features import (
    CONTEXT,
    LINK_FEATURES,
    MEETINGS,
    UE_FEATURES,
    network_features,
    step_features,
)
from agents.rl.player import Encoding, Player

_HEADS = 4  # ways to weigh a UE's links
_FLOOR = 1e-4  # under a root, whose slope at 0 has no bound


class PairPlayer(Player):
    """Each UE weighs its strongest links in a few learned ways, and averages how it meets another UE there.

    That gives two vectors a_jk and b_jk for each pair, and one c_ik for each UE and number x_i of the step's
    context. A step then gives UE k the vector

        relu(sum over senders j of a_jk + sum over waiting j of b_jk / pilots left + sum over i of x_i c_ik),

    which is one product of the step's features with a table that `encode` makes once.
    """

    KEYS = "action_mask", "beta", "correlation", "open_senders", "status"

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        hidden = math.ceil(width / 2)
        self._hidden = hidden
        self._weigh = layers.mlp("weigh", LINK_FEATURES, width, _HEADS)
        self._ue = layers.mlp("ue", UE_FEATURES + _HEADS * LINK_FEATURES, width, 3 * width)
        self._pair = layers.linear("pair", _HEADS * MEETINGS, 2 * width)
        self._blocks = []
        for n in range(depth - 1):
            from_pair = layers.linear(f"own.{n}", width, width)
            from_mean_pair = layers.linear(f"usual.{n}", width, 2 * width, zero=True)
            self._blocks.append((from_pair, from_mean_pair))
        self._sums = layers.linear("sums", width, 2 * hidden)
        self._context = layers.linear("context", width, CONTEXT * hidden)
        self._score = layers.linear("score", hidden, hidden)
        self._head = Head(layers, hidden, CONTEXT)

    def encode(self, observation: Observation) -> Encoding:
        """The table, G x (2K + CONTEXT) x (K hidden): what each step feature adds to each UE's vector."""
        layers = self.module
        width = self.config.width
        links, meetings, ues = map(layers.array, network_features(observation))
        networks, ue_count = ues.shape[:2]

        # Average over each UE's L links, in each of the learned ways.
        attention = layers.softmax(self._weigh(links), -2).swapaxes(-1, -2)  # G x K x heads x L
        meetings = attention @ meetings.reshape(networks, ue_count, -1, MEETINGS * ue_count)
        meetings = meetings.reshape(networks, ue_count, -1, ue_count).swapaxes(-1, -2)  # G x K x K x ...
        pairs = self._pair(4 * (meetings + _FLOOR) ** 0.5)
        mean_links = (attention @ links).reshape(networks, ue_count, -1)
        ues = self._ue(layers.join(ues, mean_links))  # a third is for the context, and the rest for pairs

        pairs = layers.relu(_both_ways(pairs + ues[:, :, None, width:], width))  # G x K x K x width
        for from_pair, from_mean_pair in self._blocks:
            updated = pairs + from_pair(pairs)
            means = from_mean_pair(pairs.mean(2))[:, :, None]
            pairs = layers.relu(updated + _both_ways(means, width))

        pairs = self._sums(pairs) * layers.array(1 - np.eye(ue_count)[..., None]) / 2
        context = self._context(ues[..., :width]).reshape(networks, ue_count, CONTEXT, -1).swapaxes(1, 2)
        with_sender = pairs[..., : self._hidden]
        with_waiting = pairs[..., self._hidden :]
        table = layers.xp.concatenate([with_sender, with_waiting, context], 1)
        return (table.reshape(networks, 2 * ue_count + CONTEXT, -1),)

    def logits(self, encoding: Encoding, observation: Observation) -> Array:
        layers = self.module
        (table,) = encoding
        features = layers.array(step_features(observation))
        ues = layers.relu(features @ table).reshape(*features.shape[:2], -1, self._hidden)
        return self._head(self._score(ues), features[..., -CONTEXT:], observation["action_mask"])


def _both_ways(values: Array, width: int) -> Array:
    """G x K x K x width: the first half of `values` for [k, j], plus the second for [j, k]."""
    return values[..., :width] + values[..., width:].swapaxes(1, 2)
