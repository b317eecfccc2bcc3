"""What an agent may do, at each grain: the space, and the checks on an action."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from tpa_env.envs.games.base import LINK, PILOT, USER
from tpa_env.errors import RuleViolation, TpaError, first
from tpa_env.network.network import as_array


class Numbers:
    """Actions as the kernels take them: a batch's are B x `width` integers, from 0 to `largest`."""

    width: int
    largest: int

    def checked(self, actions: Any, count: int) -> np.ndarray:
        """`count` actions as the kernels take them, which do not check bounds."""
        array = np.asarray(as_array(actions))
        if (
            array.dtype == np.int64
            and array.size == count * self.width
            and array.view(np.uint64).max() <= self.largest
        ):
            return array.reshape(-1, self.width).copy()  # the usual case, with one pass for both bounds
        if array.size != count * self.width or array.dtype.kind not in "biuf":
            raise TpaError(f"expected {count} x {self.width} numbers as actions, not shape {array.shape}")
        in_range = 0 <= array.min() <= array.max() <= self.largest
        if not in_range or (array.dtype.kind == "f" and (array % 1).any()):
            raise TpaError(f"an action is outside the action space: whole numbers from 0 to {self.largest}")
        return np.array(array, dtype=np.int64, order="C").reshape(-1, self.width)


class Actions(Numbers, ABC):
    """One grain of action, for K UEs and M RRHs."""

    grain: int

    def __init__(self, ues: int, rrhs: int) -> None:
        self.ues, self.rrhs = ues, rrhs

    @abstractmethod
    def space(self) -> spaces.Space: ...

    @abstractmethod
    def longest(self, budget: int) -> int:
        """The most steps in an episode without masked actions."""

    def sampling_masks(self, masks: np.ndarray) -> np.ndarray:
        """A game's boolean `masks`, as the space's `sample` takes them."""
        return masks.view(np.int8)

    def sampling_space(self) -> spaces.Space:
        return spaces.Box(0, 1, (self.largest + 1,), np.int8)

    @abstractmethod
    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        """Raise if any of the checked `actions` is masked."""


class OneChoice(Actions):
    """A number names what joins the open pilot, and the largest one closes it."""

    width = 1

    def space(self) -> spaces.Space:
        return spaces.Discrete(self.largest + 1)

    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        if at := first(~np.take_along_axis(masks, actions, axis=1)):
            raise RuleViolation(f"action {actions[at]} is masked: the rules do not allow it now")


class LinkActions(OneChoice):
    grain = LINK

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.largest = ues * rrhs

    def longest(self, budget: int) -> int:
        return self.ues * self.rrhs + budget


class UserActions(OneChoice):
    grain = USER

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.largest = ues

    def longest(self, budget: int) -> int:
        return (self.ues + 1) * budget


class PilotActions(Actions):
    grain, largest = PILOT, 1

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.width = ues * rrhs

    def space(self) -> spaces.Space:
        return spaces.MultiBinary(self.width)

    def longest(self, budget: int) -> int:
        return budget

    def sampling_masks(self, masks: np.ndarray) -> np.ndarray:
        return 2 * masks[:, 1::2].astype(np.int8)  # to `MultiBinary`, 0 means "must be 0" and 2 "free"

    def sampling_space(self) -> spaces.Space:
        return spaces.Box(0, 2, (self.width,), np.int8)

    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        if (actions > masks[:, 1::2]).any():
            raise RuleViolation("a chosen link is masked: the rules do not allow it now")


class SlotActions(Numbers):
    """The live network's: a pilot for each of K slots."""

    def __init__(self, ues: int, budget: int) -> None:
        self.ues = self.width = ues
        self.largest = budget - 1

    def space(self) -> spaces.Space:
        return spaces.MultiDiscrete([self.largest + 1] * self.width)

    def checked(self, actions: Any, count: int) -> np.ndarray:
        array = np.asarray(as_array(actions))
        if array.shape[-1:] != (self.width,) or array.dtype.kind not in "iuf":
            found = f"shape {array.shape}" if array.ndim and array.dtype.kind in "iuf" else repr(actions)[:60]
            raise TpaError(f"an action is a pilot's number for each of the {self.width} slots, not {found}")
        return super().checked(np.ascontiguousarray(array), count)
