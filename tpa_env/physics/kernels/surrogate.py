"""The compiled twin of `model.surrogate`, estimator included. Lanes are RRHs, in double precision.

The UEs that send come group after group, and group g has those from `start[g]` on.
"""

from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.kernels.covariances import Form, pack
from tpa_env.physics.kernels.lanes import (
    WIDTH,
    abs2,
    add_product,
    conj,
    load,
    real,
    store,
    total,
    zero,
)
from tpa_env.physics.kernels.matrices import aligned, cholesky, forward
from tpa_env.physics.kernels.transposition import transpose
from tpa_env.physics.kernels.whitening import whitened_factors
from tpa_env.physics.model.estimate import Groups
from tpa_env.physics.model.surrogate import OWN_PART, ROUNDS

# Row i is for a sender in lane i, and the last for none.
_COUNTED = 1 - (1 - OWN_PART) * np.eye(WIDTH + 1, WIDTH)
_REAL = (WIDTH,)


class LaneSurrogate:
    """For one network."""

    def __init__(self, net: Network) -> None:
        self._antennas = net.antennas
        self._form = Form.of(net)
        self._channel = self._form.empty(ues=net.ues, rrhs=net.rrhs)
        pack(net, self._form, self._channel)

    def efficiency(
        self, groups: Groups, links: np.ndarray, suppresses: np.ndarray, powers: np.ndarray
    ) -> np.ndarray:
        """As `centralised_uplink`, for boolean `links`."""
        if groups.sent.shape[1] > 1:
            limits.check_estimators(len(links), links.shape[1], self._form.size, groups.sent.shape[1])
        members = np.bincount(groups.group)
        limits.check_pairs(int(members @ members) // 2, links.shape[1])
        fixed = self._form.unrolled(groups.sent.shape[1])
        return efficiency(
            self._channel, groups.group, groups.sent, links, suppresses, powers, self._antennas, fixed
        )


@kernel
def efficiency(
    channel: np.ndarray,
    group: np.ndarray,
    sent: np.ndarray,
    links: np.ndarray,
    suppresses: np.ndarray,
    powers: np.ndarray,
    antennas: int,
    fixed: tuple[int, ...],
) -> np.ndarray:
    """K values of log2(1 + SINR). `channel` and `fixed` come from `covariances`."""
    blocks = len(channel)
    lanes = channel.shape[3:]
    width = sent.shape[1]
    size = int(np.sqrt(2 * channel.shape[2]))  # n, from the n (n + 1) / 2 entries of a triangle
    copies = antennas // size
    senders, start = _by_group(group, sent)
    count = len(senders)
    groups = len(start) - 1
    pairs = np.zeros(groups + 1, np.int64)  # the block of lanes at which each group's pairs start
    largest = 1
    for g in range(groups):
        members = start[g + 1] - start[g]
        pairs[g + 1] = pairs[g] + _blocks(members * (members + 1) // 2)
        largest = max(largest, members)

    chi = aligned(blocks * WIDTH, pairs[groups], lanes)  # for one of the copies. Its lanes are pairs of UEs
    tau = aligned(blocks * WIDTH, _blocks(count), _REAL)  # its lanes are UEs
    rows = aligned(count, size * width * size, lanes)
    psi = aligned(size * width, size * width, lanes)
    noise = aligned(size, size, lanes)
    products = aligned(1, WIDTH * _blocks(largest * (largest + 1) // 2), lanes)
    diagonal = aligned(1, WIDTH * _blocks(count), _REAL)
    products.fill(0)
    diagonal.fill(0)
    for b in range(blocks):
        whitened_factors(channel[b], senders, start, sent, powers, psi, noise, rows, fixed)
        for g in range(groups):
            _inner_products(rows, start[g], start[g + 1], products, fixed)
            for block in range(pairs[g], pairs[g + 1]):
                transpose(products, (0, (block - pairs[g]) * WIDTH), chi, (b * WIDTH, block))
            for i in range(start[g + 1] - start[g]):
                own = load(products, (0, i * (i + 3) // 2))  # the pair (i, i)
                store(diagonal, (0, start[g] + i), copies * real(own))
        for block in range(_blocks(count)):
            transpose(diagonal, (0, block * WIDTH), tau, (b * WIDTH, block))

    rrhs, weights, ends = _link_efficiencies(tau, links, suppresses, senders, antennas)
    result = np.zeros(len(links))
    square = aligned(largest, largest, lanes)
    for g in range(groups):
        members = start[g + 1] - start[g]
        for first in range(start[g], start[g + 1], WIDTH):
            last = min(first + WIDTH, start[g + 1])
            _gather(chi, pairs[g], members, rrhs, weights, ends[first : last + 1], copies, square)
            _separate_copilots(square, members, first - start[g], senders[first:last], result)
    return result


@kernel
def _blocks(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@kernel
def _by_group(group: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The senders, and `start`."""
    groups = 0
    for k in range(len(group)):
        groups = max(groups, group[k] + 1)
    senders = np.empty(len(group), np.int64)
    start = np.zeros(groups + 1, np.int64)
    count = 0
    for g in range(groups):
        for k in range(len(group)):
            if group[k] != g:
                continue
            sends = False
            for w in range(sent.shape[1]):
                sends |= sent[k, w] != 0
            if sends:
                senders[count] = k
                count += 1
        start[g + 1] = count
    return senders[:count], start


@kernel
def _inner_products(rows: np.ndarray, first: int, last: int, out: np.ndarray, fixed: tuple[int, ...]) -> None:
    """One group's lower triangle of chi, pair after pair. Three rows at a time share each load."""
    length = len(fixed) ** 2 if len(fixed) else rows.shape[1]
    for i in range(last - first - 1, -1, -3):
        middle = max(i - 1, 0)
        top = max(i - 2, 0)
        for j in range(i + 1):
            other = conj(load(rows, (first + j, 0)))
            x = load(rows, (first + i, 0)) * other
            y = load(rows, (first + middle, 0)) * other
            z = load(rows, (first + top, 0)) * other
            for c in range(1, length):
                other = conj(load(rows, (first + j, c)))
                x = add_product(x, load(rows, (first + i, c)), other)
                y = add_product(y, load(rows, (first + middle, c)), other)
                z = add_product(z, load(rows, (first + top, c)), other)
            store(out, (0, i * (i + 1) // 2 + j), x)
            if j <= middle:
                store(out, (0, middle * (middle + 1) // 2 + j), y)
            if j <= top:
                store(out, (0, top * (top + 1) // 2 + j), z)


@kernel
def _link_efficiencies(
    tau: np.ndarray, links: np.ndarray, suppresses: np.ndarray, senders: np.ndarray, antennas: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The senders' links, end to end: each one's RRH and its fixed point c, and where each sender's begin."""
    rrhs = np.empty(links.size + 1, np.uint32)
    ends = np.zeros(len(senders) + 1, np.uint32)
    count = np.uint64(0)
    for i, k in enumerate(senders):
        for m in range(links.shape[1]):
            rrhs[count] = m
            count += np.uint64(links[k, m])  # without a branch, which the processor could not predict
        ends[i + 1] = count

    blocks = tau.shape[1]
    suppressed = aligned(len(senders), blocks, _REAL)
    suppressed.fill(0)
    flat = suppressed.reshape(len(senders), blocks * WIDTH)
    for i, k in enumerate(senders):
        for j, other in enumerate(senders):
            flat[i, j] = suppresses[k, np.uint64(other)]

    weights = np.ones(int(count))  # c
    left = aligned(1, blocks, _REAL)[0]
    for _ in range(ROUNDS):  # outermost, so that the processor can overlap the work on several senders
        for i in range(len(senders)):
            for b in range(blocks):
                heard = _weighted_sum(tau, b, rrhs, weights, ends[i], ends[i + 1])
                lane = i - b * WIDTH
                counted = load(_COUNTED, (lane if 0 <= lane < WIDTH else WIDTH,))
                store(left, (b,), counted / add_product(1.0, heard, load(suppressed, (i, b))))
            for link in range(ends[i], ends[i + 1]):
                residue = real(zero(left))
                for b in range(blocks):
                    residue = add_product(residue, load(left, (b,)), load(tau, (rrhs[link], b)))
                weights[link] = total(residue)
        for link in range(len(weights)):
            weights[link] = antennas / (antennas + weights[link])
    return rrhs, weights, ends


@kernel
def _weighted_sum(
    values: np.ndarray, block: int, rrhs: np.ndarray, weights: np.ndarray, first: int, last: int
) -> Any:
    """The sum of c values[m, block] over one UE's links. Two partial sums keep the multipliers busy."""
    odd = even = 0.0 * load(values, (0, block))
    link = np.uint64(first)
    one = np.uint64(1)
    while link + one < last:
        even = add_product(even, weights[link], load(values, (rrhs[link], block)))
        odd = add_product(odd, weights[link + one], load(values, (rrhs[link + one], block)))
        link += one + one
    if link < last:
        even = add_product(even, weights[link], load(values, (rrhs[link], block)))
    return even + odd


@kernel
def _gather(
    chi: np.ndarray,
    first: int,
    members: int,
    rrhs: np.ndarray,
    weights: np.ndarray,
    ends: np.ndarray,
    copies: int,
    square: np.ndarray,
) -> None:
    """Fill a lane of `square` for each of some UEs, with I plus the sum of c chi over its RRHs."""
    by_ue = aligned(1, WIDTH, chi.shape[2:])
    by_pair = aligned(WIDTH, 1, chi.shape[2:])
    by_ue.fill(0)
    i = j = 0
    for block in range(first, first + _blocks(members * (members + 1) // 2)):
        for lane in range(len(ends) - 1):
            store(by_ue, (0, lane), _weighted_sum(chi, block, rrhs, weights, ends[lane], ends[lane + 1]))
        transpose(by_ue, (0, 0), by_pair, (0, 0))
        for pair in range(WIDTH):
            if i < members:
                store(square, (i, j), copies * load(by_pair, (pair, 0)) + 1.0 * (i == j))
                j += 1
                if j > i:  # on to the triangle's next row
                    i += 1
                    j = 0


@kernel
def _separate_copilots(
    square: np.ndarray, members: int, first: int, ues: np.ndarray, result: np.ndarray
) -> None:
    """-log2 Q[k, k] = -log2 |L^-1 e_k|^2 of up to 16 `ues`, their group's members from `first` on."""
    cholesky(square, members)
    unit = aligned(1, members, square.shape[2:])[0]
    parts = unit.reshape(members, -1)
    unit.fill(0)
    for lane in range(len(ues)):
        parts[first + lane, lane] = 1
    forward(square, members, unit)
    length = real(zero(unit))
    for i in range(members):
        length += abs2(load(unit, (i,)))
    store(unit, (0,), length)
    for lane, k in enumerate(ues):
        result[k] = max(-np.log2(parts[0, lane]), 0.0)
