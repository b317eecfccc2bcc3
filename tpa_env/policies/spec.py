"""A policy written as text: `smwim`, or `smwim(solver=milp, time_limit=5)`. Nothing is evaluated."""

import re
from contextlib import suppress
from typing import Any

from tpa_env.errors import TpaError
from tpa_env.files.text import expand_home, user_path

_WORDS = {"true": True, "false": False, "none": None}


def parse_value(text: str) -> Any:
    """A number, a truth value, None, or else the text."""
    text = text.strip()
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return _WORDS.get(text.lower(), expand_home(text.strip("'\"")))


def parse_options(items: list[str]) -> dict[str, Any]:
    """`["a=1", "b=x"]` as a dictionary."""
    options: dict[str, Any] = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise TpaError(f"expected name=value, not {item.strip()!r}")
        name = key.strip().replace("-", "_")
        parsed = parse_value(value)
        if name in options and options[name] != parsed:
            raise TpaError(f"{name} is given twice, as {options[name]} and as {parsed}; give it once")
        options[name] = parsed
    return options


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """A policy's name and its options."""
    match = re.fullmatch(r"(.+)\(([^()]*)\)", spec.strip())
    if match is None or is_folder(spec):
        return expand_home(spec.strip()), {}
    options = parse_options([item for item in match[2].split(",") if item.strip()])
    return expand_home(match[1].strip()), options


def split_specs(text: str) -> list[str]:
    """A list of policies, split at the commas outside parentheses."""
    if is_folder(text):
        return [text]
    return [spec.strip() for spec in re.split(r",(?![^()]*\))", text) if spec.strip()]


def is_folder(text: str) -> bool:
    try:
        return bool(text) and user_path(text).is_dir()
    except OSError:  # too long for a path
        return False
