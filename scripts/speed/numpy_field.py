"""The field's ergodic rates as one would write them in NumPy: baselines for the speed benchmark.

They take one pilot for each UE, all of them served, and the default power rules. All draws go through
each matrix product at once, in complex128, and the centralised filters solve for the UEs, not the antennas.
"""

import numpy as np

from tpa_env import Assignment, Network, Physics


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().mT


def _abs2(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def numpy_field_rates(
    net: Network, plan: Assignment, physics: Physics, channels: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """`channels` is K x M x N x draws, in the units of `Fading`, and `noise` is T x M x N x draws."""
    radio, links, pilot = net.radio, plan.links, plan.pilots.argmax(axis=1)
    energy, power = (w / radio.data_power_w for w in (len(noise) * radio.pilot_power_w, radio.uplink_power_w))
    covariance, eye = (net.beta * radio.data_snr)[..., None, None] * net.correlation, np.eye(net.antennas)
    psi = eye + energy * np.tensordot(plan.pilots.T, covariance, 1)
    taps = np.sqrt(energy) * covariance @ np.linalg.inv(psi)[pilot]
    known = np.sqrt(energy) * taps @ covariance
    estimates = taps @ (np.sqrt(energy) * np.tensordot(plan.pilots.T, channels, 1) + noise)[pilot]
    error, near = covariance - known, links @ links.T

    centralised = physics.processing in ("p-mmse", "mmse")
    if centralised:
        filters = _centralised(estimates, error, links, near | (physics.processing == "mmse"), power)
    else:
        filters = _local(estimates, error, links, power) if physics.processing == "lp-mmse" else estimates
    if physics.direction == "downlink":
        norms = np.trace(known, axis1=2, axis2=3).real if physics.processing == "mr" else _norms(filters)
        shares = _shares(physics.processing, net.beta * links, norms * links)
        own, leak = _coupled(filters * np.sqrt(shares / np.maximum(norms, 1e-300))[..., None, None], channels)
        sinr = own / (leak.sum(axis=1) - own + 1)
    elif centralised:
        own, leak = _coupled(filters, estimates)
        unknown = (filters.conj() * ((eye + power * error.sum(axis=0)) @ filters)).real.sum(axis=(1, 2))
        sinr = own / (leak.sum(axis=2) - own + unknown.T / power)
    else:
        weights = np.zeros(links.shape, complex)
        for k, rrhs in enumerate(links):
            if physics.processing == "mr":
                heard = np.einsum(
                    "mab,mba->m", known[k, rrhs], eye + power * covariance[near[k]].sum(0)[rrhs]
                )
                means = np.einsum(
                    "mab,imab->mi", taps[k, rrhs].conj(), covariance[pilot == pilot[k]][:, rrhs]
                )
                means = np.sqrt(energy) * means * near[k, pilot == pilot[k]]
                second, mean = (
                    np.diag(heard) + power * means @ _adjoint(means),
                    np.einsum("maa->m", known[k, rrhs]),
                )
            else:
                passed = np.einsum("mnd,imnd->mid", filters[k, rrhs].conj(), channels[:, rrhs])
                suppressed, mean = passed[:, near[k]].reshape(len(passed), -1), passed[:, k].mean(axis=1)
                second = power * suppressed @ _adjoint(suppressed) / passed.shape[2] + np.diag(
                    _norms(filters[k, rrhs])
                )
            weights[k, rrhs] = np.linalg.solve(second, mean)
        filters = filters * weights[..., None, None]
        own, leak = _coupled(filters, channels)
        sinr = own / (leak.sum(axis=2) - own + _abs2(filters).sum(axis=(1, 2)).T / power)
    return (1 - len(noise) / radio.frame) * np.log2(1 + sinr).mean(axis=0)


def _norms(filters: np.ndarray) -> np.ndarray:
    return _abs2(filters).sum(axis=-2).mean(axis=-1)


def _coupled(filters: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """|v_k^H h_k|^2, draws x K, and |v_k^H h_i|^2, draws x K x K."""
    v, h = (
        np.moveaxis(part, 3, 0).reshape(part.shape[3], len(part), -1).copy() for part in (filters, channels)
    )
    leak = _abs2(v.conj() @ h.mT)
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
    filters, (_, _, antennas, draws) = np.zeros_like(estimates), estimates.shape
    by_rrh = np.ascontiguousarray(estimates.transpose(1, 2, 3, 0))  # M x N x draws x K
    for k, (rrhs, suppressed) in enumerate(zip(links, suppresses, strict=True)):
        stacked = by_rrh[rrhs] if suppressed.all() else by_rrh[rrhs].compress(suppressed, axis=3)
        inverse = np.linalg.inv(np.eye(antennas) + power * error[suppressed].sum(axis=0)[rrhs])
        scaled = inverse @ stacked.reshape(len(stacked), antennas, -1)
        stacked, scaled = (
            part.reshape(-1, draws, suppressed.sum()).swapaxes(0, 1) for part in (stacked, scaled)
        )
        unit = np.eye(suppressed.sum())
        solved = np.linalg.solve(unit / power + _adjoint(stacked) @ scaled, unit[:, [suppressed[:k].sum()]])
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
