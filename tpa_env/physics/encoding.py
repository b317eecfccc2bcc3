"""A physics as numbers, for observations. The layout is fixed: a name that the physics gains is not added."""

import zlib

from tpa_env.network.radio import Radio
from tpa_env.physics.settings import Physics

SIZE = 22
_FILTERS = ("mr", "lp-mmse", "p-mmse", "mmse")
_POWERS = ("proportional", "sqrt", "equal", "fractional", "full", "fair", "max-min")
_ESTIMATORS = ("joint", "per-pilot", "ls")


def encode(physics: Physics, radio: Radio) -> list[float]:
    """`SIZE` numbers in [0, 1]. A surrogate looks like the ergodic rate, so a policy may train on either."""
    power = physics.power_rule if isinstance(physics.power_rule, str) else "a function"
    return [
        physics.uplink,
        physics.centralised,
        physics.uatf,
        *_one_hot(physics.processing, _FILTERS),
        *_one_hot(power, _POWERS),
        *_one_hot(physics.estimator, _ESTIMATORS),
        1 / physics.tau_p if physics.tau_p else 0,
        radio.uplink_power_w / (radio.uplink_power_w + radio.data_power_w),
    ]


def encode_power(physics: Physics) -> list[float]:
    """Whether the power rule is `sqrt`, and whether it is `equal`."""
    return [physics.power_rule == "sqrt", physics.power_rule == "equal"]


def _one_hot(name: str, known: tuple[str, ...]) -> list[float]:
    """An entry for each known name, and a last one in which any other name has a number in (0, 1]."""
    other = 0 if name in known else (zlib.crc32(name.encode()) + 1) / 2**32
    return [*(name == candidate for candidate in known), other]
