"""The MMSE filters of one block of draws.

With Z = I + sum of p_i C_i = (U^H U)^-1 at each RRH, and a column w_i = sqrt(p_i) U h_i for each UE in A,

    v_k = sqrt(p_k) U^H (I + W W^H)^-1 w_k = sqrt(p_k) U^H W (I + W^H W)^-1 e_k.

The first form solves for the stacked antennas, and the second for the UEs. The smaller one is used.
"""

from typing import NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.lanes import WIDTH, add_product, conj, load, store, zero
from tpa_env.physics.kernels.matrices import backward, cholesky, forward, gram


class Solves(NamedTuple):
    """Groups of J RRHs, A suppressed UEs and some targets, end to end.

    The first five arrays say where each group's part of the matching one of the last five starts.
    """

    rrhs: np.ndarray
    suppressed: np.ndarray
    targets: np.ndarray
    slots: np.ndarray
    links: np.ndarray
    whitener: np.ndarray  # J x n x n: the lower-triangular U
    amplitude: np.ndarray  # A: sqrt(p_i)
    place: np.ndarray  # of each target among the suppressed
    slot: np.ndarray  # A x J: where each estimate is
    link: np.ndarray  # targets x J: where each filter goes


@kernel
def solve(
    solves: Solves,
    groups: np.ndarray,
    estimates: np.ndarray,
    antennas: int,
    room: np.ndarray,
    filters: np.ndarray,
    growth: np.ndarray,
) -> None:
    """Write the `filters` of some `groups`, and their rounding's `growth`, in the precision of `room`."""
    for g in groups:
        whiteners = solves.whitener[solves.rrhs[g] : solves.rrhs[g + 1]]
        amplitude = solves.amplitude[solves.suppressed[g] : solves.suppressed[g + 1]]
        targets = solves.place[solves.targets[g] : solves.targets[g + 1]]
        slots = solves.slot[solves.slots[g] : solves.slots[g + 1]].reshape(len(amplitude), len(whiteners))
        links = solves.link[solves.links[g] : solves.links[g + 1]].reshape(len(targets), len(whiteners))
        growth[g] = _solve_group(
            estimates, slots, amplitude, whiteners, targets, links, antennas, filters, room
        )


@kernel
def _solve_group(
    estimates: np.ndarray,
    slots: np.ndarray,
    amplitude: np.ndarray,
    whiteners: np.ndarray,
    targets: np.ndarray,
    links: np.ndarray,
    antennas: int,
    filters: np.ndarray,
    room: np.ndarray,
) -> float:
    suppressed = len(slots)
    stacked = len(whiteners) * antennas
    by_ue = suppressed <= stacked
    size, length = min(suppressed, stacked), max(suppressed, stacked)
    solution = room[:length]
    whitened = room[length : 2 * length]
    matrices = room[2 * length :]
    rows = matrices[: size * length].reshape(size, length, 2, WIDTH)
    square = matrices[size * length : size * (length + size)].reshape(size, size, 2, WIDTH)

    _whiten(estimates, slots, amplitude, whiteners, antennas, by_ue, rows)
    gram(rows, size, length, 1.0, square)
    store(solution, (0,), cholesky(square, size))
    growth = 0.0
    for lane in range(WIDTH):
        growth = max(growth, solution[0, 0, lane])

    for place in range(len(targets)):
        k = targets[place]
        for i in range(size):
            store(solution, (i,), zero(room) + 1.0 * (i == k) if by_ue else load(rows, (i, k)))
        forward(square, size, solution)
        backward(square, size, solution)
        for d in range(stacked):
            store(whitened, (d,), zero(room) if by_ue else load(solution, (d,)))
        if by_ue:
            for i in range(suppressed):
                weight = conj(load(solution, (i,)))  # as `square` is the conjugate of I + W^H W
                for d in range(stacked):
                    store(whitened, (d,), add_product(load(whitened, (d,)), weight, load(rows, (i, d))))
        _colour(whitened, whiteners, amplitude[k], links[place], antennas, filters)
    return growth


@kernel
def _whiten(
    estimates: np.ndarray,
    slots: np.ndarray,
    amplitude: np.ndarray,
    whiteners: np.ndarray,
    antennas: int,
    by_ue: bool,
    rows: np.ndarray,
) -> None:
    """Fill `rows` with W, or with its transpose if `by_ue`."""
    size = whiteners.shape[1]
    for i in range(slots.shape[0]):
        for j in range(slots.shape[1]):
            for run in range(0, antennas, size):
                first = slots[i, j] * antennas + run
                for a in range(size):
                    total = zero(rows)
                    for b in range(a + 1):
                        total = add_product(total, whiteners[j, a, b], load(estimates, (first + b,)))
                    d = j * antennas + run + a
                    store(rows, (i, d) if by_ue else (d, i), amplitude[i] * total)


@kernel
def _colour(
    whitened: np.ndarray,
    whiteners: np.ndarray,
    scale: float,
    links: np.ndarray,
    antennas: int,
    out: np.ndarray,
) -> None:
    """Write `scale` U^H `whitened` to the rows of `links`."""
    size = whiteners.shape[1]
    for j in range(len(links)):
        for run in range(0, antennas, size):
            for a in range(size):
                total = zero(whitened)
                for b in range(a, size):
                    value = load(whitened, (j * antennas + run + b,))
                    total = add_product(total, whiteners[j, b, a].conjugate(), value)
                store(out, (links[j] * antennas + run + a,), scale * total)
