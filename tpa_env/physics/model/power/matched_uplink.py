"""`fair` for the matched filter's uplink surrogate, whose LSFD weights follow the powers.

The weights are the best for `uatf` among the UEs of S_k, and not for the surrogate. So choosing powers and
weights in turn stops short, and the gradient has to count how the weights move. For one UE k, let
A_i = E[g_ki g_ki^H] and m = E g_kk over its links, and N = diag E|v|^2. Then

    w = G^-1 m,    G = N + sum over i in S_k of p_i A_i,
    SINR = p_k |w^H m|^2 / (w^H H w),    H = N + sum over i != k of p_i A_i,

    d log SINR / d p_i = [i = k] / p_k - [i != k] w^H A_i w / (w^H H w) - [i in S_k] 2 Re(y^H A_i w),
    y = G^-1 (m / (w^H m) - H w / (w^H H w)).
"""

import numpy as np

from tpa_env.physics.model.arrays import ratio
from tpa_env.physics.model.filters.base import neighbours
from tpa_env.physics.model.moments import ExactMoments, Slots, lsfd_weights
from tpa_env.physics.model.rate import FAIR_FLOOR, log_rates

_LEAST_LOG_SHARE = -30.0
_TOLERANCE = 1e-7


def fair(moments: ExactMoments, slots: Slots, budget: float, share: float) -> np.ndarray:
    """K powers up to `budget` that maximise the sum of log(rate + floor). `share` is as in `optimised`."""
    from scipy.optimize import minimize  # slow to import, and rarely needed

    heard = (slots.links & (moments.norms() > 0)).any(axis=1)

    def powers_of(log_shares: np.ndarray) -> np.ndarray:
        return np.where(heard, budget * np.exp(log_shares), 0.0)

    def loss(log_shares: np.ndarray) -> tuple[float, np.ndarray]:
        sinr, elasticity = sinr_and_elasticity(moments, slots, powers_of(log_shares))
        rates = share * np.log2(1 + sinr)
        slope = share / np.log(2) * sinr / ((1 + sinr) * (rates + FAIR_FLOOR))  # in log SINR
        return -log_rates(rates).sum(), -slope @ elasticity

    bounds = [(_LEAST_LOG_SHARE, 0.0)] * len(heard)
    result = minimize(loss, np.zeros(len(heard)), jac=True, method="L-BFGS-B", bounds=bounds, tol=_TOLERANCE)
    return powers_of(result.x)


def sinr_and_elasticity(
    moments: ExactMoments, slots: Slots, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The K SINRs, and K x K: d log SINR_k / d log p_i."""
    used = slots.used.astype(float)
    eye = np.eye(len(powers))
    second, own = moments.lsfd_system(powers)
    weights = lsfd_weights(second, own, used)  # w, K x J
    coherent = weights[:, None] @ moments.mean.conj()  # K x 1 x K
    applied = moments.mean * coherent + moments.variance * weights[..., None]  # A_i w, K x J x K

    def through(vectors: np.ndarray) -> np.ndarray:
        """K x K: Re(x^H A_i w), for each UE's vector x."""
        return (vectors.conj()[:, None] @ applied)[:, 0].real

    others = (1 - eye) * powers
    unwanted = (applied @ others[..., None])[..., 0] + slots.pack(moments.norms()) * weights  # H w
    noise = (weights.conj() * unwanted).sum(axis=1, keepdims=True).real
    signal = (weights.conj() * own).sum(axis=1, keepdims=True).real
    adjoint = lsfd_weights(second, ratio(own, signal) - ratio(unwanted, noise), used)  # y

    counted = neighbours(slots.links.astype(float)) * powers
    elasticity = eye - others * ratio(through(weights), noise) - 2 * counted * through(adjoint)
    return powers * ratio(signal**2, noise)[:, 0], elasticity
