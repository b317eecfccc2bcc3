"""The order that their names give to networks. It matters, as a live environment plays them as steps."""

import re
from collections.abc import Sequence
from itertools import pairwise

from tpa_env.files.formats.cells import number_in
from tpa_env.traces.recorded import GAPS

_WHOLE = r"\d+"
_DECIMAL = r"(?<![\d.])\d+\.\d+(?!\.?\d)|\d+"  # the parts of 2024.3.15 are whole numbers


def in_natural_order(names: Sequence[str]) -> list[str]:
    """Sorted by text, and by the values of the numbers in it: t2 before t10, and t0.25 before t0.5."""
    pattern = _number_pattern(names)
    return sorted(names, key=lambda name: (_padded(name, pattern), name))


def in_step_order(names: Sequence[str]) -> list[str]:
    """By their numbers, if the names are one numbered family or ISO dates. Otherwise as they are."""
    if numbers := _step_numbers(names):
        return sorted(names, key=lambda name: numbers[name])
    if all(re.match(r"\d{4}-\d\d-\d\d", name) for name in names):
        return in_natural_order(names)
    return list(names)


def gap_notes(names: Sequence[str]) -> list[str]:
    """A note if the numbers of these networks, which are in order, skip some."""
    numbers = _step_numbers(names)
    strides = {(before, after): numbers[after] - numbers[before] for before, after in pairwise(numbers)}
    shortest = min((stride for stride in strides.values() if stride > 0), default=0)
    for (before, after), stride in strides.items():
        if stride > 1.5 * shortest:
            return [f"{GAPS}, as {after} follows {before} (as steps in time, they are closed up)"]
    return []


def _step_numbers(names: Sequence[str]) -> dict[str, float]:
    """Each name's number, if the names differ in one number and in nothing else."""
    plain = {name: number for name in names if (number := number_in(name)) is not None}
    if len(plain) == len(names):
        return plain
    pattern = _number_pattern(names)
    if len({tuple(re.split(pattern, name)) for name in names}) > 1:
        return {}
    places = zip(*(re.findall(pattern, name) for name in names), strict=True)
    varying = [numbers for numbers in places if len(set(numbers)) > 1]
    if len(varying) != 1:
        return {}
    return {name: float(number) for name, number in zip(names, varying[0], strict=True)}


def _number_pattern(names: Sequence[str]) -> str:
    """A point is a decimal point, unless that makes two names one, as with run1.1 and run1.10."""
    as_decimals = {_padded(name, _DECIMAL) for name in names}
    as_whole = {_padded(name, _WHOLE) for name in names}
    return _DECIMAL if len(as_decimals) >= len(as_whole) else _WHOLE


def _padded(name: str, pattern: str) -> str:
    """A name with its numbers at one width, so that it sorts by their values."""

    def pad(number: re.Match[str]) -> str:
        whole, _, fraction = number[0].partition(".")
        return whole.zfill(20) + fraction.ljust(20, "0")

    return re.sub(pattern, pad, name)
