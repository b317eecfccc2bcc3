"""Changed copies of values that are no dataclasses."""

import inspect
from functools import cache
from typing import Any

from tpa_env.errors import choice


def arguments_of(kind: type, value: Any, changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments that build `value` again as a `kind`, with `changes` on top.

    They are read from the constructor, so a field that is added there is never left behind.
    """
    fields = _fields(kind)
    for name in changes:
        choice(f"field of {kind.__name__}", name, fields)
    return {name: getattr(value, name) for name in fields} | changes


@cache
def _fields(kind: type) -> tuple[str, ...]:
    return tuple(inspect.signature(kind).parameters)
