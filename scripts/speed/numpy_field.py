"""The field's ergodic rates as one would write them in NumPy: baselines for the speed benchmark.

They take one pilot for each UE, all of them served, and the default power rules. All draws go through
each matrix product at once, in complex128, and the centralised filters solve for the UEs, not the antennas.
"""

from typing import NamedTuple

import numpy as np

from tpa_env import Assignment, Network, Physics
from tpa_env.physics.fading import Fading


class Estimation(NamedTuple):
    """What the RRHs know. All but `estimates` are K x M x N x N."""

    estimates: np.ndarray  # K x M x N x draws
    taps: np.ndarray  # from a received pilot to the estimate
    covariance: np.ndarray  # of the channel
    known: np.ndarray  # the covariance of its estimate
    error: np.ndarray  # and of that estimate's error


def drawn_fading(net: Network, pilots: int, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """The channels and the pilots' noise that a `Scorer` draws from seed 0, for `numpy_field_rates`."""

    def joined(blocks: list[np.ndarray]) -> np.ndarray:
        parts = np.concatenate(blocks, axis=-1).astype(float)
        real, imaginary = np.moveaxis(parts, 2, 0)
        return (real + 1j * imaginary).reshape(len(parts), net.rrhs, -1, draws)

    blocks = list(Fading(net, draws, 0).blocks(pilots))
    return joined([channels for channels, *_ in blocks]), joined([noise for _, noise, *_ in blocks])


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().mT


def _abs2(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def numpy_field_rates(
    net: Network, plan: Assignment, physics: Physics, channels: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """`channels` is K x M x N x draws, in the units of `Fading`, and `noise` is T x M x N x draws."""
    radio = net.radio
    links = plan.links
    energy = len(noise) * radio.pilot_power_w / radio.data_power_w
    power = radio.uplink_power_w / radio.data_power_w
    estimation = _estimate(net, plan, energy, channels, noise)
    estimates = estimation.estimates

    centralised = physics.processing in ("p-mmse", "mmse")
    if centralised:
        suppresses = (links @ links.T) | (physics.processing == "mmse")
        filters = _centralised(estimates, estimation.error, links, suppresses, power)
    elif physics.processing == "lp-mmse":
        filters = _local(estimates, estimation.error, links, power)
    else:
        filters = estimates

    if physics.direction == "downlink":
        if physics.processing == "mr":
            norms = np.trace(estimation.known, axis1=2, axis2=3).real
        else:
            norms = _norms(filters)
        shares = _shares(physics.processing, net.beta * links, norms * links)
        beams = filters * np.sqrt(shares / np.maximum(norms, 1e-300))[..., None, None]
        own, leak = _coupled(beams, channels)
        sinr = own / (leak.sum(axis=1) - own + 1)
    elif centralised:
        own, leak = _coupled(filters, estimates)
        disturbance = np.eye(net.antennas) + power * estimation.error.sum(axis=0)
        unknown = (filters.conj() * (disturbance @ filters)).real.sum(axis=(1, 2))
        sinr = own / (leak.sum(axis=2) - own + unknown.T / power)
    else:
        if physics.processing == "mr":
            weights = _exact_weights(estimation, plan, energy, power)
        else:
            weights = _sampled_weights(filters, channels, links, power)
        filters = filters * weights[..., None, None]
        own, leak = _coupled(filters, channels)
        sinr = own / (leak.sum(axis=2) - own + _abs2(filters).sum(axis=(1, 2)).T / power)
    return (1 - len(noise) / radio.frame) * np.log2(1 + sinr).mean(axis=0)


def _estimate(
    net: Network, plan: Assignment, energy: float, channels: np.ndarray, noise: np.ndarray
) -> Estimation:
    """The MMSE estimates sqrt(e) R Psi^-1 y, where Psi is the covariance of the received pilot y."""
    pilot = plan.pilots.argmax(axis=1)
    covariance = (net.beta * net.radio.data_snr)[..., None, None] * net.correlation
    psi = np.eye(net.antennas) + energy * np.tensordot(plan.pilots.T, covariance, 1)
    taps = np.sqrt(energy) * covariance @ np.linalg.inv(psi)[pilot]
    known = np.sqrt(energy) * taps @ covariance
    received = np.sqrt(energy) * np.tensordot(plan.pilots.T, channels, 1) + noise
    return Estimation(taps @ received[pilot], taps, covariance, known, covariance - known)


def _exact_weights(estimation: Estimation, plan: Assignment, energy: float, power: float) -> np.ndarray:
    """K x M: the large-scale fading decoding of `mr`, whose moments have a closed form."""
    covariance = estimation.covariance
    eye = np.eye(covariance.shape[-1])
    pilot = plan.pilots.argmax(axis=1)
    links = plan.links
    near = links @ links.T
    weights = np.zeros(links.shape, complex)
    for k, rrhs in enumerate(links):
        known = estimation.known[k, rrhs]
        sharers = pilot == pilot[k]
        received = eye + power * covariance[near[k]].sum(0)[rrhs]
        heard = np.einsum("mab,mba->m", known, received)
        means = np.einsum("mab,imab->mi", estimation.taps[k, rrhs].conj(), covariance[sharers][:, rrhs])
        means = np.sqrt(energy) * means * near[k, sharers]
        second_moment = np.diag(heard) + power * means @ _adjoint(means)
        weights[k, rrhs] = np.linalg.solve(second_moment, np.einsum("maa->m", known))
    return weights


def _sampled_weights(
    filters: np.ndarray, channels: np.ndarray, links: np.ndarray, power: float
) -> np.ndarray:
    """The same for any local filter, with the moments taken over the draws."""
    near = links @ links.T
    draws = channels.shape[-1]
    weights = np.zeros(links.shape, complex)
    for k, rrhs in enumerate(links):
        passed = np.einsum("mnd,imnd->mid", filters[k, rrhs].conj(), channels[:, rrhs])
        suppressed = passed[:, near[k]].reshape(len(passed), -1)
        noise = np.diag(_norms(filters[k, rrhs]))
        second_moment = power * suppressed @ _adjoint(suppressed) / draws + noise
        weights[k, rrhs] = np.linalg.solve(second_moment, passed[:, k].mean(axis=1))
    return weights


def _norms(filters: np.ndarray) -> np.ndarray:
    return _abs2(filters).sum(axis=-2).mean(axis=-1)


def _coupled(filters: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """|v_k^H h_k|^2, draws x K, and |v_k^H h_i|^2, draws x K x K."""

    def by_draw(vectors: np.ndarray) -> np.ndarray:
        return np.moveaxis(vectors, 3, 0).reshape(vectors.shape[3], len(vectors), -1).copy()

    leak = _abs2(by_draw(filters).conj() @ by_draw(channels).mT)
    return leak.diagonal(axis1=1, axis2=2), leak


def _local(estimates: np.ndarray, error: np.ndarray, links: np.ndarray, power: float) -> np.ndarray:
    filters = np.zeros_like(estimates)
    for m in np.flatnonzero(links.any(axis=0)):
        heard = estimates[links[:, m], m].T.copy()  # draws x N x UEs
        matrix = np.eye(heard.shape[1]) / power + error[links[:, m], m].sum(axis=0) + heard @ _adjoint(heard)
        filters[links[:, m], m] = np.linalg.solve(matrix, heard).T
    return filters


def _centralised(
    estimates: np.ndarray, error: np.ndarray, links: np.ndarray, suppresses: np.ndarray, power: float
) -> np.ndarray:
    """v_k = Z^-1 H (I / p + H^H Z^-1 H)^-1 e_k."""
    filters = np.zeros_like(estimates)
    _, _, antennas, draws = estimates.shape
    by_rrh = np.ascontiguousarray(estimates.transpose(1, 2, 3, 0))  # M x N x draws x K
    for k, (rrhs, suppressed) in enumerate(zip(links, suppresses, strict=True)):
        stacked = by_rrh[rrhs] if suppressed.all() else by_rrh[rrhs].compress(suppressed, axis=3)
        inverse = np.linalg.inv(np.eye(antennas) + power * error[suppressed].sum(axis=0)[rrhs])
        scaled = inverse @ stacked.reshape(len(stacked), antennas, -1)
        count = suppressed.sum()
        stacked = stacked.reshape(-1, draws, count).swapaxes(0, 1)  # H: draws x antennas x UEs
        scaled = scaled.reshape(-1, draws, count).swapaxes(0, 1)  # Z^-1 H
        unit = np.eye(count)
        place = np.count_nonzero(suppressed[:k])  # UE k's, among those that it suppresses
        solved = np.linalg.solve(unit / power + _adjoint(stacked) @ scaled, unit[:, [place]])
        filters[k, rrhs] = (scaled @ solved).T.reshape(-1, antennas, draws)
    return filters


def _shares(processing: str, gains: np.ndarray, norms: np.ndarray) -> np.ndarray:
    if processing in ("mr", "lp-mmse"):
        claims = norms if processing == "mr" else np.sqrt(gains)
        return claims / np.maximum(claims.sum(axis=0), 1e-300)
    parts = norms / norms.sum(axis=1, keepdims=True)
    wish = (gains.sum(axis=1) * parts.max(axis=1)) ** -0.5
    load = (wish * parts.max(axis=1)) @ (gains > 0)
    return parts * (wish / ((gains > 0) * load).max(axis=1))[:, None]
