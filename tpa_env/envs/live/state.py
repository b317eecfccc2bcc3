"""Where an episode of the live game stands."""

from typing import NamedTuple

import numpy as np

from tpa_env.traces.base import Frame

NO_PILOT = -1


class State(NamedTuple):
    """An episode between two steps. Nothing changes it, so it also serves as a snapshot."""

    frame: Frame  # the one that the next action is scored on
    pilots: np.ndarray  # K: the last ones, or `NO_PILOT` for a new UE or an empty slot
    rates: np.ndarray  # K: the last ones after the price, or 0 for those


def one_hot(pilots: np.ndarray, budget: int) -> np.ndarray:
    """K x T flags from K pilot numbers. `NO_PILOT` gives a row without any."""
    return pilots[:, None] == np.arange(budget)
