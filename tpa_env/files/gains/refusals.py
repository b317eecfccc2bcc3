"""A refusal of some of a file's numbers, which names the value, its column, and the flag that settles it."""

from typing import NamedTuple

import numpy as np

from tpa_env.errors import TpaError, first
from tpa_env.files.gains.table import Table


class Numbers(NamedTuple):
    """The numbers of one table, or a stack of those of several. NaN is no path."""

    values: np.ndarray
    tables: list[Table]

    def refuse(self, wrong: np.ndarray, why: str) -> None:
        """Raise an error if any value is `wrong`."""
        if not wrong.any():
            return
        remedies = [why]
        filler = self._filler(wrong)
        if filler is not None:
            wrong = wrong & (self.values == filler)
            remedies.append(f"if it stands for no path, pass --no-path {filler:.15g}")
        place = first(wrong)
        table = self.tables[place[0]] if len(self.tables) > 1 else self.tables[0]
        where = str(list(place))
        row, column = place[-2:]
        if table.layout == "long" and table.row_labels and table.column_labels:
            where += f", for {table.row_labels[row]!r} and {table.column_labels[column]!r},"
        elif table.column_labels:
            where += f", in the column {table.column_labels[column]!r},"
            if not wrong.any(axis=-2).all() and (wrong | np.isnan(self.values))[..., column].all():
                remedies.append("if that column holds no gains, name those that do with --columns")
        raise TpaError(f"the value at {where} is {self.values[place]:g}: {'; '.join(remedies)}")

    def _filler(self, wrong: np.ndarray) -> float | None:
        """The highest or the lowest value, if it accounts for most of the `wrong` cells."""
        known = self.values[~np.isnan(self.values)]
        for extreme in (known.max(), known.min()):
            if 2 * np.count_nonzero(self.values[wrong] == extreme) > np.count_nonzero(wrong):
                return float(extreme)
        return None
