"""What a player reads off the remaining topology: which RRHs still listen, and what each UE would take.

An RRH is *free* if it can hear another sender of the open pilot, and *full* if one more would jam it.
"""

import numpy as np

from agents.features.episode import Observation
from tpa_env.extend import kernel

UE_FEATURES, RRH_FEATURES, CONTEXT = 10, 8, 4


def features(values: np.ndarray, topology: np.ndarray, observation: Observation) -> tuple[np.ndarray, ...]:
    """For G networks with K x M link `values` and `topology`, in S states each.

    Returns:
        `left`, G x S x K x M: the remaining links' values, over the mean of each RRH's best.
        `ues`, `context` and `rrhs`: UE_FEATURES x G x S x K, G x S x CONTEXT and RRH_FEATURES x G x S x M.
        Two scales, G x 1 x 1, for sums over an RRH's links and over a UE's.
    """
    *states, ues, rrhs = observation["remaining"].shape
    shapes = (
        (*states, ues, rrhs),
        (UE_FEATURES, *states, ues),
        (*states, CONTEXT),
        (RRH_FEATURES, *states, rrhs),
    )
    found = tuple(np.empty(shape, np.float32) for shape in (*shapes, *[(states[0], 1, 1)] * 2))
    remaining, senders, status = (
        np.array(observation[key]) for key in ("remaining", "open_senders", "status")
    )
    _fill(values, topology, remaining, senders, status, found)
    return found


@kernel
def _fill(
    values: np.ndarray,
    topology: np.ndarray,
    remaining: np.ndarray,
    senders: np.ndarray,
    status: np.ndarray,
    found: tuple[np.ndarray, ...],
) -> None:
    left, ues, context, rrhs, per_rrh, per_ue = found
    networks, states, count, size = remaining.shape
    one, tiny, sums = np.float32(1), np.float32(1e-30), np.empty((4, size), np.float32)
    heard, held, wanted, best = sums[0], sums[1], sums[2], sums[3]
    for g in range(networks):
        degree, links = np.zeros(size, np.float32), np.zeros(count, np.float32)
        for k in range(count):
            for m in range(size):
                degree[m] += topology[g, k, m]
                links[k] += topology[g, k, m]
        usual = np.float32(
            max(int(np.count_nonzero(links)), 1) / max(links.sum(), 1)
        )  # 1 / a UE's mean degree
        per_rrh[g, 0, 0], per_ue[g, 0, 0] = 4 * size / max(links.sum(), 1), 8 * usual
        for s in range(states):
            sums.fill(0)
            for k in range(count):
                for m in range(size):
                    value = values[g, k, m] * np.float32(remaining[g, s, k, m])
                    wanted[m], best[m] = wanted[m] + value, value if value > best[m] else best[m]
                for m in range(size if senders[g, s, k] else 0):
                    heard[m] += topology[g, k, m]
                    held[m] += values[g, k, m] * np.float32(remaining[g, s, k, m])
            kappa = np.float32(np.rint(1 / max(status[g, s, 2], 1e-6)))
            per_pilot = np.float32(1 / max(np.rint((1 - status[g, s, 0]) / status[g, s, 1]), 1))
            unit, free, lost = np.float32(size) / max(best.sum(), tiny), rrhs[0, g, s], rrhs[1, g, s]
            for m in range(size):
                free[m], lost[m] = heard[m] < kappa, unit * held[m] * np.float32(heard[m] == kappa)
            for m in range(size):
                wanted[m] /= best[m] + tiny  # in links like the best
                rrhs[2, g, s, m], rrhs[3, g, s, m] = heard[m] == kappa, np.sqrt(unit * best[m])
            for m in range(size):
                rrhs[4, g, s, m], rrhs[5, g, s, m] = (
                    wanted[m] / (degree[m] + tiny),
                    np.sqrt(wanted[m] * per_pilot),
                )
            for m in range(size):
                rrhs[6, g, s, m], rrhs[7, g, s, m] = np.sqrt(degree[m] / np.float32(8)) - one, per_pilot
            for k in range(count):
                gain = loss = whole = taken = np.float32(0)
                for m in range(size):
                    value = left[g, s, k, m] = unit * values[g, k, m] * np.float32(remaining[g, s, k, m])
                    gain, whole = gain + value * free[m], whole + value
                    loss, taken = loss + topology[g, k, m] * lost[m], taken + topology[g, k, m] * free[m]
                waits = one - np.float32(senders[g, s, k])
                gain, loss, whole = waits * usual * gain, waits * usual * loss, usual * whole
                ues[0, g, s, k], ues[1, g, s, k] = 2 * np.sqrt(gain), 2 * np.sqrt(loss)
                ues[2, g, s, k], ues[3, g, s, k] = (
                    4 * (gain - loss) / np.sqrt(one + abs(gain - loss)),
                    gain > loss,
                )
                ues[4, g, s, k], ues[5, g, s, k] = np.sqrt(whole), usual * links[k] - one
                ues[6, g, s, k], ues[7, g, s, k] = usual * taken, gain / (whole + tiny)
                ues[8, g, s, k], ues[9, g, s, k] = one - waits, per_pilot
            context[g, s, 0], context[g, s, 1] = free.sum() / size, lost.sum() / size
            context[g, s, 2], context[g, s, 3] = per_pilot, heard.sum() == 0
