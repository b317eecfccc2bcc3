"""What an agent sees. `-v1` has all of `-v0`'s keys, and adds `physics`, `correlation` and `rates`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from tpa_env.envs.state import State
from tpa_env.network.network import Network
from tpa_env.physics import encoding
from tpa_env.physics.settings import Physics
from tpa_env.plan.rules import Rules

Observation = dict[str, np.ndarray]

STATUS_SIZE = 11
_DB_PER_UNIT = 100
_HIGHEST_RATE = 256  # in bit/s/Hz; past what the limits on gains, powers and noise allow


class Observer:
    """Turns the state of a batch into observations of one `version`."""

    def __init__(
        self, state: State, rules: Rules, physics: Physics, version: int, rates: np.ndarray | None
    ) -> None:
        self._state, self._rules, self._physics = state, rules, physics
        self._version, self._rates = version, rates
        count, ues, rrhs = state.remaining.shape
        self._beta = np.zeros((count, ues, rrhs), np.float32)
        self._status = np.zeros((count, STATUS_SIZE), np.float32)
        self._physics_code = np.zeros((count, encoding.SIZE), np.float32)
        self._correlation = np.zeros((count if version else 0, ues, 2 * rrhs), np.float32)
        self._any_correlation = False

    def space(self) -> spaces.Dict:
        (ues, rrhs), budget = self._beta.shape[1:], self._rules.max_pilots
        boxes: dict[str, Any] = {
            "beta": spaces.Box(-1, 1, (ues, rrhs), np.float32),
            "remaining": spaces.Box(0, 1, (ues, rrhs), np.int8),
            "open_links": spaces.Box(0, 1, (ues, rrhs), np.int8),
            "link_pilot": spaces.Box(-1, budget - 1, (ues, rrhs), self._state.link_pilot.dtype.type),
            "pilots": spaces.Box(0, 1, (ues, budget), np.int8),
            "status": spaces.Box(0, 1, (STATUS_SIZE,), np.float32),
        }
        if self._version:
            boxes["physics"] = spaces.Box(0, 1, (encoding.SIZE,), np.float32)
            boxes["correlation"] = spaces.Box(-1, 1, (ues, 2 * rrhs), np.float32)
        if self._rates is not None:
            boxes["rates"] = spaces.Box(0, _HIGHEST_RATE, (ues,), np.float32)
        return spaces.Dict(**boxes)

    def start(self, b: int, net: Network) -> None:
        """Work out what stays the same throughout episode `b`."""
        self._beta[b] = _scaled_gains(net)
        self._status[b] = _status(net, self._rules, self._state.topology[b], self._physics)
        if self._version:
            self._physics_code[b] = encoding.encode(self._physics, net.radio)
            self._any_correlation |= net.correlation is not None
            if self._any_correlation:
                self._correlation[b] = _neighbour_correlation(net)

    def observe(self, b: int | slice) -> Observation:
        """Fresh copies of what one episode shows, or a slice of them."""
        state, status = self._state, self._status[b].copy()
        status.T[0] = state.ledger["pilot"][b] / self._rules.max_pilots
        shown = {
            "beta": self._beta[b].copy(),
            "remaining": state.remaining[b].copy(),
            "open_links": state.open_links[b].copy(),
            "link_pilot": state.link_pilot[b].copy(),
            "pilots": state.pilots[b].copy(),
            "status": status,
        }
        if self._version:
            kept = self._correlation[b]  # the largest array by far, and new zeros cost less than a copy
            shown["physics"] = self._physics_code[b].copy()
            shown["correlation"] = kept.copy() if self._any_correlation else np.zeros(kept.shape, np.float32)
        if self._rates is not None:
            shown["rates"] = self._rates[b].astype(np.float32)
        return shown


def _scaled_gains(net: Network) -> np.ndarray:
    """K x M: each link's SNR at an RRH's full power, in hundreds of dB, within [-1, 1]. No path is -1."""
    return 10 * np.log10(np.clip(net.beta * net.radio.data_snr, 1e-10, 1e10)) / _DB_PER_UNIT


def _status(net: Network, rules: Rules, topology: np.ndarray, physics: Physics) -> list[float]:
    radio = net.radio
    return [
        0,  # closed pilots over the budget, which `observe` fills in
        1 / rules.max_pilots,
        1 / (rules.kappa or np.inf),
        1 / (rules.kappa_u or np.inf),
        rules.induced,
        np.count_nonzero(topology) / topology.size,
        1 / net.antennas,
        1 / radio.frame,
        radio.pilot_power_w / (radio.pilot_power_w + radio.data_power_w),
        *encoding.encode_power(physics),
    ]


def _neighbour_correlation(net: Network) -> np.ndarray:
    """K x 2M: each link's (R[0, 1] + R[1, 2] + ...) / N, within the unit disc, as real and imaginary part.

    For a linear array its phase gives the UE's direction, and its size how narrow the scattering is.
    It has two axes, as Stable-Baselines3 takes any array with three for an image.
    """
    total = np.zeros(net.shape, complex)
    if net.correlation is not None:
        for antenna in range(net.antennas - 1):
            total += net.correlation[:, :, antenna, antenna + 1]
    return total.view(float) / net.antennas
