"""Small-scale fading and pilot noise, drawn in blocks of 16 realisations.

A block's axes are UE (or pilot), RRH antenna, real or imaginary part, and realisation. With the
realisations last, every inner loop runs over adjacent single-precision numbers.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.correlation import JITTER
from tpa_env.network.network import Network
from tpa_env.physics.kernels import lanes
from tpa_env.physics.kernels.lanes import WIDTH, load, store
from tpa_env.physics.kernels.links import transform

_KEPT_BYTES = 2**30
_BATCH = 2**15  # values drawn at a time: few enough to stay in the processor's cache
# The Taylor coefficients of cos x and sin x / x, in falling powers of x^2.
_COSINE = np.array([(-1) ** n / factorial(2 * n) for n in range(6, -1, -1)])
_SINE = np.array([(-1) ** n / factorial(2 * n + 1) for n in range(6, -1, -1)])
_CHANNELS, _NOISE = range(2)


@kernel
def _uniforms(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rows x 2 x n random int32, numbers in (0, 1] and angles."""
    shape = len(words), words.shape[2]
    level = np.empty(shape, np.float32)
    angle = np.empty(shape, np.float32)
    for row in range(len(words)):
        for i in range(words.shape[2]):
            level[row, i] = abs(np.float32(words[row, 0, i]) + np.float32(0.5)) * np.float32(2.0**-31)
            angle[row, i] = np.float32(words[row, 1, i]) * np.float32(np.pi * 2.0**-31)
    return level, angle


@kernel
def _from_polar(block: np.ndarray, scale: np.ndarray, radius: np.ndarray, angle: np.ndarray) -> None:
    """`block` is n x 2 x WIDTH, and the last two are n x WIDTH.

    Taylor series of the half angle reach single precision, and beat NumPy's sine and cosine.
    """
    for i in range(len(block)):
        half = 0.5 * load(angle, (i,))
        square = half * half
        cos = sin = lanes.real(lanes.zero(block))
        for n in range(len(_COSINE)):
            cos = lanes.add_product(_COSINE[n], cos, square)
            sin = lanes.add_product(_SINE[n], sin, square)
        sin = sin * half
        length = scale[i] * load(radius, (i,))
        store(block, (i, 0), length * (cos * cos - sin * sin))
        store(block, (i, 1), length * 2 * sin * cos)


def _complex_normals(seed: np.random.SeedSequence, scale: np.ndarray) -> np.ndarray:
    """CN(0, scale^2) in polar form, which is several times faster than NumPy's normal sampler.

    Rows are drawn in order, so a draw with more rows starts with the same ones.
    """
    bits = np.random.SFC64(seed)
    block = lanes.empty(*scale.shape)
    step = max(1, _BATCH // (scale.shape[1] * WIDTH))
    for first in range(0, len(scale), step):
        rows = scale[first : first + step]
        words = bits.random_raw(rows.size * WIDTH).view(np.int32).reshape(len(rows), 2, -1)
        level, angle = _uniforms(words)
        radius = np.sqrt(-np.log(level.reshape(-1, WIDTH)))
        part = block[first : first + step].reshape(-1, 2, WIDTH)
        _from_polar(part, rows.ravel(), radius, angle.reshape(-1, WIDTH))
    return block


class Block(NamedTuple):
    channels: np.ndarray
    """K x (M N) complex lanes, over the noise at an RRH's full power."""
    noise: np.ndarray
    """T x (M N), at the correlators."""
    draws: int
    """How many of the lanes count."""


class Fading:
    """One draw for a network. It is kept if that is asked for and it fits, and else redrawn identically.

    Args:
        seed: None is the stream for choosing powers, which no seed of a score gives.
        threads: How many blocks `mean` works on at once.
    """

    def __init__(
        self, net: Network, realizations: int, seed: int | None, keep: bool = True, threads: int = 1
    ) -> None:
        self.realizations = realizations
        self._net = net
        self._keep = keep
        self._row_bytes = net.rrhs * net.antennas * WIDTH * np.dtype(np.complex64).itemsize
        # A thread holds a block's channels, and as much again in estimates.
        self._threads = max(1, min(threads, _KEPT_BYTES // (2 * net.ues * self._row_bytes)))
        self._seed = seed or 0
        self._key = (0,) if seed is None else ()  # a longer key than any score's
        self._kept: dict[tuple[int, int], np.ndarray] = {}

    def __len__(self) -> int:
        return -(-self.realizations // WIDTH)

    def block(self, index: int, pilots: int) -> Block:
        net = self._net
        keep = self._keep and (net.ues + pilots) * self._row_bytes * len(self) <= _KEPT_BYTES
        channels = self._part(index, _CHANNELS, net.ues, keep)
        noise = self._part(index, _NOISE, pilots, keep)
        return Block(channels, noise, min(self.realizations - index * WIDTH, WIDTH))

    def ahead(self, index: int) -> np.ndarray:
        """The channels of the block after `index` as rows of lanes, if they are kept, and else no rows."""
        return self._kept.get((index + 1, _CHANNELS), lanes.NOTHING).reshape(-1, WIDTH)

    def blocks(self, pilots: int) -> Iterator[Block]:
        return (self.block(index, pilots) for index in range(len(self)))

    def mean(self, sums: Callable[[int], list[Any]]) -> list[Any]:
        """Means over all draws, from each block's sums. They add up in order, whatever the threads."""
        total: list[Any] = []
        for parts in self._each(sums):
            total = [a + b for a, b in zip(total, parts, strict=True)] if total else parts
        return [part / self.realizations for part in total]

    def _each(self, work: Callable[[int], Any]) -> Iterator[Any]:
        if self._threads == 1:
            yield from map(work, range(len(self)))
            return
        with ThreadPoolExecutor(self._threads) as pool:
            running: deque[Future] = deque()
            for index in range(len(self)):
                running.append(pool.submit(work, index))
                if len(running) > self._threads:  # few at a time, which bounds the memory
                    yield running.popleft().result()
            yield from (future.result() for future in running)

    def _part(self, index: int, stream: int, rows: int, keep: bool) -> np.ndarray:
        block = self._kept.get((index, stream))
        net = self._net
        if block is None or len(block) < rows:
            seed = np.random.SeedSequence(self._seed, spawn_key=(index, stream, *self._key))
            if stream == _NOISE:
                block = _complex_normals(seed, np.ones((rows, net.rrhs * net.antennas), np.float32))
            else:
                block = self._correlated(_complex_normals(seed, self._amplitude))
            if keep:
                self._kept[index, stream] = block
        return block[:rows]

    def _correlated(self, white: np.ndarray) -> np.ndarray:
        if self._net.correlation is None:
            return white
        rrh = np.arange(self._net.rrhs)
        roots = self._roots
        for k in range(len(white)):  # in place, as a large network's block takes hundreds of megabytes
            white[k] = transform(white, np.full_like(rrh, k), rrh, roots[k], self._net.antennas)
        return white

    @cached_property
    def _amplitude(self) -> np.ndarray:
        net = self._net
        return np.sqrt(net.beta * net.radio.data_snr).astype(np.float32).repeat(net.antennas, axis=1)

    @cached_property
    def _roots(self) -> np.ndarray:
        """Each correlation's Cholesky factor, as `transform` takes it."""
        size = self._net.antennas
        assert self._net.correlation is not None
        roots = np.linalg.cholesky(self._net.correlation + JITTER * np.eye(size))
        return roots.astype(np.complex64).reshape(*self._net.shape, size, 1, size)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_kept": {}}
