"""The compiled twins of the players' steps. On NumPy, a step would spend its time in a hundred small calls.

`weights` are a part's arrays, in the order in which it declares them.
"""

import numpy as np

from agents.features.bipartite import RRH_FEATURES
from agents.interfaces import NEVER
from tpa_env.extend import kernel

SHARPNESS = 4  # of the logits. Adam's steps are small, and a good policy is a decided one
LEAK = 0.2
MESSAGE = 8  # numbers in one
LOWEST = -1e4  # keeps closing above the forbidden actions, when no UE may join
LEAST_DEMAND = 0.01  # under a root, whose slope at 0 has no bound


@kernel
def head(
    weights: tuple[np.ndarray, ...], ues: np.ndarray, context: np.ndarray, mask: np.ndarray
) -> np.ndarray:
    """The twin of `base.Head`, for B states: B x (K + 1) from B x K x width, B x context and the mask."""
    join, first, first_bias, second, second_bias = weights
    states, count, width = ues.shape
    logits, inputs = np.empty(mask.shape, np.float32), np.empty(first.shape[1], np.float32)
    leak = np.float32(LEAK)
    for b in range(states):
        best, total = np.float32(NEVER), np.float32(0)
        for k in range(count):
            value = np.float32(0)
            for c in range(width):
                value += join[0, c] * max(ues[b, k, c], leak * ues[b, k, c])
            logits[b, k] = SHARPNESS * value if mask[b, k] else NEVER
            best = max(best, logits[b, k])
        inputs.fill(0)
        for k in range(count):
            chance = np.exp(logits[b, k] - best)
            total += chance
            for c in range(width):
                inputs[c] += chance * max(ues[b, k, c], leak * ues[b, k, c])
        for c in range(len(inputs)):
            inputs[c] = inputs[c] / total if c < width else context[b, c - width]
        odds = second_bias[0]
        for h in range(len(first)):
            value = first_bias[h]
            for c in range(len(inputs)):
                value += first[h, c] * inputs[c]
            odds += second[0, h] * max(value, np.float32(0))
        logits[b, count] = SHARPNESS * odds + max(best, LOWEST) + np.log(total) if mask[b, count] else NEVER
    return logits


@kernel
def messages(
    ends: tuple[np.ndarray, ...],
    rounds: tuple[np.ndarray, ...],
    topology: np.ndarray,
    features: tuple[np.ndarray, ...],
) -> np.ndarray:
    """The twin of `BipartitePlayer._ues`: G x S x K x hidden.

    Args:
        ends: The weights of the first layer and of the last, transposed like all the others.
        rounds: Those of a round of messages, each with the rounds as its first axis.
    """
    ask, ask_bias, weigh, weigh_bias, answer, answer_bias, listen, listen_bias = rounds
    left, own, _, rrhs, per_rrh, per_ue = features
    networks, states, count, size = left.shape
    found = np.empty((networks, states, count, ends[2].shape[1]), np.float32)
    given, heard = np.empty((count, len(own)), np.float32), np.empty((count, 2 * MESSAGE), np.float32)
    inputs = np.empty((size, RRH_FEATURES + 2 * MESSAGE), np.float32)
    demand, links = np.empty((size, 2 * MESSAGE), np.float32), np.empty(count * size + 1, np.uint32)
    starts = np.zeros(count + 1, np.uint32)
    for g in range(networks):
        for k in range(count):  # G is sparse: UE k has the RRHs in `links` from `starts[k]` on
            end = np.uint64(starts[k])
            for m in range(size):
                links[end], end = m, end + np.uint64(topology[g, k, m] > 0)
            starts[k + 1] = end
        for s in range(states):
            for c in range(len(own)):
                for k in range(count):
                    given[k, c] = own[c, g, s, k]
            for c in range(RRH_FEATURES):
                for m in range(size):
                    inputs[m, c] = rrhs[c, g, s, m]
            ues = _linear(ends[0], ends[1], given, 0.0)
            for n in range(len(ask)):
                asked = _linear(ask[n], ask_bias[n], ues, 0.0)
                _pass_on(asked, starts, links, left[g, s], demand, True)
                for m in range(size):
                    for c in range(2 * MESSAGE):
                        wanted = per_rrh[g, 0, 0] * demand[m, c] + np.float32(LEAST_DEMAND)
                        inputs[m, RRH_FEATURES + c] = np.sqrt(wanted)
                said = _linear(
                    answer[n], answer_bias[n], _linear(weigh[n], weigh_bias[n], inputs, 0.0), NEVER
                )
                for m in range(size):
                    free, lost = per_ue[g, 0, 0] * inputs[m, 0], per_ue[g, 0, 0] * inputs[m, 1]
                    for c in range(MESSAGE):
                        said[m, c] *= free
                        said[m, MESSAGE + c] = free * said[m, MESSAGE + c] + lost * said[m, 2 * MESSAGE + c]
                _pass_on(said, starts, links, left[g, s], heard, False)
                ues += _linear(listen[n], listen_bias[n], heard, NEVER)
            ues = _linear(ends[2], ends[3], ues, NEVER)
            for k in range(count):
                for c in range(ues.shape[1]):
                    found[g, s, k, c] = ues[k, c]
    return found


@kernel
def _pass_on(
    sent: np.ndarray, starts: np.ndarray, links: np.ndarray, left: np.ndarray, sums: np.ndarray, to_rrhs: bool
) -> None:
    """Sum two messages over the links: the first weighted by `left`, and the second over all of G."""
    sums.fill(0)
    for k in range(np.uint64(len(left))):
        for link in range(starts[k], starts[k + np.uint64(1)]):
            m = np.uint64(links[link])
            source, target = (k, m) if to_rrhs else (m, k)
            weight = left[k, m]
            for c in range(MESSAGE):
                sums[target, c] += weight * sent[source, c]
                sums[target, MESSAGE + c] += sent[source, MESSAGE + c]


@kernel
def _linear(weight: np.ndarray, bias: np.ndarray, values: np.ndarray, floor: float) -> np.ndarray:
    """`Layers.linear` with its `weight` transposed, and with a `floor` of 0 a ReLU."""
    result = np.dot(values, weight)
    for row in range(len(result)):
        for c in range(len(bias)):
            result[row, c] = max(result[row, c] + bias[c], np.float32(floor))
    return result
