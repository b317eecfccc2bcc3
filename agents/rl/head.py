"""The last layers of a player: the choice between the UEs and closing the pilot.

With u_k the vector of UE k after a leaky ReLU, and c the context,

    join_k = SHARPNESS w . u_k
    close  = SHARPNESS mlp(sum over k of softmax(join)_k u_k, c) + log sum over k of exp(join_k)

So the odds of closing are against all UEs together, and do not depend on how many wait.
"""

from functools import cached_property

import numpy as np

from agents.core.interfaces import NEVER, Array
from agents.core.layers import Layers
from agents.rl.player import CLOSE
from tpa_env.extend import kernel

_SHARPNESS = 4  # of the logits. Adam's steps are small, and a good policy is a decided one
_LEAK = 0.2  # a plain ReLU can leave all the best UEs tied, with no gradient
_LOWEST = -1e4  # keeps closing above the forbidden actions, when no UE may join


class Head:
    def __init__(self, layers: Layers, width: int, context: int) -> None:
        self._layers = layers
        self._join = layers.linear("add", width, 1, bias=False)
        self._close = layers.mlp("close", width + context, width, 1)

    def __call__(self, ues: Array, context: Array, mask: np.ndarray) -> Array:
        """G x S x (K + 1) logits, from G x S x K x width, G x S x context, and the action mask."""
        layers = self._layers
        xp = layers.xp
        if xp is np:
            rows = [part.reshape(-1, *part.shape[2:]) for part in (ues, context, mask)]
            return _compiled_head(self._weights, *rows).reshape(mask.shape)
        forbidden = layers.array(np.where(mask, np.float32(0), np.float32(NEVER)))
        ues = xp.maximum(ues, _LEAK * ues)
        joins = _SHARPNESS * self._join(ues)[..., 0] + forbidden[..., :CLOSE]
        probabilities = layers.softmax(joins)
        likely_ue = (probabilities[..., None, :] @ ues)[..., 0, :]
        log_odds = self._close(layers.join(likely_ue, context))
        log_sum = xp.amax(joins, -1).clip(_LOWEST) - xp.log(xp.amax(probabilities, -1))
        return layers.join(joins, _SHARPNESS * log_odds + log_sum[..., None] + forbidden[..., CLOSE:])

    @cached_property
    def _weights(self) -> tuple[np.ndarray, ...]:
        return self._layers.weights_of("add", "close")


@kernel
def _compiled_head(
    weights: tuple[np.ndarray, ...], ues: np.ndarray, context: np.ndarray, mask: np.ndarray
) -> np.ndarray:
    """The twin of `Head`, for B states. On NumPy, a step would spend its time in many small calls."""
    join, first, first_bias, second, second_bias = weights
    states, ue_count, width = ues.shape
    logits = np.empty(mask.shape, np.float32)
    inputs = np.empty(first.shape[1], np.float32)  # the likely UE's vector, and then the context
    leak = np.float32(_LEAK)
    for b in range(states):
        best = np.float32(NEVER)
        for k in range(ue_count):
            value = np.float32(0)
            for c in range(width):
                value += join[0, c] * max(ues[b, k, c], leak * ues[b, k, c])
            logits[b, k] = _SHARPNESS * value if mask[b, k] else NEVER
            best = max(best, logits[b, k])

        total = np.float32(0)
        inputs.fill(0)
        for k in range(ue_count):
            odds = np.exp(logits[b, k] - best)
            total += odds
            for c in range(width):
                inputs[c] += odds * max(ues[b, k, c], leak * ues[b, k, c])
        for c in range(len(inputs)):
            inputs[c] = inputs[c] / total if c < width else context[b, c - width]

        log_odds = second_bias[0]
        for h in range(len(first)):
            value = first_bias[h]
            for c in range(len(inputs)):
                value += first[h, c] * inputs[c]
            log_odds += second[0, h] * max(value, np.float32(0))
        if mask[b, ue_count]:
            logits[b, ue_count] = _SHARPNESS * log_odds + max(best, _LOWEST) + np.log(total)
        else:
            logits[b, ue_count] = NEVER
    return logits
