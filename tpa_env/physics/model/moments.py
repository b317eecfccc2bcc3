"""Means and variances of what the filters pass, which every rate but `ergodic` is made of.

For a link of UE k at RRH m, and any UE i, let g = v_km^H h_im. The matched filter has, exactly,

    E g = tr(F_km^H E[h_im z^H]),    Var g = tr(B_km R_im),    E|v|^2 = tr B_km.
"""

from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.physics.model.arrays import Array, abs2, flat, identity, like, namespace, ratio, real, trace
from tpa_env.physics.model.estimate import Estimates
from tpa_env.physics.model.filters.base import neighbours

_CHUNK = 2**22  # entries of one K x M x K product


class Coupling(NamedTuple):
    """Moments of f_ki = u_k^H h_i, where u_k stacks UE k's filters, each times its link's weight."""

    own: Array
    """K: |E f_kk|^2."""
    variance: Array
    """K: Var f_kk."""
    leak: Array
    """K x K: E|f_ki|^2, with 0 for i = k."""
    norm: Array
    """K: E|u_k|^2."""


class Slots:
    """Each UE's links side by side, K x J, for J the most that a UE has. Spare slots are not `used`."""

    def __init__(self, links: np.ndarray) -> None:
        width = max(1, int(links.sum(axis=1).max()))
        limits.check_links(len(links), width)
        self.links = links
        self.rrh = np.argsort(~links, axis=1, kind="stable")[:, :width]
        self.used = self.pack(links)

    def pack(self, dense: np.ndarray) -> np.ndarray:
        return np.take_along_axis(dense, self.rrh, axis=1)

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        dense = np.zeros(self.links.shape, packed.dtype)
        dense[self.links] = packed[self.used]
        return dense


def lsfd_weights(second: Array, mean: Array, links: Array) -> Array:
    """K x J: the weights a = G^-1 E g_kk with which the uplink adds up a UE's local filters.

    Args:
        second: K x J x J, G = sum over i in S_k of p_i E[g_ki g_ki^H] + diag E|v|^2.
        mean: K x J, E g_kk.
        links: K x J in [0, 1]. A weak link counts as one with more noise.
    """
    xp = namespace(second)
    eye = identity(second.shape[-1], second)
    scale = like(ratio(links, real(xp.linalg.diagonal(second))), second)  # this also evens out the rows
    return xp.linalg.solve(eye + scale[..., None] * second * (1 - eye), (scale * mean)[..., None])[..., 0]


class ExactMoments:
    """The matched filter's, for K x M `links` in [0, 1]. With `slots`, it keeps only those of the links."""

    def __init__(self, estimates: Estimates, links: Array, slots: Slots | None = None) -> None:
        self._links = links
        self._slots = slots
        copies = estimates.copies
        together = like(estimates.groups.together[:, None], estimates.known)
        self.mean = copies * together * self._inner(estimates.factor, estimates.known)  # K x J x K
        self.variance = copies * real(self._inner(estimates.covariance, estimates.channel))
        self._norms = copies * trace(estimates.covariance)

    def norms(self) -> Array:
        """K x M: E|v|^2."""
        return self._norms

    def lsfd(self, powers: Array) -> Array:
        """K x M weights, for the K uplink `powers`."""
        second, own = self.lsfd_system(powers)
        weights = lsfd_weights(second, own, self._packed(self._links))
        return weights if self._slots is None else self._slots.unpack(weights)

    def lsfd_system(self, powers: Array) -> tuple[Array, Array]:
        """The `second` and `mean` that `lsfd_weights` takes."""
        xp = namespace(self.mean)
        ues = powers.shape[-1]
        suppressed = (neighbours(self._links) * powers[..., None, :])[..., None, :]  # K x 1 x K
        noise = xp.sum(suppressed * self.variance, axis=-1) + self._packed(self._norms)
        coherent = (suppressed * self.mean) @ xp.conj(self.mean).mT
        second = coherent + noise[..., None] * identity(noise.shape[-1], noise)
        own = xp.sum(self.mean * identity(ues, noise)[:, None, :], axis=-1)
        return second, own

    def coupling(self, weights: Array) -> Coupling:
        """For K x M link weights."""
        xp = namespace(self.mean)
        packed = self._packed(weights)[..., None, :]
        coherent = abs2(xp.conj(like(packed, self.mean)) @ self.mean)[..., 0, :]
        scattered = (abs2(packed) @ self.variance)[..., 0, :]
        leak = (coherent + scattered) * (1 - identity(coherent.shape[-1], coherent))
        norm = xp.sum(abs2(weights) * self._norms, axis=-1)
        return Coupling(xp.linalg.diagonal(coherent), xp.linalg.diagonal(scattered), leak, norm)

    def _packed(self, dense: Array) -> Array:
        return dense if self._slots is None else self._slots.pack(dense)

    def _inner(self, left: Array, right: Array) -> Array:
        """[k, j, i] = tr(left_km^H right_im), for m the RRH of UE k's slot j."""
        xp = namespace(left)
        ues, rrhs = left.shape[-4:-2]
        rows = xp.moveaxis(xp.conj(flat(left, 2)), -3, -2)
        columns = xp.moveaxis(flat(right, 2), -3, -1)
        if self._slots is None:
            return xp.moveaxis(rows @ columns, -3, -2)
        step = max(1, _CHUNK // (ues * rrhs))
        rrh = self._slots.rrh
        result = np.empty((*rrh.shape, ues), left.dtype)
        for first in range(0, ues, step):
            chunk = slice(first, first + step)
            products = rows[:, chunk] @ columns  # M x step x K
            places = np.arange(len(rrh[chunk]))[:, None]
            result[chunk] = products[rrh[chunk], places]
        return result
