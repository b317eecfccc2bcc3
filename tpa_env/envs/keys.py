"""The keys of an observation: their spaces, and the values of those that depend on the network alone."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from tpa_env.envs.games.base import pilot_type
from tpa_env.errors import TpaError, choice
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.physics import encoding
from tpa_env.physics.settings import Physics
from tpa_env.plan.rules import Rules

Observation = dict[str, np.ndarray]

_DB_PER_UNIT = 100
_HIGHEST_RATE = 256  # in bit/s/Hz; past what the limits on gains, powers and noise allow


class Status(NamedTuple):
    """The observation's `status`, with its fields named: `Status(*observation["status"])`.

    For a batch, `Status(*observations["status"].T)` has an array in each field.
    """

    closed_share: Any
    """The closed pilots over the budget T."""
    inverse_budget: Any
    inverse_kappa: Any
    """It is 0 for no limit, as is the next."""
    inverse_kappa_u: Any
    induced: Any
    density: Any
    """The share of all links that the rules offer."""
    inverse_antennas: Any
    inverse_frame: Any
    pilot_power_share: Any
    """The pilot power over the sum of pilot and RRH power."""
    sqrt_power: Any
    """Whether the power rule is `sqrt`."""
    equal_power: Any
    """Whether it is `equal`."""


class Layout(NamedTuple):
    """One key's bounds, shape and type. Unlike a `Box`, it takes no memory."""

    low: float
    high: float
    shape: tuple[int, ...]
    dtype: Any

    def box(self) -> spaces.Box:
        return spaces.Box(self.low, self.high, self.shape, self.dtype)


def layouts(shape: tuple[int, int], budget: int) -> dict[str, Layout]:
    """Those of all keys but the action mask, for K UEs, M RRHs and a `budget` of T pilots."""
    ues, rrhs = shape
    link_flags = Layout(0, 1, shape, np.int8)
    ue_flags = Layout(0, 1, (ues,), np.int8)
    return {
        "beta": Layout(-1, 1, shape, np.float32),
        "remaining": link_flags,
        "open_links": link_flags,
        "link_pilot": Layout(-1, budget - 1, shape, pilot_type(budget)),
        "pilots": Layout(0, 1, (ues, budget), np.int8),
        "status": Layout(0, 1, (len(Status._fields),), np.float32),
        "physics": Layout(0, 1, (encoding.SIZE,), np.float32),
        "correlation": Layout(-1, 1, (ues, 2 * rrhs), np.float32),
        "rates": Layout(0, _HIGHEST_RATE, (ues,), np.float32),
        "topology": link_flags,
        "open_senders": ue_flags,
        "active": ue_flags,
        "new": ue_flags,
    }


OF_NETWORK: dict[str, Callable[[Network, np.ndarray, Rules, Physics], Any]] = {
    "beta": lambda net, *_: scaled_gains(net.beta, net.radio),
    "correlation": lambda net, *_: _neighbour_correlation(net),
    "topology": lambda net, topology, *_: topology,
    "active": lambda net, *_: np.ones(net.ues),
    "status": lambda net, topology, rules, physics: _status(net, topology, rules, physics),
    "physics": lambda net, topology, rules, physics: encoding.encode(physics, net.radio),
}
"""What stays the same as long as the network does, from it, its topology, the rules and the physics."""

PADDING = dict.fromkeys(OF_NETWORK, 0) | {"beta": -1}
"""What those keys show in a row that has no UE."""


def chosen_keys(observe: Any, known: tuple[str, ...]) -> tuple[str, ...]:
    """The option `observe`, checked and sorted."""
    is_list = isinstance(observe, Iterable) and not isinstance(observe, str)
    keys = list(observe) if is_list else []
    if not keys:
        raise TpaError(
            f"observe must be a list of one key or more, such as ['beta', 'pilots'], not {observe!r}"
        )
    return tuple(sorted({choice("observation key", key, known) for key in keys}))


def scaled_gains(beta: np.ndarray, radio: Radio) -> np.ndarray:
    """K x M: each link's SNR at an RRH's full power, in hundreds of dB, within [-1, 1]. No path is -1."""
    return 10 * np.log10(np.clip(beta * radio.data_snr, 1e-10, 1e10)) / _DB_PER_UNIT


def _status(net: Network, topology: np.ndarray, rules: Rules, physics: Physics) -> Status:
    """At the start of an episode."""
    radio = net.radio
    sqrt_power, equal_power = encoding.encode_power(physics)
    return Status(
        closed_share=0,
        inverse_budget=1 / rules.max_pilots,
        inverse_kappa=1 / (rules.kappa or np.inf),
        inverse_kappa_u=1 / (rules.kappa_u or np.inf),
        induced=float(rules.induced),
        density=np.count_nonzero(topology) / topology.size,
        inverse_antennas=1 / net.antennas,
        inverse_frame=1 / radio.frame,
        pilot_power_share=radio.pilot_power_w / (radio.pilot_power_w + radio.data_power_w),
        sqrt_power=sqrt_power,
        equal_power=equal_power,
    )


def _neighbour_correlation(net: Network) -> np.ndarray:
    """K x 2M: each link's (R[0, 1] + R[1, 2] + ...) / N, within the unit disc, as real and imaginary part.

    For a linear array its phase gives the UE's direction, and its size how narrow the scattering is.
    It has two axes, as Stable-Baselines3 takes any array with three for an image.
    """
    means = np.zeros(net.shape, complex)
    if net.correlation is not None:
        _mean_above_diagonal(net.correlation, means)
    return means.view(float)


@kernel
def _mean_above_diagonal(correlation: np.ndarray, means: np.ndarray) -> None:
    ues, rrhs, antennas, _ = correlation.shape
    for k in range(ues):
        for m in range(rrhs):
            total = 0j
            for a in range(antennas - 1):
                total += correlation[k, m, a, np.uint64(a + 1)]
            means[k, m] = complex(total.real / antennas, total.imag / antennas)
