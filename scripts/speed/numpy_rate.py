"""The ergodic rate as one would write it in NumPy: the speed benchmark's baseline."""

import numpy as np

from tpa_env import Assignment, Network


def numpy_rates(net: Network, plan: Assignment, realizations: int = 1000, seed: int = 0) -> np.ndarray:
    """For one antenna, one pilot for each UE, and proportional power."""
    rng = np.random.default_rng(seed)
    beta = net.beta
    radio = net.radio
    count = plan.pilots_used
    pilot = plan.pilots.argmax(axis=1)
    energy = count * net.ues * radio.pilot_snr / plan.pilots.sum()

    def normals(rows: int) -> np.ndarray:
        return rng.standard_normal((realizations, rows, 2 * net.rrhs)).view(np.complex128)

    channels = normals(net.ues) * np.sqrt(beta / 2)
    received = np.sqrt(energy) * plan.pilots.T @ channels + normals(count) * np.sqrt(0.5)
    tap = np.sqrt(energy) * beta / (1 + energy * (plan.pilots.T @ beta)[pilot]) * plan.links
    spent = (np.sqrt(energy) * beta * tap).sum(axis=0)
    beams = received.conj()[:, pilot] * (tap * np.sqrt(radio.data_snr / np.maximum(spent, 1e-300)))
    effective = channels @ beams.swapaxes(1, 2)
    power = effective.real**2 + effective.imag**2
    signal = power.diagonal(axis1=1, axis2=2)
    sinr = signal / (1 + power.sum(axis=2) - signal)
    return (1 - count / radio.frame) * np.log2(1 + sinr).mean(axis=0)
