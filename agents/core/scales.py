"""Features are levels and shares, so that none grows with the network. Those two also work on torch."""

import math
from typing import Any

import numpy as np

TINY = 1e-12
_FLOOR = 1e-5  # -50 dB: a link that is weaker than this, beside another, plays no part


def level(ratio: Any) -> Any:
    """A power ratio in units of 20 dB, with a floor at -50 dB."""
    if isinstance(ratio, np.ndarray):
        return np.log(ratio + _FLOOR) * (0.5 / math.log(10))  # NumPy vectorises log, but not log10
    return (ratio + _FLOOR).log10() / 2


def share(values: Any, axis: int, tiny: float = TINY) -> Any:
    """Each value's part of the sum along `axis`."""
    return values / (values.sum(axis, keepdims=True) + tiny)


def share_level(values: Any) -> Any:
    """The level of a share, moved so that -20 dB, a typical one, is 0."""
    return level(values) + 1


def columns(**features: Any) -> np.ndarray:
    """Named features, side by side on a new last axis. Stored weights depend on their order."""
    return np.stack(np.broadcast_arrays(*features.values()), -1, dtype=np.float32)
