"""What the readers of gains share: the user's options going in, and a table of numbers coming out."""

import math
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError, choice
from tpa_env.files.formats.cells import Row, cell_at, is_text, number_in
from tpa_env.files.text import check_encoding

UNITS = {
    "linear": "linear gain",
    "db": "gain in dB",
    "pathloss": "linear path loss",
    "pathloss-db": "path loss in dB",
    "snr": "linear gain over noise, for powers in mW",
    "snr-db": "gain over noise in dB, for powers in mW",
}
LAYOUTS = ("ue-rrh", "rrh-ue", "long", *map("-".join, permutations(("net", "ue", "rrh"))))
_CHOICES = {
    "unit": UNITS,
    "layout": LAYOUTS,
    "empty_rows": ("keep", "skip"),
    "labels": ("rows", "columns", "both", "none"),
    "nan": ("no-path",),
    "match": ("order",),
}
NAN_REMEDY = "pass --nan no-path if that stands for no path"
NO_PATH_CELL = "-inf"
"""What takes the place of a cell's text that stands for no path."""


def checked_columns(columns: Any) -> str | list[str] | None:
    """The value of `--columns`, as JSON keeps it."""
    if columns is None or (isinstance(columns, str) and columns):
        return columns
    listed = list(columns) if isinstance(columns, Iterable) else []
    if not listed or not all(isinstance(name, str) and name for name in listed):
        raise TpaError(f"--columns must be names or a pattern such as 'AP*', not {columns!r}")
    return list(map(str, listed))


def checked_no_path(value: Any) -> float | str | None:
    """The value of `--no-path`, as JSON keeps it: a finite number however it was spelt, or else text."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | Real) or not str(value).strip():
        raise TpaError(f"--no-path must be a number, or a cell's text such as NA, not {value!r}")
    text = str(value).strip()
    number = number_in(text)
    return number if number is not None and math.isfinite(number) else text


@dataclass(frozen=True)
class ReadOptions:
    """The flags that say how to read gains. None leaves it to the file."""

    unit: str | None = None
    layout: str | None = None
    variable: str | None = None
    empty_rows: str | None = None
    labels: str | None = None
    encoding: str | None = None
    nan: str | None = None
    match: str | None = None
    columns: str | list[str] | None = None
    no_path: float | str | None = None

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if getattr(self, name) is not None:
                choice(f"--{name.replace('_', '-')}", getattr(self, name), known)
        check_encoding(self.encoding)

    @property
    def no_path_number(self) -> float | None:
        """The number that stands for no path, if any. It may be infinite or NaN."""
        if not isinstance(self.no_path, str):
            return self.no_path
        return number_in(NO_PATH_CELL if self.no_path_is_text else self.no_path)

    @property
    def no_path_is_text(self) -> bool:
        return isinstance(self.no_path, str) and is_text(self.no_path)

    @property
    def allows_nan(self) -> bool:
        number = self.no_path_number
        return self.nan is not None or (number is not None and math.isnan(number))

    def paths_only(self, values: np.ndarray) -> np.ndarray:
        """A copy in double precision, with NaN for `no_path`. That is compared in the file's precision."""
        copy = values.astype(np.float64)
        if self.no_path_number is not None:
            with np.errstate(over="ignore"):
                copy[values == self.no_path_number] = np.nan
        return copy

    def gain_at(self, row: Row, column: int, name: str = "") -> float:
        """A cell's number, or NaN if it is empty. `name` is that of the column."""
        cell = cell_at(row, column)
        value = number_in(cell) if cell else math.nan
        if value is not None and (not math.isnan(value) or not cell or self.allows_nan):
            return value
        where = f"line {row.line}, column {column + 1}"
        if value is not None:
            raise TpaError(f"{where} is NaN: {NAN_REMEDY}")
        remedy = f"correct it, or if it stands for no path, pass --no-path {shlex.quote(cell[:40])}"
        if name:
            remedy += f"; if the column {name!r} holds no gains, name those that do with --columns"
        raise TpaError(f"{where} is {cell[:40]!r}, not a number: {remedy}")


class Cue(NamedTuple):
    """Something that a file says of its axes: that `axis` has one of the `lengths`, or else is the rows."""

    text: str
    axis: str
    lengths: tuple[float, ...] = ()
    firm: bool = True
    """False if it may be about something else."""

    def fits(self, axes: Sequence[str], shape: Sequence[int]) -> bool:
        if not self.lengths:
            return self.axis == next(axis for axis in axes if axis != "net")
        return self.axis not in axes or shape[axes.index(self.axis)] in self.lengths


class Table(NamedTuple):
    """Numbers as a file holds them, a matrix or a stack, before their unit and layout are known."""

    values: np.ndarray
    """NaN is no path."""
    notes: tuple[str, ...] = ()
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    layout: str | None = None
    """The usual layout for a file of this kind. Firm `cues` outrank it."""
    cues: tuple[Cue, ...] = ()
    names: tuple[str, ...] = ()
    """What the file calls the numbers: a variable, a column, a row of units, a title."""
    unit: str | None = None
    """The unit, if the reader has settled it, as for the traces of a correlation."""

    def noting(self, *notes: str) -> "Table":
        return self._replace(notes=(*self.notes, *notes))

    def cued(self, *cues: Cue) -> "Table":
        return self._replace(cues=(*self.cues, *cues))

    def called(self, *names: str) -> "Table":
        return self._replace(names=(*self.names, *names))

    def flipped(self) -> "Table":
        """The matrix transposed, so that what is written for columns serves for rows."""
        return self._replace(
            values=self.values.T, row_labels=self.column_labels, column_labels=self.row_labels
        )

    def only(self, columns: slice | np.ndarray) -> "Table":
        labels = self.column_labels
        if labels is not None:
            labels = labels[columns] if isinstance(columns, slice) else [labels[i] for i in columns]
        return self._replace(values=self.values[:, columns], column_labels=labels)

    def without(self, columns: Iterable[int]) -> "Table":
        return self.only(np.setdiff1d(np.arange(self.values.shape[1]), list(columns)))
