"""Moments and ergodic rates as means over the draws, one block at a time, so memory stays bounded."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from tpa_env.physics.model.draws import Drawn
from tpa_env.physics.model.filters.base import neighbours
from tpa_env.physics.model.moments import Coupling, Slots, lsfd_weights

if TYPE_CHECKING:
    from tpa_env.physics.fading import Fading

_KEPT_BYTES = 2**28  # of filters, between the pass that finds the weights and the one that uses them


class SampledMoments:
    """What `ExactMoments` gives, for any filter. `draws` is a `PlainDraws` or its twin."""

    def __init__(self, draws: Any, fading: "Fading", pilots: int, links: np.ndarray) -> None:
        self._draws = draws
        self._fading = fading
        self._pilots = pilots
        self._links = links
        self._white = np.ones((links.shape[1], 1, 1))
        self._served = links.any(axis=1)
        counts = links.sum(axis=1)
        self._first_links = (np.cumsum(counts) - counts)[self._served]
        self._kept: dict[int, np.ndarray] = {}

    def norms(self) -> np.ndarray:
        """K x M: E|v|^2."""

        def sums(index: int) -> list[np.ndarray]:
            return [self._norm_sums(self._drawn(index, keep=True))]

        (by_link,) = self._fading.mean(sums)
        norms = np.zeros(self._links.shape)
        norms[self._links] = by_link
        return norms

    def lsfd(self, powers: np.ndarray) -> np.ndarray:
        """K x M weights, for the K uplink `powers`."""
        slots = Slots(self._links)
        suppressed = neighbours(self._links.astype(float)) * powers
        ues, width = slots.used.shape

        def sums(index: int) -> list[np.ndarray]:
            drawn = self._drawn(index, keep=True)
            norms = np.zeros((ues, width))
            norms[slots.used] = self._norm_sums(drawn)
            mean = np.zeros((ues, width), complex)
            second = np.zeros((ues, width, width), complex)
            for k in np.flatnonzero(self._served):
                own, moment = self._draws.second_moments(drawn, k, suppressed[k])
                mean[k, : len(own)] = own
                second[k, : len(own), : len(own)] = moment
            return [norms, mean, second]

        norms, mean, second = self._fading.mean(sums)
        second = second + norms[..., None] * np.eye(width)
        return slots.unpack(lsfd_weights(second, mean, slots.used.astype(float)))

    def coupling(self, weights: np.ndarray, on_estimates: bool = False) -> Coupling:
        """For K x M link weights.

        With `on_estimates`, E f_kk is taken with the LMMSE estimate in place of the channel. Its error has
        mean 0, so the mean is the same, but a UE with a poor estimate then needs far fewer draws.
        """

        def sums(index: int) -> list[np.ndarray]:
            drawn = self._drawn(index)
            filters = self._draws.weighted(drawn.filters, weights)
            own, leak = self._draws.couple(drawn.channels, filters)
            signal = own
            if on_estimates:
                signal, _ = self._draws.couple(drawn.estimates, filters)
            parts = signal, own, np.abs(own) ** 2, leak, self._noise(filters, self._white)
            return [part.sum(axis=-1, dtype=np.result_type(part, float)) for part in parts]

        signal, mean, second, leak, norm = self._fading.mean(sums)
        variance = np.maximum(second - np.abs(mean) ** 2, 0)
        return Coupling(np.abs(signal) ** 2, variance, leak, norm)

    def ergodic(
        self,
        weights: np.ndarray,
        sinr: Callable[..., np.ndarray],
        noise: np.ndarray | None = None,
        on_estimates: bool = False,
    ) -> np.ndarray:
        """Each UE's mean of log2(1 + SINR).

        Args:
            sinr: From each draw's |f_kk|^2, |f_ki|^2 and u^H Z u, with the draws last.
            noise: The M x n x n matrices Z, if `sinr` needs them.
            on_estimates: Whether f is taken with the estimates in place of the channels.
        """

        def sums(index: int) -> list[np.ndarray]:
            drawn = self._drawn(index)
            filters = self._draws.weighted(drawn.filters, weights)
            own, leak = self._draws.couple(drawn.estimates if on_estimates else drawn.channels, filters)
            heard = 0.0 if noise is None else self._noise(filters, noise)
            sinrs = sinr(np.abs(own) ** 2, leak, heard)[:, : drawn.draws]
            return [np.log1p(sinrs).sum(axis=1)]

        (nats,) = self._fading.mean(sums)
        return nats / np.log(2)

    def _drawn(self, index: int, keep: bool = False) -> Drawn:
        block = self._fading.block(index, self._pilots)
        drawn = self._draws.drawn(block, self._kept.get(index))
        if keep and drawn.filters.nbytes * len(self._fading) <= _KEPT_BYTES:
            self._kept[index] = drawn.filters
        return drawn

    def _norm_sums(self, drawn: Drawn) -> np.ndarray:
        return self._draws.energies(drawn.filters, self._white).sum(axis=1, dtype=float)

    def _noise(self, filters: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """K x draws: u^H Z u."""
        by_link = self._draws.energies(filters, matrices)
        by_ue = np.zeros((len(self._links), by_link.shape[1]))
        by_ue[self._served] = np.add.reduceat(by_link, self._first_links)
        return by_ue
