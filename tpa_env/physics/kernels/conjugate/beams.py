"""Channel estimation and conjugate beamforming at one RRH.

RRH m's correlators give r = sqrt(p) sum_k g_k x_k + noise, whose covariance is R = I + p X' diag(beta) X.
Every estimator is linear: the estimate of g_k is sqrt(gamma) u'r, with taps u scaled so that u'Ru = 1.
The three estimators and the three power rules are those of `model.estimate` and `model.power.fixed`.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.codes import CODED_LS, EQUAL, JOINT, LS, PER_PILOT, PROPORTIONAL, SQRT
from tpa_env.physics.model import estimate

pilot_energy = kernel(estimate.pilot_energy)


class PilotPhase(NamedTuple):
    """What all RRHs share while the pilots are sent."""

    sent: np.ndarray
    """T x K: X transposed, without unused pilots."""
    energy: float
    """p = tau_p eta_p."""
    mixed: bool
    """Whether a UE sends several pilots. If none does, R is diagonal."""
    estimator: int


@kernel
def pilot_phase(sent: np.ndarray, pilot_snr: float, tau_p: int, estimator: int) -> PilotPhase:
    """From the T x K pilots. A `tau_p` of 0 means T."""
    count, ues = sent.shape
    squares = 0.0
    pilots = np.zeros(ues)  # how many each UE sends
    for t in range(count):
        for k in range(ues):
            squares += sent[t, k] ** 2
            pilots[k] += sent[t, k] != 0
    mixed = False
    for k in range(ues):
        mixed |= pilots[k] > 1
    energy = pilot_energy(tau_p or count, ues, pilot_snr, squares)
    return PilotPhase(sent, energy, mixed, estimator)


@kernel
def claim(power: int, gain: Any, variance: Any) -> Any:
    """A link's claim on its RRH's power. Each link gets its claim over the sum of the RRH's claims."""
    if power == PROPORTIONAL:
        return variance
    if power == SQRT:
        return np.sqrt(gain)
    return 1.0 if power == EQUAL else np.nan


@kernel
def _solve(matrix: np.ndarray, sides: np.ndarray, least_pivot: float) -> None:
    """Replace `sides` by inverse(matrix) sides. LAPACK's overhead outweighs these sizes.

    Elimination needs no pivoting, as `matrix` is positive definite. It is overwritten.
    """
    size, width = sides.shape
    for i in range(size):
        inverse = 1 / max(matrix[i, i], least_pivot)
        for j in range(i + 1, size):
            factor = matrix[i, j] * inverse
            if factor != 0:  # most are 0, as few UEs send any two given pilots
                for n in range(np.uint64(j), np.uint64(size)):  # unsigned: no test for negative indices
                    matrix[j, n] -= factor * matrix[i, n]
                for column in range(width):
                    sides[j, column] -= factor * sides[i, column]
            matrix[i, j] = factor
        for column in range(width):
            sides[i, column] *= inverse
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            factor = matrix[i, j]
            if factor != 0:
                for column in range(width):
                    sides[i, column] -= factor * sides[j, column]


@kernel
def _covariance(gain: np.ndarray, phase: PilotPhase) -> np.ndarray:
    sent = phase.sent
    covariance = np.zeros((len(sent), len(sent)))
    for t in range(len(sent)):
        for s in range(0 if phase.mixed else t, t + 1):
            total = 0.0
            for k in range(len(gain)):
                total += gain[k] * sent[t, k] * sent[s, k]
            covariance[t, s] = covariance[s, t] = phase.energy * total + (t == s)
    return covariance


@kernel
def _zero_forcing(sent: np.ndarray, ues: np.ndarray) -> np.ndarray:
    """The pseudo-inverse of the linked UEs' pilots."""
    gram = np.zeros((len(ues), len(ues)))
    taps = np.empty((len(ues), len(sent)))
    for t in range(len(sent)):
        for i, k in enumerate(ues):
            taps[i, t] = sent[t, k]
            for j in range(len(ues)):
                gram[i, j] += sent[t, k] * sent[t, ues[j]]
    _solve(gram, taps, 1e-300)
    return taps


@kernel
def beams(
    gain: np.ndarray, link_pilot: np.ndarray, phase: PilotPhase, power: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One RRH's n beams, from its K gains and K link pilots.

    Returns:
        The linked UEs; n x T taps u; each estimate's variance gamma; each beam's share of the power.
    """
    sent = phase.sent
    estimator = phase.estimator
    ues = np.empty(len(gain), np.int64)
    count = 0
    for ue in range(len(gain)):
        ues[count] = ue
        count += link_pilot[ue] >= 0  # without a branch, which the processor could not predict
    ues = ues[:count]
    taps = np.zeros((len(ues), len(sent)))
    variance = np.empty(len(ues))
    share = np.empty(len(ues))
    if len(ues) == 0:
        return ues, taps, variance, share

    covariance = _covariance(gain, phase)
    solves = estimator == JOINT and phase.mixed  # which overwrites the covariance
    if estimator == CODED_LS:
        taps = _zero_forcing(sent, ues)
    elif solves:
        columns = np.empty((len(sent), len(ues)))
        for t in range(len(sent)):
            for i in range(len(ues)):
                columns[t, i] = sent[t, ues[i]]
        _solve(covariance, columns, 1.0)
        for i in range(len(ues)):
            for t in range(len(sent)):
                taps[i, t] = columns[t, i]
    elif estimator in (JOINT, PER_PILOT, LS):
        for i, k in enumerate(ues):
            t = link_pilot[k]
            taps[i, t] = 1 / sent[t, k] if estimator == LS else sent[t, k] / covariance[t, t]
    else:
        raise ValueError("unknown estimator")

    unbiased = estimator in (LS, CODED_LS)
    claims = 0.0
    for i, k in enumerate(ues):
        output = 0.0  # u'Ru, before the taps are scaled
        for t in range(len(sent)):
            if solves:
                output += taps[i, t] * sent[t, k]  # R times these taps is x_k
            elif taps[i, t] != 0:
                for s in range(len(sent)):
                    output += taps[i, t] * covariance[t, s] * taps[i, s]
        scale = 1 / np.sqrt(output)
        for t in range(len(sent)):
            taps[i, t] *= scale
        variance[i] = output / phase.energy if unbiased else output * phase.energy * gain[k] ** 2
        share[i] = claim(power, gain[k], variance[i])
        claims += share[i]
    for i in range(len(ues)):
        share[i] = share[i] / claims if claims > 0 else 0.0
    return ues, taps, variance, share
