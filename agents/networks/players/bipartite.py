"""A player for `coverage` and `weight`: at each step, UEs and RRHs pass messages over the links."""

from typing import Any

import numpy as np

from agents.features import bipartite
from agents.features.bipartite import CONTEXT, RRH_FEATURES, UE_FEATURES
from agents.features.episode import Observation
from agents.features.meetings import gains
from agents.interfaces import Array
from agents.networks.layers import Layers
from agents.networks.players.base import Head, SenderPlayer

_MESSAGE = 8


class BipartitePlayer(SenderPlayer):
    """UEs tell the RRHs how much they want them. RRHs answer what a link is worth, and what a jam costs.

    A message goes over the remaining links, weighted by their values, or over all of G. With `depth=1` there
    are no messages, and each UE is scored from its own features.
    """

    KEYS = "action_mask", "beta", "open_senders", "remaining", "status", "topology"

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self._ue, hidden = layers.mixing("ue", UE_FEATURES, width), -(-3 * width // 4)
        self._rounds = [
            (
                layers.mixing(f"ask.{n}", width, 2 * _MESSAGE),
                layers.mixing(f"weigh.{n}", RRH_FEATURES + 2 * _MESSAGE, hidden),
                layers.mixing(f"answer.{n}", hidden, 3 * _MESSAGE),
                layers.mixing(f"listen.{n}", 2 * _MESSAGE, width),
            )
            for n in range(depth - 1)
        ]
        self._score = layers.mixing("score", width, hidden)
        self._head = Head(layers, hidden, CONTEXT)

    def encode(self, observation: Observation) -> tuple[Array, ...]:
        """The links' values and G, both G x K x M."""
        topology = observation["topology"].astype(np.float32)
        values = topology if self.config.objective == "coverage" else topology * gains(observation["beta"])
        return self.module.array(values), self.module.array(topology)

    def logits(self, encoding: tuple[Array, ...], observation: Observation) -> Array:
        layers, (values, topology), xp = self.module, encoding, self.module.xp
        features = bipartite.features(layers.numpy(values), layers.numpy(topology), observation)
        left, ues, context, rrhs, per_rrh, per_ue = map(layers.array, features)
        ues, free, lost = layers.relu(self._ue(ues)), rrhs[0], rrhs[1]  # channels come first
        for ask, weigh, answer, listen in self._rounds:
            asked = layers.relu(ask(ues)).reshape(2, _MESSAGE, *ues.shape[1:])
            demand = (per_rrh * _passed(xp, asked[0], asked[1], left, topology) + 0.01) ** 0.5
            said = answer(layers.relu(weigh(xp.concatenate([rrhs, demand]))))
            gain, taken, jammed = said.reshape(3, _MESSAGE, *free.shape)
            heard = _passed(xp, free * gain, free * taken + lost * jammed, left.mT, topology.mT)
            ues = ues + listen(per_ue * heard)
        ues = self._score(ues).swapaxes(0, 1).swapaxes(1, 2).mT
        return self._head(ues, context, observation["action_mask"])


def _passed(xp: Any, first: Array, second: Array, left: Array, topology: Array) -> Array:
    """Two messages of C x G x S x p, over G x S x p x q and G x p x q links. Returns 2C x G x S x q."""
    first, second = first.swapaxes(0, 1), second.swapaxes(0, 1)
    over_left = (first.swapaxes(1, 2) @ left).swapaxes(1, 2)
    over_all = (second.reshape(len(second), -1, second.shape[-1]) @ topology).reshape(over_left.shape)
    return xp.concatenate([over_left.swapaxes(0, 1), over_all.swapaxes(0, 1)])
