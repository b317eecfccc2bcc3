"""A player for `coverage` and `weight`: at each step, UEs and RRHs pass messages over the links."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layer, Layers
from agents.core.observation import Observation, gains
from agents.rl import bipartite_kernels
from agents.rl.bipartite_features import (
    CONTEXT,
    RRH_AT_STAKE,
    RRH_FEATURES,
    RRH_FREE,
    UE_FEATURES,
    StepFeatures,
    step_features,
)
from agents.rl.bipartite_kernels import LEAST_DEMAND, MESSAGE
from agents.rl.head import Head
from agents.rl.player import Encoding, Player


class _Round(NamedTuple):
    """The layers of one round of messages. Stored weights have these names."""

    ask: Layer  # from a UE's vector to its two messages
    weigh: Layer  # from an RRH's features and the messages that it got to its vector
    answer: Layer  # from that to its three messages
    listen: Layer  # from the messages that a UE got to the change in its vector


class BipartitePlayer(Player):
    """UEs tell the RRHs how much they want them. RRHs answer what a link is worth, and what a jam costs.

    A message goes over the remaining links, weighted by their values, or over the whole topology. With
    `depth=1` there are no messages, and each UE is scored from its own features.
    """

    KEYS = "action_mask", "beta", "open_senders", "remaining", "status", "topology"

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        hidden = math.ceil(3 * width / 4)
        self._ue = layers.mixing("ue", UE_FEATURES, width)
        self._rounds = [
            _Round(
                ask=layers.mixing(f"ask.{n}", width, 2 * MESSAGE),
                weigh=layers.mixing(f"weigh.{n}", RRH_FEATURES + 2 * MESSAGE, hidden),
                answer=layers.mixing(f"answer.{n}", hidden, 3 * MESSAGE),
                listen=layers.mixing(f"listen.{n}", 2 * MESSAGE, width),
            )
            for n in range(depth - 1)
        ]
        self._score = layers.mixing("score", width, hidden)
        self._head = Head(layers, hidden, CONTEXT)

    def encode(self, observation: Observation) -> Encoding:
        """The links' values and the topology, both G x K x M."""
        topology = observation["topology"].astype(np.float32)
        values = topology if self.config.objective == "coverage" else topology * gains(observation["beta"])
        return self.module.array(values), self.module.array(topology)

    def logits(self, encoding: Encoding, observation: Observation) -> Array:
        layers = self.module
        values, topology = encoding
        features = step_features(layers.numpy(values), layers.numpy(topology), observation)
        if layers.xp is np:
            ues = bipartite_kernels.ue_vectors(*self._kernel_weights, topology, tuple(features))
        else:
            ues = self._ue_vectors(topology, StepFeatures(*map(layers.array, features)))
        return self._head(ues, layers.array(features.context), observation["action_mask"])

    def _ue_vectors(self, topology: Array, features: StepFeatures) -> Array:
        """G x S x K x hidden: each UE's vector, after the messages. Until the end, channels come first."""
        layers = self.module
        xp = layers.xp
        left: Array = features.left
        free = features.rrhs[RRH_FREE]
        at_stake = features.rrhs[RRH_AT_STAKE]
        ues = layers.relu(self._ue(features.ues))
        for ask, weigh, answer, listen in self._rounds:
            asked = layers.relu(ask(ues)).reshape(2, MESSAGE, *ues.shape[1:])
            demand = features.rrh_scale * _sum_over_links(xp, asked[0], asked[1], left, topology)
            rrh_inputs = xp.concatenate([features.rrhs, (demand + LEAST_DEMAND) ** 0.5])
            said = answer(layers.relu(weigh(rrh_inputs)))
            if_gained, if_taken, if_jammed = said.reshape(3, MESSAGE, *free.shape)
            worth = free * if_gained
            cost = free * if_taken + at_stake * if_jammed
            heard = _sum_over_links(xp, worth, cost, left.mT, topology.mT)
            ues = ues + listen(features.ue_scale * heard)
        return self._score(ues).swapaxes(0, 1).swapaxes(1, 2).mT

    @cached_property
    def _kernel_weights(self) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        """The `ends` and the `rounds` of `bipartite_kernels.ue_vectors`."""

        def transposed(*names: str) -> tuple[np.ndarray, ...]:
            return tuple(array.T.copy() for array in self.module.weights_of(*names))

        ends = transposed("ue", "score")
        if not self._rounds:
            weight_and_bias = np.empty((0, 0, 0), np.float32), np.empty((0, 0), np.float32)
            return ends, weight_and_bias * len(_Round._fields)
        rounds = []
        for n in range(len(self._rounds)):
            rounds.append(transposed(*(f"{name}.{n}" for name in _Round._fields)))
        return ends, tuple(np.stack(arrays) for arrays in zip(*rounds, strict=True))


def _sum_over_links(xp: Any, first: Array, second: Array, left: Array, topology: Array) -> Array:
    """Two messages of C x G x S x p, over G x S x p x q and G x p x q links. Returns 2C x G x S x q."""
    first = first.swapaxes(0, 1)
    second = second.swapaxes(0, 1)
    over_left = (first.swapaxes(1, 2) @ left).swapaxes(1, 2)
    over_all = (second.reshape(len(second), -1, second.shape[-1]) @ topology).reshape(over_left.shape)
    return xp.concatenate([over_left.swapaxes(0, 1), over_all.swapaxes(0, 1)])
