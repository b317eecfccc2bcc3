"""All that networks and learners know of each other.

A neural network is called a model here, as a `Network` is the radio's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from agents.features.episode import Observation
from agents.features.links import Candidates
from agents.features.neighbourhood import Neighbourhood
from agents.features.view import Problem, View
from tpa_env import Assignment

Array = Any  # a torch tensor in training, and a NumPy array when a planner plays
NEVER = -1e30  # the logit of a choice that cannot be made


class Model(Protocol):
    """What every model has. Its class is called with the run's `Config`."""

    @property
    def module(self) -> Any:
        """The torch module that holds its weights."""

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """The plan of its likeliest choices, or of choices sampled with `rng`."""


class Learner(Protocol):
    """What every learner has. Its class is called with the run's `Config`, model and `Curriculum`."""

    optimizer: Any

    def advance(self, step: int) -> tuple[int, float]:
        """Learn from step `step` on. Returns the steps taken and their mean return, or NaN for none."""


class ActorCritic(Model, Protocol):
    """A model that steps an environment."""

    def __call__(self, inputs: dict[str, Array]) -> tuple[Array, Array]:
        """For a batch of B, the B x actions logits and the B x 1 values."""


class EncodingActorCritic(ActorCritic, Protocol):
    """One whose inputs are features of the observation."""

    env_options: dict[str, Any]

    def input_shapes(self, ues: int) -> dict[str, tuple[int, ...]]: ...

    def encoder(self) -> Callable[[Observation], Observation]:
        """A function from observations to inputs. It serves one batch of episodes, from their start."""

    def allowed(self, observation: Observation, masks: np.ndarray) -> np.ndarray:
        """The environment's masks, less the actions that the model never takes."""


class Player(Model, Protocol):
    """A model that steps TPA-User-v2, for G networks at once, in S states of each.

    It looks at a network once, and then only at what the steps change.
    """

    def env_options(self) -> dict[str, Any]:
        """Those that decide its game, and what it observes."""

    def frozen(self) -> "Player":
        """The same, on NumPy."""

    def encode(self, observation: Observation) -> tuple[Array, ...]:
        """From G networks' first observations. Each array has a row for each network."""

    def logits(self, encoding: tuple[Array, ...], observation: Observation) -> Array:
        """G x S x (K + 1), from G x S observations, of which it reads only what the steps change."""


class LinkSampler(Model, Protocol):
    """A model that gives each link a chance. The weights for that are in `module.links`."""

    def link_logits(self, view: View, candidates: Candidates) -> list[Array]:
        """Each block's logits, samples x K x C. The last are the policy's."""


class Pilots(NamedTuple):
    """A sample of choices, and the logits that they came from."""

    choice: np.ndarray  # samples x K: a pilot's number, or the budget for silence
    order: np.ndarray  # the UEs in the order of their turns
    cost: Array  # K x K: how far UE j on a pilot lowers the logit of UE k's joining it
    alone: Array  # K x 2: the logits of opening a pilot, and of silence
    harm: Array  # the critic, K x K: the log rate that UE k loses by sharing a pilot with UE j


class PilotSampler(LinkSampler, Protocol):
    """One whose UEs choose their pilots in turn."""

    def pilots(self, view: View, samples: int, rng: np.random.Generator | None) -> Pilots:
        """Sample the pilots. With no `rng`, each UE makes its likeliest choice."""


class Costs(NamedTuple):
    harm: Array  # K x K: the log rate that UE k loses if UE j shares its pilot
    spillover: Array  # K x K: what all other UEs lose together, as UE k's estimates get worse
    log_length: Array  # the logarithm of the best number of pilots, if there were no budget


class CostModel(LinkSampler, Protocol):
    """One that predicts the costs of sharing a pilot, and ranks the links that cost no power."""

    def costs(self, neighbourhood: Neighbourhood) -> Costs: ...

    def pilots(
        self, view: View, costs: Costs, rng: np.random.Generator | None, rounds: int, count: int | None = None
    ) -> np.ndarray:
        """K numbers of `count` pilots, or of as many as it likes. A UE that G leaves out has -1."""

    def priorities(self, neighbourhood: Neighbourhood, pilot: np.ndarray) -> Array:
        """K x C: the log of each link's worth."""


class PairCosts(NamedTuple):
    """K x K each, in the logarithm of a rate, for the K active UEs of a live network."""

    harm: Array  # what UE k loses in this step if UE j shares its pilot
    spillover: Array  # the share of UE j's harm that UE k suffers too, on whichever pilot
    later: Array  # what it will cost from the next step on that UE j shares UE k's pilot now

    def total(self) -> Array:
        """What all UEs lose together, now and later, as UE j shares UE k's pilot."""
        return (1 + self.spillover.sum(0))[:, None] * self.harm + self.later


def change_cost(price: float) -> float:
    """What a change of pilot takes from the logarithm of a rate."""
    return -float(np.log(max(1 - price, 1e-3)))


class PairModel(Protocol):
    """A model for the live network, whose value of an action is a sum over the pairs that share a pilot."""

    def inputs(self, observation: Observation) -> Any: ...

    def __call__(self, inputs: Any, price: float) -> PairCosts: ...

    def parameters(self) -> Any: ...

    def choose(self, costs: PairCosts, last: np.ndarray, price: float, budget: int) -> np.ndarray:
        """B x K: the best pilots after each of B rows of `last` ones, in which -1 is none."""
