"""What a planner that is told the physics sees around each UE: its RRHs, its neighbours, and how they meet.

An array is K x C, a UE by its strongest RRHs, or K x P x C, with its nearest UEs between. So the cost grows
with K, and not with K^2 M.
"""

from typing import NamedTuple

import numpy as np

from agents.planner.features import columns
from agents.planner.view import View, nearest_ues, strongest
from agents.scales import TINY, level, share, share_level
from tpa_env.extend import kernel

OUTLOOK = 15  # how many features `Outlook` has
_RRHS, _UES = 60, 40  # three times the usual kappa_u, and four times the usual budget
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


class Outlook(NamedTuple):
    """What each link would add to its UE's SINR, to first order and as a share of that SINR."""

    worth: np.ndarray
    """K x C."""
    floor: np.ndarray
    """K x C: Z, the RRH's noise and estimation errors."""
    features: np.ndarray
    """K x C x OUTLOOK."""


class Surroundings:
    """One network's, before any choice is made.

    Attributes:
        rrhs, ues: K x C and K x P indices. A UE is not its own neighbour.
        power: A transmitter's, over an RRH's budget.
        gain: K x M, the SNR at that power. A UE that G leaves out has none.
        matrices: The correlation, if there is any, as K x M x 2 N^2 real numbers.
        alignment: K x P x C: tr(R_k R_j) / tr(R_k R_k), for unit gains. It is 1 without correlation, and
            near 0 for two UEs that the RRH sees at different angles.
    """

    def __init__(self, seen: View) -> None:
        net, radio = seen.net, seen.net.radio
        self.seen, self.rrhs, self.ues = seen, strongest(seen.gain, _RRHS), nearest_ues(seen, _UES)
        self._others = self.ues[:, :, None] * net.rrhs + self.rrhs[:, None]
        self.power = radio.uplink_power_w / radio.data_power_w if seen.physics.uplink else 1.0
        self.gain = seen.gain.astype(float) * self.power * seen.topology.max(1, keepdims=True)
        self.pilot_power = radio.pilot_power_w / (radio.data_power_w * self.power)
        self.allowed = self.links(seen.topology)

        self.matrices: np.ndarray | None = None
        self.alignment, focus = np.ones((1, 1, 1), np.float32), np.ones(1, np.float32)
        if net.correlation is not None:
            rows = self.matrices = np.ascontiguousarray(net.correlation).reshape(*net.shape, -1).view(float)
            own = _alignment(rows, np.arange(net.ues)[:, None], self.rrhs)
            self.alignment, focus = _alignment(rows, self.ues, self.rrhs) / own, own[:, 0] / net.antennas
        shares = (share(self.gain, axis) / _USUAL_SHARE for axis in (1, 0))
        self._fixed = [
            *(level(self.links(part)) for part in (self.gain, *shares)),
            self.allowed,
            np.log(focus),
        ]

    def links(self, matrix: np.ndarray) -> np.ndarray:
        """From K x M to K x C."""
        return np.take_along_axis(matrix, self.rrhs, 1).astype(np.float32)

    def others(self, matrix: np.ndarray) -> np.ndarray:
        """From K x M to K x P x C: each neighbour's entries at a UE's RRHs."""
        return matrix.astype(np.float32).take(self._others)

    def outlook(self, quality: np.ndarray, on: np.ndarray) -> Outlook:
        """For K x M estimates of this `quality`, with the K x C links `on` by shares from 0 to 1.

        It is the slope of the uplink's SINR, with each antenna taken alone; by duality it also serves a
        downlink whose powers are free. With Z_m = 1 + sum_j gain_jm (1 - quality_jm), and the estimates'
        strength tau = N gain quality / Z, UE k hears RRH m with the clarity

            1 / c_km = 1 + sum over j != k of left_kj tau_jm / N,    SINR_k = sum_m on_km c_km tau_km.

        A local filter leaves all of UE j. A centralised one leaves 1 / left_kj = 1 + sum_m on_km c_km tau_jm,
        so a link helps twice: it brings signal, and it shows the filter an interferer to cancel.
        """
        antennas, floor = self.seen.net.antennas, 1 + (self.gain * (1 - quality)).sum(0)
        tau = (antennas * self.gain * quality / floor).astype(np.float32)
        own, near = self.links(tau), self.others(tau)
        far = tau.sum(0, dtype=float)[self.rrhs] - own - near.sum(1, dtype=float)
        far = np.maximum(far, 0).astype(np.float32)

        cancels = self.seen.physics.centralised
        left, clarity = np.ones(self.ues.shape, np.float32), np.ones_like(own)
        for _ in range(_ROUNDS if cancels else 1):
            if cancels:
                left = 1 / (1 + _over_rrhs(near, on * clarity))
            clarity = 1 / (1 + (far + _over_ues(near, left)) / antennas)
        sinr = (on * clarity * own).sum(1, keepdims=True) + TINY
        signal = clarity * own / sinr
        # The slope of SINR_k in 1 / left_kj, and through it in each link.
        nuisance = cancels * left**2 * _over_rrhs(near, on * clarity * signal) / antennas
        cancelling = clarity * _over_ues(near, nuisance)
        # How much of that cancelling is one link's alone: the slope then overstates a gain, and hides a loss.
        alone = clarity**2 * _over_ues(near * near, nuisance * left) / (cancelling + TINY)
        aligned = _over_ues(near * self.alignment, left) / (_over_ues(near, left) + TINY)

        worth, floors = signal + cancelling, floor[self.rrhs].astype(np.float32)
        stake = np.bincount(self.rrhs.ravel(), (on * worth / np.log(2 + sinr)).ravel(), len(floor))
        levels = (self.links(quality), clarity, floors, sinr, stake[self.rrhs], alone)
        features = (*self._fixed, *map(level, levels), share_level(signal), share_level(cancelling), on)
        return Outlook(worth, floors, columns(*features, aligned))


def _over_rrhs(near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """K x P: K x P x C summed with K x C weights."""
    return (near @ weights[:, :, None])[..., 0]


def _over_ues(near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """K x C: K x P x C summed with K x P weights."""
    return (weights[:, None] @ near)[:, 0]
