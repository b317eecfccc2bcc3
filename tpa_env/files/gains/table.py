"""What the readers of gains share: the user's options going in, and a table of numbers coming out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tpa_env.errors import TpaError, choice
from tpa_env.files.formats.cells import Row, cell_at, value_at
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

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if getattr(self, name) is not None:
                choice(f"--{name.replace('_', '-')}", getattr(self, name), known)
        check_encoding(self.encoding)

    def gain_at(self, row: Row, column: int) -> float:
        """A cell's number, or NaN if it is empty."""
        if not cell_at(row, column):
            return np.nan
        value = value_at(row, column, allow_nan=True)
        if math.isnan(value) and self.nan is None:
            raise TpaError(f"line {row.line}, column {column + 1} is NaN: {NAN_REMEDY}")
        return value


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
