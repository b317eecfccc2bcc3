"""The errors that bad input causes, and the small validators that raise them."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


class TpaError(ValueError):
    """Bad input. The message is one line that names the cause."""


class RuleViolation(TpaError):
    """A plan breaks a rule."""


class ObjectiveError(TpaError):
    """A user's objective cannot score a plan, which is no fault of the policy that made it."""


class UnknownOption(TpaError, TypeError):
    """A keyword is not an option. Like Python's own error for that, it is a `TypeError`."""


class MissingFile(TpaError, FileNotFoundError):
    """A file or folder is not there."""


def choice(what: str, value: Any, known: Collection[str]) -> str:
    """Return `value` if it is one of the `known` names."""
    if isinstance(value, str) and value in known:
        return value
    close = difflib.get_close_matches(str(value), known, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise TpaError(f"unknown {what} {value!r}{hint}; choose from: {', '.join(known) or 'none'}")


def whole(what: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise TpaError(f"{what} must be a whole number of at least {low}, not {value!r}")
    if int(value) > high:
        raise TpaError(f"{what} is {int(value):,}, past the limit of {high:,}")
    return int(value)


def number(what: str, value: Any, low: float, high: float) -> float:
    """Return `value` if it is a real number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        raise TpaError(f"{what} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def flag(what: str, value: Any) -> bool:
    """Return `value` if it is a truth value: the text 'false' would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise TpaError(f"{what} must be true or false, not {value!r}")
    return bool(value)


def first(wrong: np.ndarray) -> tuple[int, ...]:
    """The index of the first true entry, to name in an error. With none, it is empty."""
    return tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape))) if wrong.any() else ()


def one_line(error: BaseException) -> str:
    """An error's message on one line, with its type unless it is one of ours."""
    text = " ".join(str(error).split())
    return text if isinstance(error, TpaError) else f"{type(error).__name__}: {text}"


def name_of(function: Any) -> str:
    """What to call a user's function in a message."""
    return getattr(function, "__name__", type(function).__name__)
