"""The compiled twin of `BipartitePlayer`'s messages. On NumPy, a step would be a hundred small calls."""

import numpy as np

from agents.core.interfaces import NEVER
from agents.rl.bipartite_features import RRH_AT_STAKE, RRH_FEATURES, RRH_FREE
from tpa_env.extend import kernel

MESSAGE = 8  # numbers in one
LEAST_DEMAND = 0.01  # under a root, whose slope at 0 has no bound
_RELU = 0.0  # the floors of `_linear`
_NO_FLOOR = NEVER


@kernel
def ue_vectors(
    ends: tuple[np.ndarray, ...],
    rounds: tuple[np.ndarray, ...],
    topology: np.ndarray,
    features: tuple[np.ndarray, ...],
) -> np.ndarray:
    """The twin of `BipartitePlayer._ue_vectors`: G x S x K x hidden.

    Args:
        ends: The weights of the first layer and of the last, transposed like all the others.
        rounds: Those of a round of messages, each with the rounds as its first axis.
        features: A `StepFeatures`.
    """
    first, first_bias, last, last_bias = ends
    ask, ask_bias, weigh, weigh_bias, answer, answer_bias, listen, listen_bias = rounds
    left, ue_features, _, rrh_features, rrh_scale, ue_scale = features
    networks, states, ue_count, rrh_count = left.shape
    found = np.empty((networks, states, ue_count, last.shape[1]), np.float32)
    ue_inputs = np.empty((ue_count, len(ue_features)), np.float32)
    rrh_inputs = np.empty((rrh_count, RRH_FEATURES + 2 * MESSAGE), np.float32)
    demand = np.empty((rrh_count, 2 * MESSAGE), np.float32)
    heard = np.empty((ue_count, 2 * MESSAGE), np.float32)
    # The topology is sparse: UE k has the RRHs in `links` from `starts[k]` on.
    links = np.empty(ue_count * rrh_count + 1, np.uint32)
    starts = np.zeros(ue_count + 1, np.uint32)
    for g in range(networks):
        for k in range(ue_count):
            end = np.uint64(starts[k])
            for m in range(rrh_count):
                links[end] = m
                end += np.uint64(topology[g, k, m] > 0)  # with no branch to mispredict
            starts[k + 1] = end

        for s in range(states):
            for c in range(len(ue_features)):
                for k in range(ue_count):
                    ue_inputs[k, c] = ue_features[c, g, s, k]
            for c in range(RRH_FEATURES):
                for m in range(rrh_count):
                    rrh_inputs[m, c] = rrh_features[c, g, s, m]
            ues = _linear(first, first_bias, ue_inputs, _RELU)
            for n in range(len(ask)):
                asked = _linear(ask[n], ask_bias[n], ues, _RELU)
                _sum_over_links(asked, starts, links, left[g, s], demand, True)
                for m in range(rrh_count):
                    for c in range(2 * MESSAGE):
                        scaled = rrh_scale[g, 0, 0] * demand[m, c] + np.float32(LEAST_DEMAND)
                        rrh_inputs[m, RRH_FEATURES + c] = np.sqrt(scaled)
                rrhs = _linear(weigh[n], weigh_bias[n], rrh_inputs, _RELU)
                said = _linear(answer[n], answer_bias[n], rrhs, _NO_FLOOR)
                for m in range(rrh_count):
                    free = ue_scale[g, 0, 0] * rrh_inputs[m, RRH_FREE]
                    at_stake = ue_scale[g, 0, 0] * rrh_inputs[m, RRH_AT_STAKE]
                    for c in range(MESSAGE):
                        said[m, c] *= free
                        if_taken = free * said[m, MESSAGE + c]
                        said[m, MESSAGE + c] = if_taken + at_stake * said[m, 2 * MESSAGE + c]
                _sum_over_links(said, starts, links, left[g, s], heard, False)
                ues += _linear(listen[n], listen_bias[n], heard, _NO_FLOOR)
            ues = _linear(last, last_bias, ues, _NO_FLOOR)
            for k in range(ue_count):
                for c in range(ues.shape[1]):
                    found[g, s, k, c] = ues[k, c]
    return found


@kernel
def _sum_over_links(
    sent: np.ndarray, starts: np.ndarray, links: np.ndarray, left: np.ndarray, sums: np.ndarray, to_rrhs: bool
) -> None:
    """Sum two messages: the first weighted by `left`, and the second over the whole topology."""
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
    """`Layers.linear` with its `weight` transposed, and no output below `floor`."""
    result = np.dot(values, weight)
    for row in range(len(result)):
        for c in range(len(bias)):
            result[row, c] = max(result[row, c] + bias[c], np.float32(floor))
    return result
