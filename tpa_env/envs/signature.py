"""What a snapshot keeps of its environment's options, so that `restore` can refuse one from elsewhere.

It is text, so a snapshot can be pickled even if an option is a lambda.
"""

import hashlib
from collections.abc import Mapping
from functools import partial
from numbers import Real
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics

Signature = dict[str, str]

_DEEPEST = 8  # a function may hold on to anything, and only what is near it is likely to be a parameter


class _Seen(NamedTuple):
    value: Any  # kept, so that its id is not used again
    text: str


def signature(**options: Any) -> Signature:
    """Equal options get equal text, also in another process."""
    return {name: _describe(value, _DEEPEST, {}) for name, value in options.items()}


def check_snapshot(saved: Any, kind: type, own: Signature) -> None:
    """Refuse anything but a snapshot of this `kind`, from an environment whose signature is `own`."""
    refusal = "restore takes what snapshot() returned, in an environment with the same options"
    if not isinstance(saved, kind):
        raise TpaError(refusal)
    theirs = saved.signature  # type: ignore[attr-defined]
    if theirs != own:
        differing = [name for name in own if theirs.get(name) != own[name]]
        raise TpaError(f"{refusal}, but these differ: {', '.join(differing)}")


def _describe(value: Any, depth: int, seen: dict[int, _Seen]) -> str:
    """A plain value as itself, and any other as a digest of its parts. `seen` has the answers so far."""
    if value is None or isinstance(value, str | bytes):
        return repr(value)
    if isinstance(value, Real | np.bool_):
        return repr(float(value)) if abs(value) < 2**53 else str(value)  # type: ignore[operator]
    if isinstance(value, type | ModuleType):
        return value.__name__
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if id(value) in seen:
        return seen[id(value)].text
    kind = type(value).__name__
    if depth == 0:
        return kind
    seen[id(value)] = _Seen(value, kind)  # until it is known, in case the value contains itself
    parts = [_describe(part, depth - 1, seen) for part in _parts(value)]
    if isinstance(value, set | frozenset):
        parts.sort()
    text = hashlib.sha256(repr((kind, parts)).encode()).hexdigest()
    seen[id(value)] = _Seen(value, text)
    return text


def _parts(value: Any) -> list[Any]:
    """What decides how a value acts. For a function that is its code, and the values that it holds."""
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, Mapping):
        return [*value.keys(), *value.values()]
    if isinstance(value, FunctionType):
        defaults = [*(value.__defaults__ or ()), value.__kwdefaults__]
        return [value.__qualname__, value.__code__, *defaults, *_captured(value)]
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_names, *value.co_consts]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, *value.args, value.keywords]
    if hasattr(value, "__wrapped__"):  # such as a compiled function, whose own attributes are caches
        return [value.__wrapped__]
    if isinstance(value, Physics):  # the same one can be spelled in several ways
        draws = None if value.closed_form else value.realizations
        return list((vars(value) | {"power": value.power_rule, "realizations": draws}).values())
    if isinstance(value, Network):  # one UE's correlation stands for all, which would take long
        correlation = None if value.correlation is None else value.correlation[0]
        return [value.beta, value.antennas, correlation, value.radio, value.ue_labels]
    return [getattr(value, "__name__", None), *getattr(value, "__dict__", {}).values()]


def _captured(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # the enclosing function has not set it yet
            values.append(None)
    return values
