"""The compiled twin of `model.surrogate`, estimator included. Lanes are RRHs, in double precision.

The UEs that send come group after group, and group g has those from `start[g]` on.
"""

import numpy as np

from tpa_env import limits
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.kernels import lanes
from tpa_env.physics.kernels.lanes import WIDTH, abs2, add_product, conj, load, real, store, total, zero
from tpa_env.physics.kernels.matrices import cholesky, forward, gram
from tpa_env.physics.model.estimate import Groups
from tpa_env.physics.model.surrogate import OWN_PART, ROUNDS

_UNCORRELATED = np.empty((0, 0, 0, 0), complex)
_UNCORRELATED.flags.writeable = False  # as a network's is, so that one compilation serves both


def pack(net: Network, channel: np.ndarray) -> None:
    """Write the covariances R to `channel`, which is blocks x K x n x n real lanes.

    R is Hermitian, so n x n reals hold it: for a >= b, Re R[a, b] is at [a, b] and Im R[a, b] at [b, a].
    """
    _pack(
        net.beta, net.radio.data_snr, _UNCORRELATED if net.correlation is None else net.correlation, channel
    )


@kernel
def _pack(beta: np.ndarray, snr: float, correlation: np.ndarray, channel: np.ndarray) -> None:
    (ues, rrhs), size = beta.shape, channel.shape[2]
    for k in range(ues):
        for m in range(len(channel) * WIDTH):
            block, lane = divmod(np.uint64(m), np.uint64(WIDTH))
            gain = beta[k, m] * snr if m < rrhs else 0.0
            for a in range(size):
                for b in range(a + 1):
                    entry = gain * (correlation[k, m, a, b] if len(correlation) and m < rrhs else 1 + 0j)
                    channel[block, k, b, a, lane] = entry.imag
                    channel[block, k, a, b, lane] = entry.real


class LaneSurrogate:
    """For one network."""

    def __init__(self, net: Network) -> None:
        self._antennas, size = net.antennas, 1 if net.correlation is None else net.antennas
        self._channel = lanes.empty_real(-(-net.rrhs // WIDTH), net.ues, size, size, dtype=float)
        pack(net, self._channel)

    def efficiency(
        self, groups: Groups, links: np.ndarray, suppresses: np.ndarray, powers: np.ndarray
    ) -> np.ndarray:
        """As `centralised_uplink`, for boolean `links`."""
        if groups.sent.shape[1] > 1:
            limits.check_estimators(len(links), links.shape[1], self._channel.shape[2], groups.sent.shape[1])
        members = np.bincount(groups.group)
        limits.check_pairs(int(members @ members) // 2, links.shape[1])
        return efficiency(self._channel, groups.group, groups.sent, links, suppresses, powers, self._antennas)


@kernel
def efficiency(
    channel: np.ndarray,
    group: np.ndarray,
    sent: np.ndarray,
    links: np.ndarray,
    suppresses: np.ndarray,
    powers: np.ndarray,
    antennas: int,
) -> np.ndarray:
    blocks, size, width = len(channel), channel.shape[2], sent.shape[1]
    senders, start = _by_group(group, sent)
    count, groups = len(senders), len(start) - 1
    pairs = np.zeros(groups + 1, np.int64)  # where each group's lower triangle of chi starts
    largest = 1
    for g in range(groups):
        members = start[g + 1] - start[g]
        pairs[g + 1], largest = pairs[g] + members * (members + 1) // 2, max(largest, members)

    chi = np.empty((blocks, pairs[groups], 2, WIDTH))
    tau = np.zeros((blocks * WIDTH, (count + WIDTH - 1) // WIDTH, WIDTH))  # here the lanes are UEs
    rows = np.empty((count, size * width * size, 2, WIDTH))
    square = np.empty((largest, largest, 2, WIDTH))
    for b in range(blocks):
        _whitened_factors(channel[b], senders, start, sent, powers, rows)
        for g in range(groups):
            members, pair = start[g + 1] - start[g], pairs[g]
            gram(rows[start[g] :], members, rows.shape[1], 0.0, square)
            for i in range(members):
                for j in range(i + 1):
                    store(chi, (b, pair), antennas // size * load(square, (i, j)))
                    pair += 1
                for lane in range(WIDTH):
                    place = start[g] + i
                    tau[b * WIDTH + lane, place // WIDTH, place % WIDTH] = chi[b, pair - 1, 0, lane]

    result = np.zeros(len(links))
    for g in range(groups):
        for first in range(start[g], start[g + 1], WIDTH):
            some = senders[first : min(first + WIDTH, start[g + 1])]
            _clear(square, start[g + 1] - start[g])
            for lane, k in enumerate(some):
                rrhs, worth = _clarity(tau, links[k], suppresses[k], senders, first + lane, antennas)
                _gather(chi, pairs[g], start[g + 1] - start[g], rrhs, worth, square, lane)
            _separate_copilots(square, start[g + 1] - start[g], first - start[g], some, result)
    return result


@kernel
def _by_group(group: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The senders, and `start`."""
    groups = count = 0
    for k in range(len(group)):
        groups = max(groups, group[k] + 1)
    senders, start = np.empty(len(group), np.int64), np.zeros(groups + 1, np.int64)
    for g in range(groups):
        for k in range(len(group)):
            sends = False
            for w in range(sent.shape[1] if group[k] == g else 0):
                sends |= sent[k, w] != 0
            if sends:
                senders[count], count = k, count + 1
        start[g + 1] = count
    return senders[:count], start


@kernel
def _whitened_factors(
    channel: np.ndarray,
    senders: np.ndarray,
    start: np.ndarray,
    sent: np.ndarray,
    powers: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each sender's V, column after column, at one block of RRHs."""
    size, width = channel.shape[1], sent.shape[1]
    stacked = size * width
    psi, noise = np.empty((stacked, stacked, 2, WIDTH)), np.empty((size, size, 2, WIDTH))
    own = np.empty((size, size, 2, WIDTH))
    _clear(noise, size)
    for g in range(len(start) - 1):
        _clear(psi, stacked)
        for i in range(start[g], start[g + 1]):
            k = senders[i]
            _unpack(channel, k, own)
            for w in range(width):
                for v in range(w + 1):
                    weight = sent[k, w] * sent[k, v]
                    for a in range(size if weight else 0):
                        for b in range(size if v < w else a + 1):
                            at = w * size + a, v * size + b
                            store(psi, at, add_product(load(psi, at), weight, load(own, (a, b))))
        cholesky(psi, stacked)
        for i in range(start[g], start[g + 1]):
            k, amplitude = senders[i], np.sqrt(powers[senders[i]])
            _unpack(channel, k, own)
            for w in range(width):  # F L^H = sqrt(p) x^T (x) R, one column after another
                for b in range(size):
                    c = w * size + b
                    for a in range(size):
                        value = amplitude * sent[k, w] * load(own, (a, b))
                        for d in range(c):
                            value = add_product(value, -conj(load(psi, (c, d))), load(out, (i, d * size + a)))
                        store(out, (i, c * size + a), value * real(load(psi, (c, c))))
            for a in range(size):  # Z gains p R - F F^H
                for b in range(a + 1):
                    value = add_product(load(noise, (a, b)), powers[k], load(own, (a, b)))
                    for c in range(0, stacked * size, size):
                        value = add_product(value, -load(out, (i, c + a)), conj(load(out, (i, c + b))))
                    store(noise, (a, b), value)
    cholesky(noise, size)
    for i in range(len(senders)):
        for a in range(size):
            for c in range(0, stacked * size, size):
                value = load(out, (i, c + a))
                for b in range(a):
                    value = add_product(value, -load(noise, (a, b)), load(out, (i, c + b)))
                store(out, (i, c + a), value * real(load(noise, (a, a))))


@kernel
def _unpack(channel: np.ndarray, k: int, out: np.ndarray) -> None:
    for a in range(len(out)):
        store(out, (a, a), load(channel, (k, a, a)))
        for b in range(a):
            for row, column, sign in ((a, b, 1.0), (b, a, -1.0)):
                store(out, (row, column, 0), load(channel, (k, a, b)))
                store(out, (row, column, 1), sign * load(channel, (k, b, a)))


@kernel
def _clear(matrix: np.ndarray, size: int) -> None:
    """Set the lower triangle to I's."""
    for i in range(size):
        for j in range(i + 1):
            store(matrix, (i, j), 1.0 * (i == j))


@kernel
def _clarity(
    tau: np.ndarray, linked: np.ndarray, suppresses: np.ndarray, senders: np.ndarray, own: int, antennas: int
) -> tuple[np.ndarray, np.ndarray]:
    """The RRHs of the sender in place `own`, and the fixed point's c at each."""
    rrhs, count = np.empty(len(linked), np.int64), 0
    for m in range(len(linked)):
        rrhs[count], count = m, count + linked[m]
    worth, suppressed, left = np.ones(count), np.zeros(tau.shape[1:]), np.empty(tau.shape[1:])
    for i in range(len(senders)):
        suppressed[i // WIDTH, i % WIDTH] = suppresses[senders[i]]
    for _ in range(ROUNDS):
        for b in range(len(left)):
            heard = real(zero(left))
            for j in range(count):
                heard = add_product(heard, worth[j], load(tau, (rrhs[j], b)))
            store(left, (b,), 1.0 / add_product(1.0, heard, load(suppressed, (b,))))
        left[own // WIDTH, own % WIDTH] *= OWN_PART
        for j in range(count):
            residue = real(zero(left))
            for b in range(len(left)):
                residue = add_product(residue, load(left, (b,)), load(tau, (rrhs[j], b)))
            worth[j] = antennas / (antennas + total(residue))
    return rrhs[:count], worth


@kernel
def _gather(
    chi: np.ndarray,
    pair: int,
    members: int,
    rrhs: np.ndarray,
    worth: np.ndarray,
    square: np.ndarray,
    lane: int,
) -> None:
    """Add the sum of c chi over one UE's RRHs to its `lane` of `square`."""
    for i in range(members):
        for j in range(i + 1):
            real_part = imaginary_part = 0.0
            for place in range(len(rrhs)):
                block, within = divmod(np.uint64(rrhs[place]), np.uint64(WIDTH))
                real_part += worth[place] * chi[block, pair, 0, within]
                imaginary_part += worth[place] * chi[block, pair, 1, within]
            square[i, j, 0, lane] += real_part
            square[i, j, 1, lane] += imaginary_part
            pair += 1


@kernel
def _separate_copilots(
    square: np.ndarray, members: int, first: int, ues: np.ndarray, result: np.ndarray
) -> None:
    """-log2 Q[k, k] = -log2 |L^-1 e_k|^2 of up to 16 `ues`, their group's members from `first` on."""
    cholesky(square, members)
    unit = np.zeros((members, 2, WIDTH))
    for lane in range(len(ues)):
        unit[first + lane, 0, lane] = 1
    forward(square, members, unit)
    length = real(zero(unit))
    for i in range(members):
        length += abs2(load(unit, (i,)))
    store(unit, (0,), length)
    for lane, k in enumerate(ues):
        result[k] = max(-np.log2(unit[0, 0, lane]), 0.0)
