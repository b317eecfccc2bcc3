"""Numbered families of columns, such as AP1, AP2 and AP3, and whether another column is like them."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import is_text
from tpa_env.files.gains.extras import is_extra
from tpa_env.files.gains.units import BEYOND_DB, NEAR_0_DB
from tpa_env.files.text import first_few


def numbered_columns(labels: list[str]) -> list[int]:
    """The columns of every numbered family that may be gains."""
    return sorted(column for columns in _gain_families(labels).values() for column in columns)


def _gain_families(labels: list[str]) -> dict[str, list[int]]:
    """The numbered families, but for those that are named for something else, as `dist*` is."""
    return {
        pattern: columns
        for pattern, columns in _families(labels).items()
        if not (names.quantity(pattern) == "other" and is_extra(pattern, labels, "column"))
    }


def _families(labels: Sequence[str]) -> dict[str, list[int]]:
    """The numbered columns, under the pattern that their names share: `MAC*` for MAC1, MAC2 and MAC3.

    It takes two to make a family, unless the name is that of a UE or an RRH.
    """
    found: dict[str, list[int]] = {}
    for column, label in enumerate(labels):
        if label.isdecimal() or (is_text(label) and re.search(r"\d", label)):
            found.setdefault(re.sub(r"\d+", "*", label), []).append(column)
    return {
        pattern: columns
        for pattern, columns in found.items()
        if len(columns) > 1 or is_numbered_radio(labels[columns[0]])
    }


def is_numbered_radio(label: str) -> bool:
    return label.isdecimal() or bool(re.search(r"\d", label) and names.axis_of([label]))


def check_one_quantity(labels: list[str], values: np.ndarray) -> list[str]:
    """Refuse families that differ in their size or their quantity. AP1, AP2, BS1 and BS2 only get a note."""
    several = {pattern: columns for pattern, columns in _gain_families(labels).items() if len(columns) > 1}
    examples: dict[tuple[bool, bool], str] = {}
    for pattern, columns in several.items():
        if _sizes(values[:, columns]).size:
            is_power = names.quantity(pattern) in ("power", "snr")
            examples.setdefault((is_sized_like_gains(values[:, columns]), is_power), pattern)
    if len(examples) > 1:
        flags = " or ".join(f"--columns {shlex.quote(pattern)}" for pattern in examples.values())
        raise TpaError(f"its numbered columns hold more than one quantity: pass {flags}")
    if len(several) > 1:
        return [
            f"with {first_few([repr(pattern) for pattern in several])} all as gains (--columns picks some)"
        ]
    return []


def could_join(column: np.ndarray, family: np.ndarray) -> bool:
    """Whether a column could be one more RRH: it has no path at all, or a value like the family's."""
    if not _sizes(column).size:
        return True
    typical = np.median(np.unique(family[np.isfinite(family) & (family != 0)]))
    same_kind = (np.sign(column) == np.sign(typical)) & ((np.abs(column) < 1) == (abs(typical) < 1))
    return bool(fit_gains(column[same_kind]).any() or np.isin(column, family).any())


def is_sized_like_gains(values: np.ndarray) -> bool:
    """Whether most distinct values could be gains. However often it is there, one may stand for no path."""
    fit = fit_gains(np.unique(values))
    return bool(2 * np.count_nonzero(fit) > fit.size)


def fit_gains(values: np.ndarray) -> np.ndarray:
    """For each value that is a path, whether it could be a real link's, in dB or linear."""
    sizes = _sizes(values)
    return (sizes < NEAR_0_DB) | ((sizes > 20) & (sizes < BEYOND_DB))


def _sizes(values: np.ndarray) -> np.ndarray:
    """The magnitudes of the values that are a path."""
    return np.abs(values[np.isfinite(values) & (values != 0)])
