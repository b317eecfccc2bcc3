"""What each link would add to its UE's SINR, to first order, where links cost no power.

It is the slope of the uplink's SINR, with each antenna taken alone. By duality it also serves a downlink
whose powers are free. With Z_m = 1 + sum_j gain_jm (1 - quality_jm), and the estimates' strength
tau = N gain quality / Z, RRH m is worth c_km of a quiet one to UE k:

    1 / c_km = 1 + sum over j != k of left_kj tau_jm / N,    SINR_k = sum_m on_km c_km tau_km.

A local filter leaves all of UE j. A centralised one leaves 1 / left_kj = 1 + sum_m on_km c_km tau_jm,
so there a link helps twice: it brings signal, and it shows the filter an interferer to cancel.
"""

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.relaxed.beams import soft_estimates
from tpa_env.physics.settings import Physics

_ROUNDS = 6  # of the fixed point. More change no link's rank by much
_TINY = 1e-20
_LARGEST_SNR = 1e10  # products of gains then stay within single precision


class Slopes:
    """For one network, and the K x T one-hot pilots `sends`."""

    def __init__(self, net: Network, physics: Physics, sends: np.ndarray) -> None:
        radio = net.radio
        power = radio.uplink_power_w if physics.uplink else radio.data_power_w
        gain = np.minimum(net.beta * (power / radio.noise_w), _LARGEST_SNR) * sends.sum(axis=1, keepdims=True)
        quality = soft_estimates(gain, sends, radio.pilot_power_w / power).quality
        floor = 1 + (gain * (1 - quality)).sum(axis=0)
        self._tau = (net.antennas * gain * quality / floor).astype(np.float32)
        self._antennas = net.antennas
        self._centralised = physics.centralised
        self._others = 1 - np.eye(net.ues, dtype=np.float32)

    def worth(self, on: np.ndarray) -> np.ndarray:
        """K x M shares of each UE's SINR, when the K x M links are `on` by shares from 0 to 1."""
        tau = self._tau
        on = on.astype(np.float32)
        left = self._others
        efficiency = np.ones_like(tau)  # c, the multiuser efficiency
        for _ in range(_ROUNDS if self._centralised else 1):
            if self._centralised:
                left = self._others / (1 + (on * efficiency) @ tau.T)
            efficiency = self._antennas / (self._antennas + left @ tau)
        heard = efficiency * tau
        signal = heard / ((on * heard).sum(axis=1, keepdims=True) + _TINY)
        if not self._centralised:
            return signal
        # N times the slope of SINR_k in 1 / left_kj.
        suppression = left**2 * ((on * efficiency * signal) @ tau.T)
        return signal + efficiency * (suppression @ tau) / self._antennas
