"""Small-scale fading and pilot noise, drawn in blocks of realisations.

A block's axes are UE (or pilot), RRH antenna, real or imaginary part, and realisation. With the
realisations last, every inner loop runs over adjacent single-precision numbers.
"""

from collections.abc import Iterator

import numpy as np

from tpa_env.network.network import Network

_WIDEST_BLOCK = 128
_BLOCK_CHANNELS = 2**25
_KEPT_BYTES = 2**30


def _complex_normals(seed: np.random.SeedSequence, scale: np.ndarray, width: int) -> np.ndarray:
    """CN(0, scale^2) in polar form, which is several times faster than NumPy's normal sampler.

    Rows are drawn one by one, so a draw with more rows starts with the same ones.
    """
    bits = np.random.SFC64(seed)
    block = np.empty((*scale.shape, 2, width), np.float32)
    for row, row_scale in zip(block, scale.astype(np.float32), strict=True):
        words = bits.random_raw(len(row) * width).view(np.int32).reshape(2, -1, width)
        radius, angle = words.astype(np.float32)
        np.abs(radius + np.float32(0.5), out=radius)
        radius *= np.float32(2.0**-31)
        np.sqrt(-np.log(radius), out=radius)
        radius *= row_scale[:, None]
        angle *= np.float32(np.pi * 2.0**-31)
        np.multiply(radius, np.cos(angle), out=row[:, 0])
        np.multiply(radius, np.sin(angle), out=row[:, 1])
    return block


class Fading:
    """One draw for a network. It is kept if that is asked for and it fits, and else redrawn identically."""

    def __init__(self, net: Network, realizations: int, seed: int, keep: bool = True) -> None:
        self._amplitude = np.sqrt(net.beta * net.radio.data_snr).repeat(net.antennas, axis=1)
        self._seed = seed
        width = min(_WIDEST_BLOCK, max(8, _BLOCK_CHANNELS // self._amplitude.size // 16 * 16))
        self._widths = [min(width, realizations - done) for done in range(0, realizations, width)]
        self._keep = keep
        self._realizations = realizations
        self._kept: dict[tuple[int, int], np.ndarray] = {}

    def blocks(self, pilots: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each block's channels, times sqrt(rho_d), and the noise at `pilots` correlators."""
        ues, antennas = self._amplitude.shape
        keep = self._keep and 8 * (ues + pilots) * antennas * self._realizations <= _KEPT_BYTES
        unit = np.ones((pilots, antennas))
        for index in range(len(self._widths)):
            yield self._block(index, 0, self._amplitude, keep), self._block(index, 1, unit, keep)

    def _block(self, index: int, stream: int, scale: np.ndarray, keep: bool) -> np.ndarray:
        block = self._kept.get((index, stream))
        if block is None or len(block) < len(scale):
            seed = np.random.SeedSequence(self._seed, spawn_key=(index, stream))
            block = _complex_normals(seed, scale, self._widths[index])
            if keep:
                self._kept[index, stream] = block
        return block[: len(scale)]

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_kept": {}}
