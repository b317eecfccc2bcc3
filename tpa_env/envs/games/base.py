"""What every game keeps for a batch of B episodes, as plain arrays. A single episode has B = 1."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.plan.admission import Caps
from tpa_env.plan.rules import Rules

LINK, USER, PILOT = range(3)
"""The types of action: one link, one UE, or a whole pilot."""

NOT_ONE_LINK = -1
"""In place of a new link's number: more has changed than one link, or nothing."""


def _record(fields: list[tuple[str, str]]) -> np.dtype:
    """`np.record` lets kernels write `row.field` even where they run as Python, under NUMBA_DISABLE_JIT."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


OUTCOME_FIELDS = {
    "reward": "f8",
    "terminated": "?",
    "truncated": "?",  # cut off from outside, before it was paid
    "invalid": "?",  # the action was masked
    "refused": "i8",  # offered links that the rules left out
    "paid": "f8",  # the sum of the rewards so far
}
"""What `step` reports. They come first in `PROGRESS`, where a single environment unpacks them in order."""

PROGRESS = _record(
    [
        *OUTCOME_FIELDS.items(),
        # What the last step did to the plan.
        ("played", "?"),  # the episode was not over already
        ("changed", "?"),
        ("new_link", "i8"),  # k M + m if that link is all that changed, and else `NOT_ONE_LINK`
        # Where the episode stands.
        ("steps", "i8"),
        ("pilot", "i8"),  # the open pilot's number
        ("open", "i8"),  # how many links or senders it has
        ("left", "i8"),  # how many links remain, or UEs wait
    ]
)
"""One episode's last outcome, and its counters. Kernels call such a record `episode`."""

SETUP = _record(
    [(name, "i8") for name in ("action_type", "budget", "max_steps", "kappa", "kappa_u")]
    + [(name, "?") for name in ("induced", "one_pilot", "serve_all", "links_at_close")]
)
"""What all episodes of a batch share. A kernel takes one record far quicker than as many arguments."""


class Game(ABC):
    """Fills one pilot after another, for K UEs, M RRHs and a budget of T pilots.

    It has room for B networks. Episode b plays on the one in `slots[b]`, which others may share.

    Args:
        setup: The fields of `SETUP` that the rules do not give. The rest are 0.
    """

    coded = False

    def __init__(self, slots: np.ndarray, shape: tuple[int, int], rules: Rules, **setup: int) -> None:
        ues, rrhs = shape
        self.slots = slots
        self.shape = shape
        self._setups = np.zeros(1, SETUP)  # an array of one record, which is how a kernel takes it quickest
        for name, value in {"budget": rules.max_pilots, **Caps.of(rules, shape)._asdict(), **setup}.items():
            self._setups[name] = value

        self.progress = self._zeros(PROGRESS)
        self.progress["terminated"] = True  # until the first reset
        self.remaining = self._zeros(np.int8, ues, rrhs)
        """The links that may still get a pilot."""
        self.link_pilot = self._zeros(pilot_type(rules.max_pilots), ues, rrhs)
        self.pilots = self._zeros(np.int8, ues, rules.max_pilots)
        """Who was put on which pilot."""
        self.sent = self.pilots
        """Who sends it in the plan. That differs in a game where a sender may get no link."""

    @abstractmethod
    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        """Network `slot` is now `net`, whose G is `topology`. It may have fewer than K UEs."""

    @abstractmethod
    def start(self, b: int) -> None:
        """Make episode `b` the empty plan."""

    @abstractmethod
    def step(self, actions: np.ndarray) -> None:
        """Play one row of `actions` in each unfinished episode, and write the outcome to `progress`."""

    @abstractmethod
    def masks(self) -> np.ndarray:
        """A boolean row of allowed actions for each episode."""

    @abstractmethod
    def open_links(self) -> np.ndarray:
        """B x K x M flags: the links of the open pilot."""

    @abstractmethod
    def open_senders(self) -> np.ndarray:
        """B x K flags: the senders of the open pilot."""

    @abstractmethod
    def episode_arrays(self) -> tuple[np.ndarray, ...]:
        """All that changes within an episode, with a row for each."""

    def update_links(self, wanted: np.ndarray) -> None:  # noqa: B027
        """Bring `link_pilot` and `sent` up to date in the `wanted` episodes, if a step does not."""

    def end_by(self, steps: int | None) -> None:
        """Make every episode terminate after this many steps at the latest. None changes nothing."""
        if steps is not None:
            self._setups["max_steps"] = min(self._setups["max_steps"][0], steps)

    def _zeros(self, dtype: Any, *shape: int) -> np.ndarray:
        return np.zeros((len(self.slots), *shape), dtype)


@kernel
def begin_step(episode: Any) -> bool:
    """Note and return whether an episode takes part in this step."""
    episode.played = not (episode.terminated or episode.truncated)
    return episode.played


@kernel
def end_step(episode: Any, setup: Any) -> None:
    """At `max_steps` the plan is final and is paid in full, so the episode terminates: nothing is cut off."""
    episode.steps += 1
    if episode.steps >= setup.max_steps or (episode.changed and episode.left == 0):
        episode.terminated = True


@kernel
def closing_would_end(episode: Any, setup: Any) -> bool:
    """Whether the open pilot is empty, or the last of the budget."""
    return episode.open == 0 or episode.pilot + 1 == setup.budget


def pilot_type(budget: int) -> type[np.signedinteger[Any]]:
    """The smallest integers that hold a pilot's number, and -1."""
    return np.int8 if budget <= 128 else np.int16
