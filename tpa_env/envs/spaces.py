"""What an agent sees and does."""

import numpy as np
from gymnasium import spaces

from tpa_env.envs.machine import LINK, USER
from tpa_env.network.network import Network
from tpa_env.plan.rules import Rules

STATUS = (
    "progress",  # closed pilots over the budget
    "1/max_pilots",
    "1/kappa",  # 0 for no limit
    "1/kappa_u",
    "induced",
    "density",  # the share of the links that are in G
    "1/antennas",
    "1/frame",
    "pilot power",  # over the sum of pilot and data power
    "power is sqrt",
    "power is equal",
)
DB_PER_UNIT = 100


def link_pilot_dtype(budget: int) -> type[np.signedinteger]:
    return np.int8 if budget <= 128 else np.int16


def observation_space(shape: tuple[int, int], budget: int) -> spaces.Dict:
    return spaces.Dict(
        beta=spaces.Box(-1, 1, shape, np.float32),
        remaining=spaces.Box(0, 1, shape, np.int8),
        open_links=spaces.Box(0, 1, shape, np.int8),
        link_pilot=spaces.Box(-1, budget - 1, shape, link_pilot_dtype(budget)),
        pilots=spaces.Box(0, 1, (shape[0], budget), np.int8),
        status=spaces.Box(0, 1, (len(STATUS),), np.float32),
    )


def action_space(grain: int, shape: tuple[int, int]) -> spaces.Space:
    ues, rrhs = shape
    if grain in (LINK, USER):
        return spaces.Discrete((ues if grain == USER else ues * rrhs) + 1)
    return spaces.MultiBinary(ues * rrhs)


def scaled_gains(net: Network) -> np.ndarray:
    """Each link's SNR at full data power, in hundreds of dB, within [-1, 1]. No path is -1."""
    return 10 * np.log10(np.clip(net.beta * net.radio.data_snr, 1e-10, 1e10)) / DB_PER_UNIT


def first_status(net: Network, rules: Rules, topology: np.ndarray, power: str) -> list[float]:
    """The entries of `STATUS` at the start of an episode."""
    radio = net.radio
    return [
        0,
        1 / rules.max_pilots,
        1 / (rules.kappa or np.inf),
        1 / (rules.kappa_u or np.inf),
        rules.induced,
        np.count_nonzero(topology) / topology.size,
        1 / net.antennas,
        1 / radio.frame,
        radio.pilot_power_w / (radio.pilot_power_w + radio.data_power_w),
        power == "sqrt",
        power == "equal",
    ]
