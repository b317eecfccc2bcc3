"""What a batch of plans looks like to the code that rates it."""

from typing import NamedTuple, Protocol

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.settings import ESTIMATORS, RRH_POWER_RULES, Physics

_REALS = "pilot_snr", "data_snr", "uplink_share"
_WHOLE = "ues", "frame", "antennas", "power", "estimator", "tau_p", "uatf"
CONSTANTS = np.dtype((np.record, [(name, "f8") for name in _REALS] + [(name, "i8") for name in _WHOLE]))
"""One network's and its physics', as a kernel takes them. A `tau_p` of 0 means T."""


class Constants:
    """A `table` of `CONSTANTS`, with a row for each of `count` networks."""

    def __init__(self, physics: Physics, count: int) -> None:
        self.table = np.zeros(count, CONSTANTS)
        self._physics = physics
        self._last: list[object] = [None] * count

    def load(self, slot: int, net: Network) -> None:
        radio = net.radio
        physics = self._physics
        key = radio, net.ues, net.antennas
        if self._last[slot] == key:
            return
        self._last[slot] = key
        row = {
            "pilot_snr": radio.pilot_snr,
            "data_snr": radio.data_snr,
            "uplink_share": radio.uplink_power_w / radio.data_power_w,
            "ues": net.ues,
            "frame": radio.frame,
            "antennas": net.antennas,
            "power": RRH_POWER_RULES.index(physics.rrh_power_rule),
            "estimator": ESTIMATORS.index(physics.estimator),
            "tau_p": physics.tau_p or 0,
            "uatf": physics.uatf,
        }
        self.table[slot] = tuple(row[name] for name in _REALS + _WHOLE)


class Batch(NamedTuple):
    """B plans, which the caller changes in place. A network with fewer than K UEs has the first rows."""

    slots: np.ndarray  # B: which of the loaded networks each plan is for
    pilots: np.ndarray  # B x K x T
    link_pilot: np.ndarray  # B x K x M
    new_link: np.ndarray  # B: k M + m if only that link is new since the plan's last update, and else -1
    rates: np.ndarray  # B x K: where the answers go


class Route(Protocol):
    """One way to rate plans. It has room for B networks, of which several plans may share one."""

    def load(self, slot: int, net: Network, seed: int) -> None: ...

    def update(self, batch: Batch, wanted: np.ndarray) -> None:
        """Write the rates of the `wanted` plans, which are B flags."""
