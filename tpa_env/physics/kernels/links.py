"""Sums over links, on one block of draws in single precision.

Channels are K x (M N) complex lanes. Estimates and filters have N rows for each link, UE after UE, and UE k's
links start at `start[k]`. A correlation matrix of size n acts on each run of n antennas: n is N, or 1 for
uncorrelated fading.
"""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.lanes import (
    WIDTH,
    abs2,
    add_product,
    conj,
    load,
    prefetch,
    real,
    store,
    total,
    zero,
)
from tpa_env.physics.kernels.matrices import gram

_MOST_FETCHES = 16  # at a time: about what a core can have under way


def rows_of(links: np.ndarray, antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """From boolean K x M links: the row at which each UE's filters start, and each row's antenna."""
    start = np.append(0, np.cumsum(links.sum(axis=1))) * antennas
    _, rrhs = np.nonzero(links)
    antenna = rrhs[:, None] * antennas + np.arange(antennas)
    return start, antenna.ravel()


@kernel
def correlate(channels: np.ndarray, noise: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """y_t = noise + sum over k of sent[t, k] h_k: T x (M N). `sent` is scaled to the pilot energy."""
    received = np.empty(noise.shape, np.float32)
    for t in range(len(sent)):
        for a in range(noise.shape[1]):
            store(received, (t, a), load(noise, (t, a)))
        for k in range(len(channels)):
            if sent[t, k] != 0:
                for a in range(noise.shape[1]):
                    value = add_product(load(received, (t, a)), sent[t, k], load(channels, (k, a)))
                    store(received, (t, a), value)
    return received


@kernel
def transform(
    source: np.ndarray, first: np.ndarray, rrh: np.ndarray, taps: np.ndarray, antennas: int
) -> np.ndarray:
    """N rows for each of P pairs: `taps[p]` times the W rows of `source` from `first[p]` on, at `rrh[p]`.

    `taps` is P x n x W x n. This turns correlator outputs into estimates, and white fading into correlated.
    """
    pairs, size, width, _ = taps.shape
    out = np.empty((pairs * antennas, 2, WIDTH), np.float32)
    for p in range(pairs):
        for run in range(0, antennas, size):
            for a in range(size):
                value = zero(out)
                for w in range(width):
                    for b in range(size):
                        heard = load(source, (first[p] + w, rrh[p] * antennas + run + b))
                        value = add_product(value, taps[p, a, w, b], heard)
                store(out, (p * antennas + run + a,), value)
    return out


@kernel
def weighted(filters: np.ndarray, weights: np.ndarray, antennas: int) -> np.ndarray:
    """Each link's filter times its weight."""
    out = np.empty(filters.shape, np.float32)
    for link in range(len(weights)):
        for row in range(link * antennas, (link + 1) * antennas):
            store(out, (row,), weights[link] * load(filters, (row,)))
    return out


@kernel
def energies(filters: np.ndarray, rrh: np.ndarray, matrices: np.ndarray, antennas: int) -> np.ndarray:
    """v^H Z v of each link and draw, for the M x n x n matrices Z."""
    out = np.empty((len(rrh), WIDTH), np.float32)
    size = matrices.shape[1]
    for link in range(len(rrh)):
        value = zero(out)
        for run in range(link * antennas, (link + 1) * antennas, size):
            for a in range(size):
                row = zero(out)
                for b in range(size):
                    row = add_product(row, matrices[rrh[link], a, b], load(filters, (run + b,)))
                value = add_product(value, conj(load(filters, (run + a,))), row)
        store(out, (link,), real(value))
    return out


@kernel
def couple(
    channels: np.ndarray, filters: np.ndarray, start: np.ndarray, antenna: np.ndarray, ahead: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """f_jk = v_j^H h_k, where UE j has the rows of `filters` from `start[j]` on, each at its `antenna`.

    Meanwhile it fetches the rows of `ahead`, the next block, which would else keep the processor waiting.

    Returns:
        f_kk as K complex lanes, and |f_jk|^2 as K x K real ones, with 0 for j = k.
    """
    ues = len(channels)
    own = np.empty((ues, 2, WIDTH), np.float32)
    leak = np.empty((ues, ues, WIDTH), np.float32)
    fetched = 0
    pace = min(2 * len(ahead) // ues**2 + 1, _MOST_FETCHES)
    for k in range(0, ues, 2):  # two channels share each load of a filter, and stay in the nearest cache
        after = min(k + 1, ues - 1)
        for j in range(ues):
            for _ in range(min(pace, len(ahead) - fetched)):
                prefetch(ahead, fetched)
                fetched += 1
            first = second = zero(own)
            for row in range(np.uint64(start[j]), np.uint64(start[j + 1])):
                v = conj(load(filters, (row,)))
                first = add_product(first, v, load(channels, (k, antenna[row])))
                second = add_product(second, v, load(channels, (after, antenna[row])))
            store(leak, (j, k), abs2(first))
            store(leak, (j, after), abs2(second))
            if j == k:
                store(own, (j,), first)
            elif j == after:
                store(own, (j,), second)
    for k in range(ues):
        store(leak, (k, k), 0.0)
    return own, leak


@kernel
def second_moments(
    channels: np.ndarray,
    filters: np.ndarray,
    start: np.ndarray,
    rrh: np.ndarray,
    amplitude: np.ndarray,
    k: int,
) -> tuple[np.ndarray, np.ndarray]:
    """With g_i the stack of v^H h_i over UE k's links: sums over the draws of g_k, and of a_i^2 g_i g_i^H.

    `amplitude` holds the K numbers a_i.
    """
    links = start[k + 1] - start[k]
    antennas = len(filters) // len(rrh)
    # In double precision: at high SNR, the weights hang on a variance that is tiny beside the mean.
    rows = np.empty((links, len(channels), 2, WIDTH))
    square = np.empty((links, links, 2, WIDTH))
    mean = np.zeros(links, np.complex128)
    moment = np.zeros((links, links), np.complex128)
    suppressed = 0
    for i in range(len(channels)):
        if amplitude[i] == 0:
            continue
        for j in range(links):
            link = start[k] + j
            value = zero(channels)
            for a in range(antennas):
                v = load(filters, (link * antennas + a,))
                h = load(channels, (i, rrh[link] * antennas + a))
                value = add_product(value, conj(v), h)
            store(rows, (j, suppressed), amplitude[i] * value)
            if i == k:
                mean[j] = _lane_sum(rows, j, suppressed) / amplitude[i]
        suppressed += 1
    gram(rows, links, suppressed, 0.0, square)
    for i in range(links):
        for j in range(i + 1):
            moment[i, j] = _lane_sum(square, i, j)
            moment[j, i] = moment[i, j].conjugate()
    return mean, moment


@kernel
def _lane_sum(matrix: np.ndarray, i: int, j: int) -> complex:
    return complex(total(load(matrix, (i, j, 0))), total(load(matrix, (i, j, 1))))
