"""The paper's rate by Monte Carlo: the mean of log2(1 + |f_kk|^2 / (1 + sum_{j != k} |f_kj|^2))."""

from typing import TYPE_CHECKING

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.conjugate.beams import PilotPhase, beams
from tpa_env.physics.kernels.lanes import WIDTH, abs2, add_product, load, real, store, zero
from tpa_env.physics.kernels.links import correlate, couple, rows_of

if TYPE_CHECKING:
    from tpa_env.physics.fading import Fading

_FACTORS = 8  # under one logarithm: as many single-precision numbers cannot overflow a double


@kernel
def _precoders(
    gains: np.ndarray,
    pilot_by_rrh: np.ndarray,
    phase: PilotPhase,
    power: int,
    link: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each link's T taps, times the root of its share of the power, to row `link[k, m]` of `out`."""
    for m in range(len(gains)):
        linked, taps, _, share = beams(gains[m], pilot_by_rrh[m], phase, power)
        for i in range(len(linked)):
            for t in range(taps.shape[1]):
                out[link[linked[i], m], t] = taps[i, t] * np.sqrt(share[i])


@kernel
def _transmit(
    received: np.ndarray, antenna: np.ndarray, pilots: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Each row's beamforming coefficient in each realisation."""
    beam = np.empty((len(antenna), 2, WIDTH), np.float32)
    for row in range(len(antenna)):
        total = zero(beam)
        for place in range(pilots.shape[1]):
            heard = load(received, (pilots[row, place], antenna[row]))
            total = add_product(total, weights[row, place], heard)
        store(beam, (row,), total)
    return beam


@kernel
def _log_sums(own: np.ndarray, leak: np.ndarray, draws: int) -> np.ndarray:
    """Each UE's sum of log(1 + SINR) over the first `draws` lanes, from what `couple` returns."""
    sums = np.empty(len(own))
    sinr = np.empty((1, WIDTH), np.float32)
    for k in range(len(own)):
        unwanted = real(zero(own)) + 1.0
        for j in range(len(own)):
            unwanted += load(leak, (j, k))
        store(sinr, (0,), abs2(load(own, (k,))) / unwanted)
        sums[k] = 0.0
        for first in range(0, draws, _FACTORS):
            excess = 0.0  # the product of 1 + SINR, less 1, which keeps the digits of a tiny SINR
            for lane in range(first, min(first + _FACTORS, draws)):
                excess += sinr[0, lane] * (1.0 + excess)
            sums[k] += np.log1p(excess)
    return sums


def mean_efficiency(
    fading: "Fading",
    gains: np.ndarray,
    pilot_by_rrh: np.ndarray,
    phase: PilotPhase,
    power: int,
    antennas: int,
    data_snr: float,
) -> np.ndarray:
    """Each UE's mean of log2(1 + SINR). `gains` and `pilot_by_rrh` are RRH by UE."""
    links = pilot_by_rrh.T >= 0
    start, antenna = rows_of(links, antennas)
    taps = np.empty((links.sum(), len(phase.sent)))
    link_numbers = np.cumsum(links).reshape(links.shape) - 1
    _precoders(gains, pilot_by_rrh, phase, power, link_numbers, taps)
    taps = (taps / np.sqrt(antennas)).astype(np.float32).repeat(antennas, axis=0)
    # Most rows listen to one pilot, so keep just the taps that are not 0.
    most = np.count_nonzero(taps, axis=1).max()
    pilots = np.argsort(taps == 0, axis=1, kind="stable")[:, :most].copy()
    taps = np.take_along_axis(taps, pilots, axis=1)
    sent = (phase.sent * np.sqrt(phase.energy / data_snr)).astype(np.float32)

    def sums(index: int) -> list[np.ndarray]:
        channels, noise, draws = fading.block(index, len(sent))
        beam = _transmit(correlate(channels, noise, sent), antenna, pilots, taps)
        own, leak = couple(channels, beam, start, antenna, fading.ahead(index))
        return [_log_sums(own, leak, draws)]

    (nats,) = fading.mean(sums)
    return nats / np.log(2)
