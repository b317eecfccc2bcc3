"""A player for `coverage` and `weight`: at each step, UEs and RRHs pass messages over the links."""

from functools import cached_property
from typing import Any

import numpy as np

from agents.features import bipartite
from agents.features.bipartite import CONTEXT, RRH_FEATURES, UE_FEATURES
from agents.features.episode import Observation
from agents.features.meetings import gains
from agents.interfaces import Array
from agents.networks.layers import Layers
from agents.networks.players import compiled
from agents.networks.players.base import Head, SenderPlayer
from agents.networks.players.compiled import LEAST_DEMAND, MESSAGE

_ROUND = "ask", "weigh", "answer", "listen"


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
                layers.mixing(f"ask.{n}", width, 2 * MESSAGE),
                layers.mixing(f"weigh.{n}", RRH_FEATURES + 2 * MESSAGE, hidden),
                layers.mixing(f"answer.{n}", hidden, 3 * MESSAGE),
                layers.mixing(f"listen.{n}", 2 * MESSAGE, width),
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
        layers, (values, topology) = self.module, encoding
        features = bipartite.features(layers.numpy(values), layers.numpy(topology), observation)
        if layers.xp is np:
            ues = compiled.messages(*self._weights, topology, features)
        else:
            ues = self._ues(topology, *map(layers.array, features))
        return self._head(ues, layers.array(features[2]), observation["action_mask"])

    @cached_property
    def _weights(self) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        def transposed(*names: str) -> tuple[np.ndarray, ...]:
            return tuple(array.T.copy() for array in self.module.of(*names))

        rounds = [transposed(*(f"{name}.{n}" for name in _ROUND)) for n in range(len(self._rounds))]
        no_rounds = (np.empty((0, 0, 0), np.float32), np.empty((0, 0), np.float32)) * len(_ROUND)
        return transposed("ue", "score"), tuple(map(np.stack, zip(*rounds, strict=True))) or no_rounds

    def _ues(self, topology: Array, *features: Array) -> Array:
        """G x S x K x hidden: each UE's vector, after the messages."""
        layers, xp, (left, ues, _, rrhs, per_rrh, per_ue) = self.module, self.module.xp, features
        ues, free, lost = layers.relu(self._ue(ues)), rrhs[0], rrhs[1]  # channels come first
        for ask, weigh, answer, listen in self._rounds:
            asked = layers.relu(ask(ues)).reshape(2, MESSAGE, *ues.shape[1:])
            demand = (per_rrh * _passed(xp, asked[0], asked[1], left, topology) + LEAST_DEMAND) ** 0.5
            said = answer(layers.relu(weigh(xp.concatenate([rrhs, demand]))))
            gain, taken, jammed = said.reshape(3, MESSAGE, *free.shape)
            heard = _passed(xp, free * gain, free * taken + lost * jammed, left.mT, topology.mT)
            ues = ues + listen(per_ue * heard)
        return self._score(ues).swapaxes(0, 1).swapaxes(1, 2).mT


def _passed(xp: Any, first: Array, second: Array, left: Array, topology: Array) -> Array:
    """Two messages of C x G x S x p, over G x S x p x q and G x p x q links. Returns 2C x G x S x q."""
    first, second = first.swapaxes(0, 1), second.swapaxes(0, 1)
    over_left = (first.swapaxes(1, 2) @ left).swapaxes(1, 2)
    over_all = (second.reshape(len(second), -1, second.shape[-1]) @ topology).reshape(over_left.shape)
    return xp.concatenate([over_left.swapaxes(0, 1), over_all.swapaxes(0, 1)])
