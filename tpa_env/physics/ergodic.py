"""The paper's rate by Monte Carlo: the mean of log2(1 + |f_kk|^2 / (1 + sum_{j != k} |f_kj|^2))."""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.beams import Training, beams
from tpa_env.physics.fading import Fading


@kernel
def _precoders(
    gains: np.ndarray, link_pilots: np.ndarray, training: Training, power: int, antennas: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One row per link and antenna, grouped by UE: where each UE's rows start, the antenna, the taps."""
    rrhs, ues = gains.shape
    start = np.zeros(ues + 1, np.int64)
    for k in range(ues):
        start[k + 1] = start[k]
        for m in range(rrhs):
            start[k + 1] += antennas * (link_pilots[m, k] >= 0)
    free = start.copy()
    antenna, weights = np.empty(start[-1], np.int64), np.empty((start[-1], len(training.sent)), np.float32)
    for m in range(rrhs):
        linked, taps, _, share = beams(gains[m], link_pilots[m], training, power)
        for i, k in enumerate(linked):
            for n in range(antennas):
                antenna[free[k]] = m * antennas + n
                for t in range(taps.shape[1]):
                    weights[free[k], t] = taps[i, t] * np.sqrt(share[i] / antennas)
                free[k] += 1
    return start, antenna, weights


@kernel
def correlate(channels: np.ndarray, noise: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Each antenna's correlator outputs. `sent` is T x K, scaled to the pilot power."""
    received = noise.copy()
    for t in range(len(sent)):
        total = received[t].reshape(-1)
        for k in range(len(channels)):
            if sent[t, k] != 0:
                amplitude, channel = sent[t, k], channels[k].reshape(-1)
                for i in range(len(total)):
                    total[i] += amplitude * channel[i]
    return received


@kernel
def _transmit(received: np.ndarray, antenna: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's beamforming coefficient in each realisation."""
    width = received.shape[-1]
    beam = np.zeros((len(antenna), 2, width), np.float32)
    for row, a in enumerate(antenna):
        for t in range(len(received)):
            weight = weights[row, t]
            if weight != 0:
                for r in range(width):
                    beam[row, 0, r] += weight * received[t, a, 0, r]
                    beam[row, 1, r] += weight * received[t, a, 1, r]
    return beam


@kernel
def _sinr(channels: np.ndarray, beam: np.ndarray, start: np.ndarray, antenna: np.ndarray) -> np.ndarray:
    """K x realisations. Nearly all of the time goes into the innermost loop."""
    ues, width = len(channels), channels.shape[-1]
    signal, noise = np.zeros((ues, width), np.float32), np.ones((ues, width), np.float32)
    real, imag = np.zeros(width, np.float32), np.zeros(width, np.float32)
    for k in range(ues):
        g = channels[k]
        for j in range(ues):
            for row in range(start[j], start[j + 1]):
                a, b = np.uint64(antenna[row]), np.uint64(row)  # unsigned: no test for negative indices
                for r in range(width):
                    real[r] += g[a, 0, r] * beam[b, 0, r] + g[a, 1, r] * beam[b, 1, r]
                    imag[r] += g[a, 1, r] * beam[b, 0, r] - g[a, 0, r] * beam[b, 1, r]
            total = signal if j == k else noise
            for r in range(width):
                total[k, r] += real[r] * real[r] + imag[r] * imag[r]
                real[r] = imag[r] = 0
    return signal / noise


def total_efficiency(
    fading: Fading,
    gains: np.ndarray,
    link_pilots: np.ndarray,
    training: Training,
    power: int,
    antennas: int,
    data_snr: float,
) -> np.ndarray:
    """Each UE's log2(1 + SINR), summed over the realisations. `gains` and `link_pilots` are RRH by UE."""
    start, antenna, weights = _precoders(gains, link_pilots, training, power, antennas)
    sent = (training.sent * np.sqrt(training.energy / data_snr)).astype(np.float32)
    total = np.zeros(gains.shape[1])
    for channels, noise in fading.blocks(len(sent)):
        beam = _transmit(correlate(channels, noise, sent), antenna, weights)
        total += np.log1p(_sinr(channels, beam, start, antenna), dtype=np.float64).sum(axis=1)
    return total / np.log(2)
