"""Each UE's neighbourhood: its strongest RRHs, its nearest UEs, and what each of its links is worth.

An array is K x C, a UE by its strongest RRHs, or K x P x C, with its nearest UEs between. So the cost grows
with K, and not with K^2 M.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.core.scales import TINY, columns, level, share, share_level
from agents.designed.view import View, strongest
from tpa_env.extend import kernel, strongest_first

WORTH_FEATURES = 15
_RRHS = 60  # three times the usual kappa_u
_UES = 40  # four times the usual budget
_USUAL_SHARE = 0.01  # of a link in its UE's or its RRH's gain
_ROUNDS = 6  # of the fixed point. More change no link's rank by much


@kernel
def _alignment(matrices: np.ndarray, ues: np.ndarray, rrhs: np.ndarray) -> np.ndarray:
    """K x P x C: tr(R_km R_jm). Each Hermitian matrix is a row of its real and imaginary parts."""
    traces = np.empty((*ues.shape, rrhs.shape[1]), np.float32)
    for k in range(len(ues)):
        for p, j in enumerate(ues[k]):
            for c, m in enumerate(rrhs[k]):
                total = 0.0
                for i in range(matrices.shape[2]):
                    total += matrices[k, m, i] * matrices[j, m, i]
                traces[k, p, c] = total
    return traces


class LinkWorth(NamedTuple):
    """What each link would add to its UE's SINR, to first order and as a share of that SINR."""

    worth: np.ndarray  # K x C
    floor: np.ndarray  # K x C: Z, the RRH's noise and estimation errors
    features: np.ndarray  # K x C x WORTH_FEATURES


class Neighbourhood:
    """One network's, before any choice is made.

    Attributes:
        rrhs, ues: K x C and K x P indices. A UE is not its own neighbour.
        gain: K x M, the SNR at a transmitter's full power. A UE that G leaves out has none.
        alignment: K x P x C: tr(R_k R_j) / tr(R_k R_k), for unit gains. It is 1 without correlation, and
            near 0 for two UEs that the RRH sees at different angles.
    """

    def __init__(self, view: View) -> None:
        net = view.net
        radio = net.radio
        self.view = view
        self.rrhs = strongest(view.gain, _RRHS)
        self.ues = view.nearest_ues(_UES)
        self._others = self.ues[:, :, None] * net.rrhs + self.rrhs[:, None]
        power = radio.uplink_power_w / radio.data_power_w if view.physics.uplink else 1.0
        self.gain = view.gain.astype(float) * power * view.topology.max(1, keepdims=True)
        self.pilot_power = radio.pilot_power_w / (radio.data_power_w * power)
        self.allowed = self.links(view.topology)

        self.alignment = np.ones((1, 1, 1), np.float32)
        focus = np.ones(1, np.float32)  # tr(R_k R_k) / N
        if net.correlation is not None:
            rows = np.ascontiguousarray(net.correlation).reshape(*net.shape, -1).view(float)
            own = _alignment(rows, np.arange(net.ues)[:, None], self.rrhs)
            self.alignment = _alignment(rows, self.ues, self.rrhs) / own
            focus = own[:, 0] / net.antennas
        self._fixed_features = {
            "snr": level(self.links(self.gain)),
            "share_at_ue": level(self.links(share(self.gain, 1) / _USUAL_SHARE)),
            "share_at_rrh": level(self.links(share(self.gain, 0) / _USUAL_SHARE)),
            "allowed": self.allowed,
            "log_focus": np.log(focus),
        }

    def links(self, matrix: np.ndarray) -> np.ndarray:
        """From K x M to K x C."""
        return np.take_along_axis(matrix, self.rrhs, 1).astype(np.float32)

    def others(self, matrix: np.ndarray) -> np.ndarray:
        """From K x M to K x P x C: each neighbour's entries at a UE's RRHs."""
        return matrix.astype(np.float32).take(self._others)

    def link_worth(self, quality: np.ndarray, on: np.ndarray) -> LinkWorth:
        """For K x M estimates of this `quality`, with the K x C links `on` by shares from 0 to 1.

        It is the slope of the uplink's SINR, with each antenna taken alone; by duality it also serves a
        downlink whose powers are free. With Z_m = 1 + sum_j gain_jm (1 - quality_jm), and the estimates'
        strength tau = N gain quality / Z, UE k hears RRH m with the clarity

            1 / c_km = 1 + sum over j != k of left_kj tau_jm / N,    SINR_k = sum_m on_km c_km tau_km.

        A local filter leaves all of UE j. A centralised one leaves 1 / left_kj = 1 + sum_m on_km c_km tau_jm,
        so a link helps twice: it brings signal, and it shows the filter an interferer to cancel.
        """
        antennas = self.view.net.antennas
        floor = 1 + (self.gain * (1 - quality)).sum(0)
        tau = (antennas * self.gain * quality / floor).astype(np.float32)
        own = self.links(tau)
        near = self.others(tau)
        far = tau.sum(0, dtype=float)[self.rrhs] - own - near.sum(1, dtype=float)
        far = np.maximum(far, 0).astype(np.float32)

        cancels = self.view.physics.centralised
        left = np.ones(self.ues.shape, np.float32)
        clarity = np.ones_like(own)
        for _ in range(_ROUNDS if cancels else 1):
            if cancels:
                left = 1 / (1 + _over_rrhs(near, on * clarity))
            clarity = 1 / (1 + (far + _over_ues(near, left)) / antennas)
        sinr = (on * clarity * own).sum(1, keepdims=True) + TINY
        signal = clarity * own / sinr
        # The slope of SINR_k in 1 / left_kj, and through it in each link.
        slope = np.zeros_like(left)
        if cancels:
            slope = left**2 * _over_rrhs(near, on * clarity * signal) / antennas
        cancelling = clarity * _over_ues(near, slope)
        # How much of that cancelling is one link's alone: the slope then overstates a gain, and hides a loss.
        cancelling_alone = clarity**2 * _over_ues(near * near, slope * left) / (cancelling + TINY)

        worth = signal + cancelling
        floors = floor[self.rrhs].astype(np.float32)
        rrh_worth = np.bincount(self.rrhs.ravel(), (on * worth / np.log(2 + sinr)).ravel(), len(floor))
        features = columns(
            **self._fixed_features,
            quality=level(self.links(quality)),
            clarity=level(clarity),
            floor=level(floors),
            sinr=level(sinr),
            rrh_worth=level(rrh_worth[self.rrhs]),
            cancelling_alone=level(cancelling_alone),
            signal=share_level(signal),
            cancelling=share_level(cancelling),
            on=on,
            interferers_alignment=_over_ues(near * self.alignment, left) / (_over_ues(near, left) + TINY),
        )
        return LinkWorth(worth, floors, features)

    def link_rule(self, priority: np.ndarray, far: bool = True) -> Callable[[np.ndarray], np.ndarray]:
        """From K pilot numbers to `link_pilot`, for K x C priorities, which are sorted once.

        The near links go by `priority`, and then the `far` ones by gain, while the rules allow.
        """
        net = self.view.net
        caps = self.view.caps
        topology = self.view.topology > 0
        index = np.arange(net.ues)[:, None] * net.rrhs + self.rrhs
        order = index.ravel()[np.argsort(-priority.ravel(), kind="stable")]
        if far:
            rest = topology.flatten()
            rest[order] = False
            order = np.concatenate([order, net.link_order[rest[net.link_order]]])
        return lambda pilot: strongest_first(order, topology, np.repeat(pilot[:, None], net.rrhs, 1), caps)


def _over_rrhs(near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """K x P: K x P x C summed with K x C weights."""
    return (near @ weights[:, :, None])[..., 0]


def _over_ues(near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """K x C: K x P x C summed with K x P weights."""
    return (weights[:, None] @ near)[:, 0]
