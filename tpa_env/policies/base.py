"""What a policy is."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

OWN_FUNCTION = "function"


class Policy(ABC):
    """A method that makes plans, as `make_policy` returns.

    A subclass writes `_solve(net, rules, rng)`, and this class checks the input and seeds `rng`. Your own
    class need not be a subclass: it only needs a method `solve` like this one.
    """

    largest: tuple[int, int] | None = None
    """The most UEs and RRHs that the policy serves in reasonable time, if it has a limit."""
    instead = "greedy or scalable"
    objectives: tuple[str, ...] | None = None
    """The names that its option `objective` takes, and "function" if it takes a user's. None is all."""
    methods: tuple[str, ...] | None = None
    """The rate methods that its option `method` takes. None is all."""
    heeds_ranking = False
    """Whether a task sets its option `ranked`, under which it may leave its usual ways to score better."""
    aim: str | Callable[..., Any] | None = None
    """The objective that it aims at, or a few words on what it seeks. Tables mark any other than theirs."""

    def solve(self, net: Network, rules: Rules, seed: int = 0) -> Assignment:
        """A plan for `net` that obeys `rules`. The same seed gives the same plan."""
        if not isinstance(net, Network) or not isinstance(rules, Rules):
            raise TpaError(
                f"solve takes a Network and Rules, not {type(net).__name__}, {type(rules).__name__}"
            )
        if self.largest is not None:
            refuse_above(self.largest, net.shape, _hyphenated(type(self).__name__), self.instead)
        return self._solve(net, rules, np.random.default_rng(whole("seed", seed, 0)))

    @abstractmethod
    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment: ...


def _hyphenated(name: str) -> str:
    """The name that users know, such as `agent-rl`, from that of the class."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", name).lower()


def refuse_above(largest: tuple[int, int], shape: tuple[int, ...], who: str, instead: str) -> None:
    """Fail at once on a network that would take hours, and name a way out."""
    if shape[0] > largest[0] or shape[1] > largest[1]:
        raise TpaError(
            f"{who} serves up to {largest[0]:,} UEs and {largest[1]:,} RRHs, "
            f"not {shape[0]:,} and {shape[1]:,}; use {instead}"
        )
