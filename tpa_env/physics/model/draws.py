"""One block of draws through the estimator and the filter, in plain NumPy.

`kernels.draws` has the compiled twin. L is the number of links, which go UE after UE, and D of draws.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tpa_env.physics.model.estimate import Estimates
from tpa_env.physics.model.filters.base import Filter, SideInformation

if TYPE_CHECKING:
    from tpa_env.physics.fading import Block


class Drawn(NamedTuple):
    """One block. The arrays' layout is the business of the class that made them."""

    channels: np.ndarray
    estimates: np.ndarray | None
    filters: np.ndarray
    draws: int


class PlainDraws:
    """Channels and estimates are D x K x M x N, and so are filters, with 0 off the links.

    Args:
        sent: K x T, the pilots times the root of their energy.
        powers: K uplink powers, which the filter is made for.
    """

    def __init__(
        self, estimates: Estimates, sent: np.ndarray, links: np.ndarray, chosen: Filter, powers: np.ndarray
    ) -> None:
        self._sent = sent
        self._links = links
        self._combine = chosen.combine
        self._copies = estimates.copies
        self._antennas = estimates.copies * estimates.channel.shape[-1]
        self._group = estimates.groups.group
        self._taps = estimates.taps
        self._known = SideInformation(links, powers, self._widened(estimates.error))

    def drawn(self, block: "Block", filters: np.ndarray | None = None) -> Drawn:
        """With the `filters` of an earlier pass over this block, the estimates may be left out."""
        ues, rrhs, size, stacked = self._taps.shape
        draws = block.draws
        channels = _from_lanes(block.channels, draws, rrhs)
        noise = _from_lanes(block.noise, draws, rrhs)
        received = np.einsum("kt,dkmn->dtmn", self._sent, channels) + noise
        # Each group's y, as (W n) x copies.
        by_group = received.reshape(draws, -1, stacked // size, rrhs, size, self._copies).swapaxes(2, 3)
        by_group = by_group.reshape(draws, -1, rrhs, stacked, self._copies)
        estimates = (self._taps @ by_group[:, self._group]).reshape(draws, ues, rrhs, -1)
        if filters is None:
            filters = self._combine(estimates, self._known) * self._links[..., None]
        return Drawn(channels, estimates, filters, draws)

    def weighted(self, filters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each link's filter times its entry of the K x M `weights`."""
        return filters * weights[..., None]

    def energies(self, filters: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """L x D: v^H Z v, for M x n x n matrices Z."""
        energies = np.einsum("dkma,mab,dkmb->kmd", filters.conj(), self._widened(matrices), filters)
        return energies.real[self._links]

    def couple(self, channels: np.ndarray, filters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With f_ki = v_k^H h_i: f_kk, K x D; and |f_ki|^2, K x K x D, with 0 for i = k."""
        passed = np.einsum("dkmn,dimn->kid", filters.conj(), channels)
        others = 1 - np.eye(len(passed))[..., None]
        return np.einsum("kkd->kd", passed), np.abs(passed) ** 2 * others

    def second_moments(self, drawn: Drawn, k: int, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sums over the draws of g_k and of p_i g_i g_i^H, where g_i stacks v^H h_i over UE k's links."""
        rrhs = self._links[k]
        passed = np.einsum("dmn,dimn->dim", drawn.filters[:, k, rrhs].conj(), drawn.channels[:, :, rrhs])
        return passed[:, k].sum(axis=0), np.einsum("i,dia,dib->ab", powers, passed, passed.conj())

    def _widened(self, matrices: np.ndarray) -> np.ndarray:
        """From n x n to N x N."""
        return matrices * np.eye(self._antennas) if matrices.shape[-1] == 1 else matrices


def _from_lanes(lanes: np.ndarray, draws: int, rrhs: int) -> np.ndarray:
    """From rows x (M N) complex lanes to D x rows x M x N."""
    values = lanes[:, :, 0] + 1j * lanes[:, :, 1].astype(float)
    return np.moveaxis(values, -1, 0)[:draws].reshape(draws, len(lanes), rrhs, -1)
