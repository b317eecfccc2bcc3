"""The covariances R as the surrogate's kernels read them: lower triangles, in lanes of 16 RRHs.

A linear array's R is centro-Hermitian: R[a, b] = conj R[n-1-a, n-1-b]. With n = 2h and the h x h exchange
matrix J, the unitary Q = [[I, jI], [J, -jJ]] / sqrt(2) then makes every R real (Lee 1980):

    Q^H R Q = [[Re S, -Im D], [Im S, Re D]],    S, D = R[:h, :h] +- R[:h, h:] J.

No rate depends on the antennas' basis, and real products take a quarter of the work.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.kernels import lanes
from tpa_env.physics.kernels.lanes import WIDTH, conj, load

_UNCORRELATED = np.empty((0, 0, 1, 1), complex)
_UNCORRELATED.flags.writeable = False  # as a network's is, so that one compilation serves both
_ROUNDING = 1e-14


class Form(NamedTuple):
    """How a network's covariances are held."""

    size: int  # n: the antennas, or 1 without correlation
    real: bool

    @classmethod
    def of(cls, net: Network) -> "Form":
        if net.correlation is None or net.antennas == 1:
            return cls(1, True)
        return cls(net.antennas, net.antennas % 2 == 0 and _is_centro_hermitian(net.correlation))

    def empty(self, *shape: int, ues: int, rrhs: int) -> np.ndarray:
        """Room for `pack`, with further axes in front."""
        room = lanes.empty_real if self.real else lanes.empty
        blocks = -(-rrhs // WIDTH)
        triangle = self.size * (self.size + 1) // 2
        return room(*shape, blocks, ues, triangle, dtype=float)

    def unrolled(self, width: int = 1) -> tuple[int, ...]:
        """A tuple of length n for the usual cases, where UEs send `width` pilots each, and else an empty one.

        A tuple's length is known when a kernel is compiled, so the short loops are then unrolled.
        """
        is_usual = self.real and width == 1 and self.size in (1, 4)
        return (0,) * self.size if is_usual else ()


def pack(net: Network, form: Form, channel: np.ndarray) -> None:
    """Write R over the noise to `channel`, which is blocks x K x n (n + 1) / 2 real or complex lanes."""
    correlation = _UNCORRELATED if net.correlation is None else net.correlation
    parts = channel.reshape(*channel.shape[:3], -1, WIDTH)
    _pack(net.beta, net.radio.data_snr, correlation, parts)


@kernel
def covariance(channel: np.ndarray, k: int, a: int, b: int) -> Any:
    """R[a, b] of UE k, from one block."""
    high, low = max(a, b), min(a, b)
    value = load(channel, (k, high * (high + 1) // 2 + low))
    return value if a >= b else conj(value)


@kernel
def _is_centro_hermitian(correlation: np.ndarray) -> bool:
    area = correlation.shape[2] ** 2
    entries = correlation.reshape(-1, area)
    misfit = 0.0
    for link in range(len(entries)):
        for i in range(area // 2):
            gap = entries[link, np.uint64(i)] - entries[link, np.uint64(area - 1 - i)].conjugate()
            misfit += gap.real**2 + gap.imag**2
    return misfit <= _ROUNDING**2 * len(entries)


@kernel
def _pack(beta: np.ndarray, snr: float, correlation: np.ndarray, channel: np.ndarray) -> None:
    ues, rrhs = beta.shape
    size = correlation.shape[2]
    is_real = channel.shape[3] == 1
    half = size // 2
    gain = np.empty(WIDTH)
    for k in range(ues):
        for block in range(len(channel)):
            first = np.uint64(block * WIDTH)
            count = np.uint64(min(WIDTH, rrhs - block * WIDTH))
            if count < WIDTH:
                channel[block, k].fill(0)
            for lane in range(count):
                gain[lane] = channel[block, k, 0, 0, lane] = beta[k, first + lane] * snr
            if size == 1:
                continue
            for a in range(size):
                for b in range(a + 1):
                    at = np.uint64(a * (a + 1) // 2 + b)
                    if not is_real:
                        for lane in range(count):
                            entry = gain[lane] * correlation[k, first + lane, a, b]
                            channel[block, k, at, 0, lane] = entry.real
                            channel[block, k, at, 1, lane] = entry.imag
                        continue
                    # Entry [a, b] of Q^H R Q, from S in the left half and D in the right.
                    row = np.uint64(a % half)
                    column = np.uint64(b % half)
                    mirror = np.uint64(size - 1) - column
                    sign = 1.0 if b < half else -1.0
                    for lane in range(count):
                        near = correlation[k, first + lane, row, column]
                        far = correlation[k, first + lane, row, mirror]
                        value = near.imag + far.imag if b < half <= a else near.real + sign * far.real
                        channel[block, k, at, 0, lane] = gain[lane] * value
