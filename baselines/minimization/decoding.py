"""When pilots are decodable, and how few could be."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Pattern(NamedTuple):
    """Boolean K x M: G, and the wanted links G_E within it."""

    topology: np.ndarray
    wanted: np.ndarray

    def shortfall(self, pilots: np.ndarray, rrhs: Iterable[int] | None = None) -> np.ndarray:
        """For each RRH, |E_m| - (rank X[T_m] - rank X[T_m without E_m]). Decodable is 0 everywhere."""
        if rrhs is None:
            rrhs = range(self.wanted.shape[1])
        return np.array([self._shortfall_at(pilots, m) for m in rrhs], dtype=int)

    def _shortfall_at(self, pilots: np.ndarray, m: int) -> int:
        heard = self.topology[:, m]
        wanted = self.wanted[:, m]
        if not wanted.any():
            return 0
        return wanted.sum() - _rank(pilots[heard]) + _rank(pilots[heard & ~wanted])

    def decodable(self, pilots: np.ndarray) -> bool:
        return all(self._shortfall_at(pilots, m) == 0 for m in range(self.wanted.shape[1]))

    def essential(self) -> "Pattern":
        """Without the UEs that nobody wants, which can stay silent, and the RRHs that want nobody."""
        return Pattern(self.topology & self.active[:, None] & self.wanted.any(axis=0), self.wanted)

    @property
    def active(self) -> np.ndarray:
        """The UEs that some RRH wants."""
        return np.asarray(self.wanted.any(axis=1))

    @property
    def degree(self) -> int:
        """The most UEs that one RRH hears."""
        return int(self.topology.sum(axis=0).max())

    def lower_bound(self) -> int:
        """No linear scheme needs fewer pilots.

        An RRH's wanted UEs are independent of its interferers. Among those interferers, another RRH's
        wanted UEs are independent of its own, and so on. We follow such a chain greedily from each RRH.
        """
        wanted = self.wanted.astype(float)
        interfering = (self.topology & ~self.wanted).astype(float)
        best = 0
        for m in range(wanted.shape[1]):
            left = self.active.astype(float)  # 1 for each UE that interferes at all of the chain's RRHs
            length = 0
            while found := int(left @ wanted[:, m]):
                length += found
                left = left * interfering[:, m]
                counts = left @ wanted
                promise = 1.01 * counts + left @ interfering  # a tie goes to the RRH that wants more
                m = int(np.argmax(np.where(counts > 0, promise, 0)))
            best = max(best, length)
        return best


def _rank(rows: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(rows)) if rows.size else 0
