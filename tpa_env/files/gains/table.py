"""What the readers of gains share: the user's hints going in, and a table of numbers coming out."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tpa_env.errors import choice
from tpa_env.files.text import check_encoding

UNITS = {
    "linear": "linear gain",
    "db": "gain in dB",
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
}


@dataclass(frozen=True)
class Hints:
    """The flags that say how to read gains. None leaves it to the file."""

    unit: str | None = None
    layout: str | None = None
    variable: str | None = None
    empty_rows: str | None = None
    labels: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if getattr(self, name) is not None:
                choice("--empty-rows" if name == "empty_rows" else name, getattr(self, name), known)
        check_encoding(self.encoding)


class Table(NamedTuple):
    """Numbers as a file holds them, a matrix or a stack, before their unit and layout are known."""

    values: np.ndarray
    notes: tuple[str, ...] = ()
    empty: np.ndarray | None = None
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    layout: str | None = None
    """The layout, if the file itself shows it."""
    names: tuple[str, ...] = ()
    """What the file calls the numbers: a variable, a column, a row of units, a title."""
    unit: str | None = None
    """The unit, if the reader has settled it, as for the traces of a correlation."""

    def noting(self, *notes: str) -> "Table":
        return self._replace(notes=(*self.notes, *notes))

    def flipped(self) -> "Table":
        """The matrix transposed, so that what is written for columns serves for rows."""
        return self._replace(
            values=self.values.T,
            empty=None if self.empty is None else self.empty.T,
            row_labels=self.column_labels,
            column_labels=self.row_labels,
        )

    def only(self, columns: slice | np.ndarray) -> "Table":
        labels = self.column_labels
        if labels is not None:
            labels = labels[columns] if isinstance(columns, slice) else [labels[i] for i in columns]
        empty = None if self.empty is None else self.empty[:, columns]
        return self._replace(values=self.values[:, columns], empty=empty, column_labels=labels)

    def without(self, columns: Iterable[int]) -> "Table":
        return self.only(np.setdiff1d(np.arange(self.values.shape[1]), list(columns)))
