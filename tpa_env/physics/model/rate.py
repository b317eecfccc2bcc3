"""The last stage: from what the filters pass to SINRs and rates.

With f_ki = u_k^H h_i, for UE k's weighted filter u_k and UE i's channel, and noise of power 1,

    downlink:  SINR_k = |f_kk|^2 / (sum over j != k of |f_jk|^2 + 1)
    uplink:    SINR_k = p_k |f_kk|^2 / (sum over i != k of p_i |f_ki|^2 + u_k^H Z u_k)

Z is I, or where f is taken on the estimates, I + sum of p_i C_i. `ergodic` is the mean of log2(1 + SINR)
over draws. `uatf` has |E f_kk|^2 on top, means below, and counts Var f_kk as interference. The matched
filter's `surrogate` leaves that variance out: a receiver that knows its channel does not suffer from it.

The ergodic downlink is the paper's (16) and (17). In the book, the centralised uplink is (5.4) and (5.5), and
`uatf` is Theorem 5.4 in the local uplink and Theorem 6.1 in the downlink.
"""

from typing import NamedTuple

from tpa_env.physics.model.arrays import Array, namespace, ratio
from tpa_env.physics.model.moments import Coupling

FAIR_FLOOR = 0.01
"""Added to each rate in `fair_rate`, so that an unserved UE costs much, but not everything."""


class Reception(NamedTuple):
    """The powers at each UE in the downlink. `kernels.conjugate.closed_form.efficiency` is its twin."""

    signal: Array
    interference: Array
    noise: Array = 1

    @property
    def unwanted(self) -> Array:
        return self.interference + self.noise

    @property
    def sinr(self) -> Array:
        return self.signal / self.unwanted


def downlink_sinr(own: Array, leak: Array, extra: Array = 0.0) -> Array:
    """K x draws, from |f_kk|^2, K x draws, and |f_jk|^2, K x K x draws. `extra` adds to the noise."""
    return Reception(own, namespace(leak).sum(leak, axis=-3) + extra).sinr


def uplink_sinr(powers: Array, own: Array, leak: Array, noise: Array) -> Array:
    """K x draws, from the K powers, and the others as in the downlink. `noise` is u^H Z u."""
    interference = (powers[..., None, None, :] @ leak)[..., 0, :]
    return ratio(powers[..., None] * own, interference + noise)


def closed_form(coupling: Coupling, uatf: bool, powers: Array | None = None) -> Array:
    """log2(1 + SINR) under `uatf` or `surrogate`: in the uplink given `powers`, else in the downlink."""
    # The moments stand in for a single draw.
    own = coupling.own[..., None]
    leak = coupling.leak[..., None]
    norm = coupling.norm[..., None]
    variance = coupling.variance[..., None] if uatf else 0.0
    if powers is None:
        sinr = downlink_sinr(own, leak, variance)
    else:
        sinr = uplink_sinr(powers, own, leak, norm + powers[..., None] * variance)
    return namespace(sinr).log2(1 + sinr[..., 0])


def payload(pilots: Array, frame: int) -> Array:
    """The share of the frame that is left for data, 1 - T / N_c."""
    return (1 - pilots / frame) * (pilots < frame)


def log_rates(rates: Array) -> Array:
    """log(rate + 0.01) of each rate, for NumPy or torch. Their mean is the logarithm of the fair rate."""
    return namespace(rates).log(rates + FAIR_FLOOR)


def fair_rate(rates: Array) -> Array:
    """exp(mean(log(rate + 0.01))) over the last axis. `kernels.objectives` has its twin."""
    xp = namespace(rates)
    return xp.exp(xp.mean(log_rates(rates), axis=-1))
