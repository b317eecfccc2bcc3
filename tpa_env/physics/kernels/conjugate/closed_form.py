"""The closed-form rates, as sums over RRHs: a changed link costs one RRH's terms, not the network's.

With f_kj the effective channel of UE j's beam at UE k, and powers over noise,

    uatf:       SINR_k = E[f_kk]^2 / (sum_{j != k} E|f_kj|^2 + Var f_kk + 1)
    surrogate:  the same without Var f_kk
"""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.conjugate.beams import PilotPhase, beams
from tpa_env.physics.model import rate

payload = kernel(rate.payload)


@kernel
def add_rrh(
    mean: np.ndarray,
    scatter: np.ndarray,
    gain: np.ndarray,
    link_pilot: np.ndarray,
    phase: PilotPhase,
    power: int,
    uatf: bool,
    sign: float,
) -> None:
    """Add one RRH's terms, or with `sign` -1 take them back, for one antenna and unit power.

    `mean[j, k]` sums E[f_kj], and `scatter[k]` the variances that count against UE k.
    """
    ues, taps, _, share = beams(gain, link_pilot, phase, power)
    spent = 0.0
    for i, j in enumerate(ues):
        spent += share[i]
        amplitude = sign * np.sqrt(share[i] * phase.energy)
        for t in range(taps.shape[1]):
            if taps[i, t] != 0:
                weight = amplitude * taps[i, t]
                for k in range(len(gain)):
                    mean[j, k] += weight * phase.sent[t, k] * gain[k]
        if not uatf:
            scatter[j] -= sign * share[i] * gain[j]
    for k in range(len(gain)):
        scatter[k] += sign * spent * gain[k]


@kernel
def sum_rrhs(
    mean: np.ndarray,
    scatter: np.ndarray,
    gains: np.ndarray,
    pilot_by_rrh: np.ndarray,
    phase: PilotPhase,
    power: int,
    uatf: bool,
) -> None:
    """Fill `mean` and `scatter` afresh. `gains` and `pilot_by_rrh` are RRH by UE."""
    mean.fill(0)
    scatter.fill(0)
    for m in range(len(gains)):
        add_rrh(mean, scatter, gains[m], pilot_by_rrh[m], phase, power, uatf, 1.0)


@kernel
def sinr(own: float, coherent: float, scatter: float, data_snr: float, antennas: int) -> float:
    """From one antenna's E[f_kk], sum of E[f_kj]^2 over j != k, and variances."""
    return antennas * own**2 / (antennas * coherent + max(scatter, 0.0) + 1 / data_snr)


@kernel
def efficiency(own: float, coherent: float, scatter: float, data_snr: float, antennas: int) -> float:
    return np.log2(1 + sinr(own, coherent, scatter, data_snr, antennas))


@kernel
def spectral_efficiency(mean: np.ndarray, scatter: np.ndarray, data_snr: float, antennas: int) -> np.ndarray:
    """log2(1 + SINR) of each UE."""
    ues = len(scatter)
    result = np.zeros(ues)
    for j in range(ues):
        others = result[j]  # a UE's own beam is no interference
        for k in range(ues):
            result[k] += mean[j, k] ** 2
        result[j] = others
    for k in range(ues):
        result[k] = efficiency(mean[k, k], result[k], scatter[k], data_snr, antennas)
    return result
