"""Where an episode of the live game stands."""

from typing import NamedTuple

import numpy as np

from tpa_env.envs.signature import Signature
from tpa_env.traces.base import Frame

NO_PILOT = -1


class State(NamedTuple):
    """An episode between two steps. Nothing changes it."""

    frame: Frame  # the one that the next action is scored on
    pilots: np.ndarray  # K: the last ones, or `NO_PILOT` for a new UE or an empty slot
    rates: np.ndarray  # K: the last ones after the price, or 0 for those


class Snapshot:
    """One episode at one step. `restore` takes it, any number of times.

    The environment holds the same object, so what it hands out is a copy or is read-only.
    """

    def __init__(self, signature: Signature, state: State) -> None:
        self.signature = signature
        self._state = state

    @property
    def frame(self) -> Frame:
        return self._state.frame

    @property
    def pilots(self) -> np.ndarray:
        return self._state.pilots.copy()

    @property
    def rates(self) -> np.ndarray:
        return self._state.rates.copy()


def one_hot(pilots: np.ndarray, budget: int) -> np.ndarray:
    """K x T flags from K pilot numbers. `NO_PILOT` gives a row without any."""
    return pilots[:, None] == np.arange(budget)
