"""The first stage: from pilots to channel estimates.

RRH m receives y = sqrt(e) sum_k x_k (x) h_km + noise on its T correlators and N antennas, where x_k is UE k's
row of pilots and (x) the Kronecker product: the paper's (7). Every estimator is linear in y. With

    Psi = E[y y^H] = I + e sum_k x_k x_k^T (x) R_km,    U Psi U^H = I,

an estimate is F z for the white z = U y, and the LMMSE estimate has F = E[h z^H].

Throughout the physics, gains are over the noise at an RRH's full power, so powers are shares of that. A
matrix is n x n: n is N, or 1 for uncorrelated fading, whose N antennas are copies of each other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.physics.model.arrays import (
    Array,
    adjoint,
    flat,
    identity,
    like,
    namespace,
    product,
    ratio,
    whitener,
)

_LEAST_WEIGHT = 2.0**-30  # of the largest: 180 dB down, and its square is still within single precision


def covariances(net: Network) -> np.ndarray:
    """K x M x n x n: each channel's covariance R."""
    gains = (net.beta * net.radio.data_snr)[..., None, None]
    return gains if net.correlation is None else gains * net.correlation


def pilot_energy(tau_p: Array, ues: int, pilot_power: Array, squares: Array) -> Array:
    """e = tau_p K rho_p / sum(x^2), the paper's (4): the K UEs' pilot power is pooled among those who send.

    `squares` is sum(x^2), and e is on the scale of `pilot_power`. The kernels compile this function too.
    """
    return tau_p * ues * pilot_power / (squares + (squares == 0))


def in_range(pilots: np.ndarray, link_pilot: np.ndarray | None = None) -> np.ndarray:
    """The K x T `pilots`, scaled so that their squares neither overflow nor underflow.

    Pooling cancels a common factor, and one that is a power of 2 changes no digit. A row that is fainter
    than `_LEAST_WEIGHT`, and so lost in the noise, is raised to it. With `link_pilot`, so is each weight
    that a link names, for the estimators that divide by it.
    """
    weights = np.abs(pilots[pilots != 0])
    if weights.size == 0 or (weights.min() >= _LEAST_WEIGHT and weights.max() <= 1):
        return pilots
    _, exponents = np.frexp(np.abs(pilots).max(axis=1, keepdims=True))
    _, top = np.frexp(weights.max())
    _, least = np.frexp(_LEAST_WEIGHT)
    scaled = np.ldexp(pilots, np.maximum(-top, least - exponents))
    if link_pilot is not None:
        ues, rrhs = np.nonzero(link_pilot >= 0)
        named = ues, link_pilot[ues, rrhs]
        scaled[named] = np.copysign(np.maximum(np.abs(scaled[named]), _LEAST_WEIGHT), pilots[named])
    return scaled


def sent_pilots(pilots: Array, radio: Radio, tau_p: Array) -> Array:
    """K x T: sqrt(e) X, the paper's (3)."""
    xp = namespace(pilots)
    power = radio.pilot_power_w / radio.data_power_w
    energy = pilot_energy(tau_p, pilots.shape[-2], power, xp.sum(pilots**2, axis=(-2, -1)))
    return pilots * xp.sqrt(energy)[..., None, None]


class Groups(NamedTuple):
    """Psi's blocks, of W pilots each. W is 1 if each UE sends one pilot, and else all T are one group."""

    group: np.ndarray
    """K: each UE's."""
    sent: Array
    """K x W: sqrt(e) x_k, on the pilots of the UE's group."""

    @classmethod
    def of(cls, sent: np.ndarray) -> "Groups":
        """From the K x T pilots times sqrt(e)."""
        sends = sent != 0
        own = sent.sum(axis=1, keepdims=True)
        if np.count_nonzero(sends) > np.count_nonzero(own):  # some UE sends several pilots
            return cls.one(sent)
        return cls(sends.argmax(axis=1), own)

    @classmethod
    def one(cls, sent: Array) -> "Groups":
        return cls(np.zeros(sent.shape[-2], int), sent)

    @property
    def members(self) -> np.ndarray:
        """Groups x K, boolean."""
        return np.arange(self.group.max() + 1)[:, None] == self.group

    @property
    def together(self) -> np.ndarray:
        """K x K: whether two UEs' estimates can depend on each other."""
        return self.group[:, None] == self.group

    def spread(self, blocks: Array) -> Array:
        """From groups x M x a x b to each UE's, ready to broadcast."""
        return blocks if blocks.shape[-4] == 1 else blocks[..., self.group, :, :, :]


@dataclass(frozen=True)
class Estimates:
    """What is known before any fading is drawn. Each array is K x M matrices."""

    groups: Groups
    copies: int
    """N / n: by how much a trace falls short."""
    channel: Array
    """R, n x n."""
    whitener: Array
    """U, (W n) x (W n), for each group in place of each UE."""
    known: Array
    """E[h z^H], n x (W n)."""
    factor: Array
    """F, n x (W n)."""

    @cached_property
    def covariance(self) -> Array:
        """B = F F^H, the estimate's."""
        return product(self.factor, adjoint(self.factor))

    @cached_property
    def error(self) -> Array:
        """C, the covariance of the channel less its estimate. For LMMSE it is R - B."""
        if self.factor is self.known:
            return self.channel - self.covariance
        shared = product(self.known, adjoint(self.factor))
        return self.channel - shared - adjoint(shared) + self.covariance

    def noise(self, powers: Array) -> Array:
        """M x n x n: Z = I + sum of p_i C_i, all that an RRH hears and has no estimate of."""
        unknown = namespace(powers).sum(powers[..., None, None, None] * self.error, axis=-4)
        return identity(unknown.shape[-1], unknown) + unknown

    @property
    def taps(self) -> Array:
        """F U, n x (W n): the estimate is this times y."""
        return product(self.factor, self.groups.spread(self.whitener))


def joint(channel: Array, groups: Groups, antennas: int) -> Estimates:
    """The LMMSE estimate of every channel, from all pilots. `channel` is R."""
    xp = namespace(channel)
    ues, rrhs, size, _ = channel.shape[-4:]
    width = groups.sent.shape[-1]
    limits.check_estimators(ues, rrhs, size, width)
    sent = like(groups.sent, channel)
    members = like(groups.members, channel)

    # Psi, as one product over the UEs: (groups W W) x K times K x (M n n).
    outer = members[:, None, None, :] * sent.mT[..., None, :, None, :] * sent.mT[..., None, None, :, :]
    heard = xp.reshape(outer, (*outer.shape[:-4], -1, ues)) @ flat(channel, 3)
    heard = xp.reshape(heard, (*heard.shape[:-2], -1, width, width, rrhs, size, size))
    heard = xp.moveaxis(heard, (-5, -4), (-4, -2))  # groups x M x W x n x W x n
    heard = xp.reshape(heard, (*heard.shape[:-4], width * size, width * size))
    whitening = whitener(identity(width * size, channel) + heard)

    cross = flat(sent[..., None, None, :, None] * channel[..., None, :], 2)  # E[h y^H] = sqrt(e) x^T (x) R
    known = product(cross, groups.spread(adjoint(whitening)))
    return Estimates(groups, antennas // size, channel, whitening, known, known)


def per_link(lmmse: Estimates, link_pilot: np.ndarray, estimator: str, coded: bool) -> Estimates:
    """The estimators that need a link's pilot. Without a link the estimate is 0.

    `per-pilot` is MMSE on that pilot's output alone, the paper's (8). `ls` divides that output by the pilot,
    or in a coded plan inverts the pilots of the RRH's linked UEs.
    """
    groups = lmmse.groups
    channel = lmmse.channel
    linked = link_pilot >= 0
    ues, rrhs, size, _ = channel.shape
    width = groups.sent.shape[1]
    place = np.clip(link_pilot, 0, width - 1)  # within the group
    listens = (place[..., None] == np.arange(width)) & linked[..., None]
    own = np.where(listens, groups.sent[:, None], 0.0)  # K x M x W
    colouring = np.linalg.inv(lmmse.whitener)  # y = colouring z

    if estimator == "per-pilot":
        psi = (colouring @ adjoint(colouring)).reshape(-1, rrhs, width, size, width, size)
        own_psi = psi[groups.group[:, None], np.arange(rrhs), place, :, place]
        weights = own
        matrices = channel @ np.linalg.inv(own_psi)
    elif estimator == "ls" and coded:
        weights = _zero_forcing(groups, linked)
        matrices = np.eye(size)
    elif estimator == "ls":
        weights = np.divide(1, own, out=np.zeros_like(own), where=own != 0)
        matrices = np.eye(size)
    else:
        raise TpaError(f"the estimator {estimator} has no formula")
    taps = (weights[:, :, None, :, None] * matrices[..., None, :]).reshape(ues, rrhs, size, -1)
    factor = product(taps, groups.spread(colouring))
    return Estimates(groups, lmmse.copies, channel, lmmse.whitener, lmmse.known, factor)


def _zero_forcing(groups: Groups, linked: np.ndarray) -> np.ndarray:
    """K x M x W: at each RRH, the pseudo-inverse of its linked UEs' pilots."""
    width = groups.sent.shape[1]
    weights = np.zeros((*linked.shape, width))
    for m in np.flatnonzero(linked.any(axis=0)):
        users = np.flatnonzero(linked[:, m])
        rows = (groups.members.T[users, :, None] * groups.sent[users, None]).reshape(len(users), -1)
        _check_independent(rows)
        inverse = np.linalg.pinv(rows).T.reshape(len(users), -1, width)
        weights[users, m] = inverse[np.arange(len(users)), groups.group[users]]
    return weights


def _check_independent(pilots: np.ndarray) -> None:
    """The rows of one RRH's linked UEs, for `ls` in a coded plan."""
    if np.linalg.matrix_rank(_directions(pilots)) < len(pilots):
        raise TpaError("the ls estimator needs linearly independent pilots at each RRH of a coded plan")


def worst_condition(pilots: np.ndarray, links: np.ndarray) -> float:
    """The largest condition number of the rows of one RRH's linked UEs: infinite if they outnumber T."""
    if links.sum(axis=0).max() > pilots.shape[1]:
        return np.inf
    directions = _directions(pilots)
    return max(np.linalg.cond(directions[linked]) for linked in links.T if linked.any())


def _directions(pilots: np.ndarray) -> np.ndarray:
    """Each row over its largest weight, as its scale has no say in what it depends on."""
    return ratio(pilots, np.abs(pilots).max(axis=1, keepdims=True))
