"""What every game keeps for a batch of B episodes, as plain arrays. A single episode has B = 1."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tpa_env.association.base import as_assignment
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.plan.admission import Caps
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

LINK, USER, PILOT = range(3)
"""The grains of action: one link, one UE, or a whole pilot."""


def _record(fields: list[tuple[str, str]]) -> np.dtype:
    """`np.record` lets kernels write `row.field` even where they run as Python, under NUMBA_DISABLE_JIT."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


LEDGER = _record(
    [
        # The outcome of the last step, in the order in which a single environment unpacks it.
        ("reward", "f8"),
        ("terminated", "?"),
        ("truncated", "?"),  # cut off from outside, before it was paid
        ("invalid", "?"),  # the action was masked
        ("refused", "i8"),  # offered links that the rules left out
        ("paid", "f8"),  # the sum of the rewards so far
        # What it did to the plan.
        ("played", "?"),  # the episode was not over already
        ("changed", "?"),
        ("new_link", "i8"),  # k M + m if that link is all that changed, and else -1
        # Progress.
        ("steps", "i8"),
        ("pilot", "i8"),  # the open pilot's number
        ("open", "i8"),  # how many links or senders it has
        ("left", "i8"),  # how many links remain, or UEs wait
    ]
)

SETUP = _record(
    [(name, "i8") for name in ("grain", "budget", "max_steps", "kappa", "kappa_u")]
    + [(name, "?") for name in ("induced", "one_pilot", "serve_all", "links_at_close")]
)
"""What all episodes of a batch share. A kernel takes one record far quicker than as many arguments."""


class Game(ABC):
    """Fills one pilot after another, for K UEs, M RRHs and a budget of T pilots.

    It has room for B networks. Episode b plays on the one in `slots[b]`, which others may share.
    """

    coded = False

    def __init__(self, slots: np.ndarray, shape: tuple[int, int], rules: Rules, **setup: Any) -> None:
        self.slots, self.shape, self.one_pilot = slots, shape, setup["one_pilot"]
        self.setups = np.zeros(1, SETUP)
        for name, value in {"budget": rules.max_pilots, **Caps.of(rules, shape)._asdict(), **setup}.items():
            self.setups[name] = value
        self.ledger = self._zeros(LEDGER)
        self.ledger["terminated"] = True  # until the first reset
        self.remaining = self._zeros(np.int8, *shape)  # the links that may still get a pilot
        self.link_pilot = self._zeros(pilot_type(rules.max_pilots), *shape)
        self.pilots = self.sent = self._zeros(np.int8, shape[0], rules.max_pilots)
        """Who was put on which pilot, and who sends it in the plan."""

    @abstractmethod
    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        """Network `slot` is now `net`, whose G is `topology`. It may have fewer than K UEs."""

    @abstractmethod
    def start(self, b: int) -> None:
        """Make episode `b` the empty plan."""

    @abstractmethod
    def step(self, actions: np.ndarray) -> None:
        """Play one row of `actions` in each unfinished episode, and write the outcome to the ledger."""

    @abstractmethod
    def masks(self) -> np.ndarray:
        """A boolean row of allowed actions for each episode."""

    @abstractmethod
    def open_links(self) -> np.ndarray:
        """B x K x M."""

    @abstractmethod
    def open_senders(self) -> np.ndarray:
        """B x K."""

    @abstractmethod
    def arrays(self) -> tuple[np.ndarray, ...]:
        """All that changes within an episode, with a row for each."""

    def settle(self, wanted: np.ndarray) -> None:  # noqa: B027
        """Bring `link_pilot` and `sent` up to date in the `wanted` episodes, if a step does not."""

    def assignment(self, b: int, ues: int) -> Assignment:
        """The plan of an episode whose links are settled, without its padding."""
        return as_assignment(self.sent[b, :ues], self.link_pilot[b, :ues], self.coded)

    def _zeros(self, dtype: Any, *shape: int) -> np.ndarray:
        return np.zeros((len(self.slots), *shape), dtype)


@kernel
def is_playing(row: Any) -> bool:
    """Whether an episode takes part in this step."""
    row.played = not (row.terminated or row.truncated)
    return row.played


@kernel
def count_step(row: Any, setup: Any) -> None:
    """At `max_steps` the plan is final and is paid in full, so the episode terminates: nothing is cut off."""
    row.steps += 1
    row.terminated |= row.steps >= setup.max_steps or (row.changed and row.left == 0)


def pilot_type(budget: int) -> type[np.signedinteger[Any]]:
    """The smallest integers that hold a pilot's number, and -1."""
    return np.int8 if budget <= 128 else np.int16
