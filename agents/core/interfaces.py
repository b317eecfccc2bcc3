"""All that the training loop knows of a run's parts. Each generation adds what its own parts agree on.

A neural network is called a model here, as a `Network` is the radio's.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from agents.core.tracks import Track
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import TrainedOn

Array = Any  # a torch tensor in training, and a NumPy array in a solve
NEVER = -1e30  # the logit of a choice that cannot be made


class Problem(NamedTuple):
    """All that a plan is made for."""

    net: Network
    rules: Rules
    physics: Physics


class Model(Protocol):
    """What every model of static plans has. Its class is called with the run's `Config`."""

    @property
    def module(self) -> Any:
        """The torch module that holds its weights."""

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """The plan of its likeliest choices, or of choices sampled with `rng`."""


class Learner(Protocol):
    """What every learner has. Its class is called with the run's `Config`, model and curriculum."""

    optimizer: Any

    def advance(self, step: int) -> tuple[int, float]:
        """Learn from step `step` on. Returns the steps taken and their mean return, or NaN for none."""


class Curriculum(Protocol):
    """What a run learns from, and how it is validated. Its class is called with the run's `Config`."""

    tracks: tuple[Track, ...]  # the run's, each tied to its files
    trained_on: TrainedOn  # those of its networks that come from the user's files
    notes: list[str]  # how files were read, in words

    def scores(self, model: Any) -> np.ndarray:
        """One for each validation case. The cases are the same at every call."""

    def baseline_scores(self) -> np.ndarray:
        """The same, of the run's baseline."""

    def ratios(self, ours: np.ndarray, theirs: np.ndarray) -> dict[str, float]:
        """Columns of the learning curve. The one named `ratio` picks the weights that the run keeps."""
