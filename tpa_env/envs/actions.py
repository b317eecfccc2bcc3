"""What an agent may do, for each type of action: the space, and the checks on an action."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from tpa_env.envs.games.base import LINK, PILOT, USER
from tpa_env.errors import RuleViolation, TpaError, first
from tpa_env.network.network import as_array


class IntegerActions:
    """Actions as the kernels take them: a batch's are B x `width` integers, from 0 to `largest`."""

    width: int
    largest: int

    def checked(self, actions: Any, count: int) -> np.ndarray:
        """`count` actions as the kernels take them, which do not check bounds."""
        array = np.asarray(as_array(actions))
        if array.size != count * self.width or array.dtype.kind not in "biuf":
            raise TpaError(f"expected {count} x {self.width} numbers as actions, not shape {array.shape}")
        # In the usual case one pass checks both bounds, as a negative number is a huge one when unsigned.
        if array.dtype == np.int64 and array.view(np.uint64).max() <= self.largest:
            return array.reshape(-1, self.width).copy()
        in_range = 0 <= array.min() <= array.max() <= self.largest
        if not in_range or (array.dtype.kind == "f" and (array % 1).any()):
            raise TpaError(f"an action is outside the action space: whole numbers from 0 to {self.largest}")
        return np.array(array, dtype=np.int64, order="C").reshape(-1, self.width)


class Actions(IntegerActions, ABC):
    """One type of action that builds a plan, for K UEs and M RRHs."""

    name: str
    """As in the environment's id."""
    action_type: int
    """As the kernels know it."""

    def __init__(self, ues: int, rrhs: int) -> None:
        self.ues = ues
        self.rrhs = rrhs

    @abstractmethod
    def space(self) -> spaces.Space: ...

    @abstractmethod
    def longest_episode(self, budget: int) -> int:
        """The most steps in an episode without masked actions."""

    @abstractmethod
    def sampling_masks(self, masks: np.ndarray) -> np.ndarray:
        """A game's boolean `masks`, as the space's `sample` takes them."""

    @abstractmethod
    def sampling_space(self) -> spaces.Space:
        """The space of one of those."""

    @abstractmethod
    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        """Raise if any of the checked `actions` is masked."""


class OneChoice(Actions):
    """A number names what joins the open pilot, and the largest one closes it."""

    width = 1

    def space(self) -> spaces.Space:
        return spaces.Discrete(self.largest + 1)

    def sampling_masks(self, masks: np.ndarray) -> np.ndarray:
        return masks.view(np.int8)

    def sampling_space(self) -> spaces.Space:
        return spaces.Box(0, 1, (self.largest + 1,), np.int8)

    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        allowed = np.take_along_axis(masks, actions, axis=1)
        if at := first(~allowed):
            raise RuleViolation(f"action {actions[at]} is masked: the rules do not allow it now")


class LinkActions(OneChoice):
    name = "Link"
    action_type = LINK

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.largest = ues * rrhs

    def longest_episode(self, budget: int) -> int:
        return self.ues * self.rrhs + budget


class UserActions(OneChoice):
    name = "User"
    action_type = USER

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.largest = ues

    def longest_episode(self, budget: int) -> int:
        return (self.ues + 1) * budget


class PilotActions(Actions):
    """A flag for each link. Its mask has two entries for each: may be 0, and may be 1."""

    name = "Pilot"
    action_type = PILOT
    largest = 1

    def __init__(self, ues: int, rrhs: int) -> None:
        super().__init__(ues, rrhs)
        self.width = ues * rrhs

    def space(self) -> spaces.Space:
        return spaces.MultiBinary(self.width)

    def checked(self, actions: Any, count: int) -> np.ndarray:
        """An action is flat, or is a K x M matrix. Any other shape would be read in the wrong order."""
        array = np.asarray(as_array(actions))
        if array.ndim > 1 and not self._is_in_order(array.shape):
            raise TpaError(
                f"an action is {self.width} flags, or a matrix of {self.ues} UEs x {self.rrhs} RRHs, "
                f"not shape {array.shape}; a batch has its episodes first"
            )
        return super().checked(array, count)

    def _is_in_order(self, shape: tuple[int, ...]) -> bool:
        axes = _long_axes(shape)
        matrix = _long_axes((self.ues, self.rrhs))
        is_flat = len(axes) <= 1 or axes[-1] == self.width
        return is_flat or axes[len(axes) - len(matrix) :] == matrix

    def longest_episode(self, budget: int) -> int:
        return budget

    def sampling_masks(self, masks: np.ndarray) -> np.ndarray:
        return 2 * _may_be_one(masks).astype(np.int8)  # to `MultiBinary`, 0 means "must be 0" and 2 "free"

    def sampling_space(self) -> spaces.Space:
        return spaces.Box(0, 2, (self.width,), np.int8)

    def refuse_masked(self, actions: np.ndarray, masks: np.ndarray) -> None:
        if (actions > _may_be_one(masks)).any():
            raise RuleViolation("a chosen link is masked: the rules do not allow it now")


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]


def _may_be_one(masks: np.ndarray) -> np.ndarray:
    return masks[:, 1::2]


class SlotActions(IntegerActions):
    """The live network's: a pilot for each of K slots."""

    def __init__(self, ues: int, budget: int) -> None:
        self.width = ues
        self.largest = budget - 1

    def space(self) -> spaces.Space:
        return spaces.MultiDiscrete([self.largest + 1] * self.width)

    def checked(self, actions: Any, count: int) -> np.ndarray:
        array = np.asarray(as_array(actions))
        is_numeric = array.dtype.kind in "iuf"
        if not is_numeric or array.shape[-1:] != (self.width,):
            found = f"shape {array.shape}" if array.ndim and is_numeric else repr(actions)[:60]
            raise TpaError(f"an action is a pilot's number for each of the {self.width} slots, not {found}")
        return super().checked(np.ascontiguousarray(array), count)
