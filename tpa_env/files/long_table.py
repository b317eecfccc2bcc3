"""Gains in a spreadsheet, with one row for each link."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files.cells import Row, cell_at, columns_like, number_in, value_at
from tpa_env.files.table import SUFFIX, Table

_NETWORK = f"(network|net|setup|drop){SUFFIX}"


def read_long(rows: list[Row], header: tuple[int, dict[str, int]] | None, variable: str | None) -> Table:
    """A link that has no row has no path."""
    if header is None:
        body = [row for row in rows if any(row.cells)]
        body = body[next((i for i, row in enumerate(body) if number_in(cell_at(row, 2)) is not None), 0) :]
        keys, gain, notes, width = [0, 1], 2, ["a long table of UE, RRH and gain"], 3
    else:
        names, body = rows[header[0]], [row for row in rows[header[0] + 1 :] if any(row.cells)]
        keys, width = [*columns_like(names, _NETWORK)[:1], *header[1].values()], len(names.cells)
        others = {name: i for i, name in enumerate(names.cells) if name and i not in keys}
        others = {name: i for name, i in others.items() if not _only_remarks(body, i)} or others
        if variable is None and len(others) != 1:
            raise TpaError(
                f"say which column holds the gains with --variable: {', '.join(others) or 'none is left'}"
            )
        name = choice("column", variable or next(iter(others)), others)
        gain, notes = others[name], [f"a long table, column {name!r}"]
    if not body:
        raise TpaError("it has no row of numbers")
    for row in body:
        if not all(cell_at(row, key) for key in keys) or any(row.cells[width:]) or len(row.cells) <= gain:
            raise TpaError(f"line {row.line} needs a UE, an RRH and a gain, in {width} cells")

    axes = [_ordered([row.cells[key] for row in body]) for key in keys]
    for what, ids in zip(("UE", "RRH"), axes[-2:], strict=True):
        if all(map(str.isdecimal, ids)) and max(map(int, ids)) - min(map(int, ids)) >= len(ids):
            notes.append(f"{what} numbers with gaps (one with no path needs a row, with an empty gain)")
    shape = tuple(map(len, axes))
    limits.check_values(shape)
    values, empty, seen = np.zeros(shape), np.ones(shape, dtype=bool), set()
    for row in body:
        place = tuple(axis[row.cells[key]] for axis, key in zip(axes, keys, strict=True))
        if place in seen:
            raise TpaError(f"line {row.line} repeats a link")
        seen.add(place)
        if row.cells[gain]:
            values[place], empty[place] = value_at(row, gain), False
    return Table(
        values, tuple(notes), empty, list(axes[-2]), list(axes[-1]), "net-" * (len(keys) - 2) + "ue-rrh"
    )


def _only_remarks(body: list[Row], column: int) -> bool:
    return all(number_in(cell_at(row, column)) is None for row in body)


def _ordered(ids: list[str]) -> dict[str, int]:
    """Each id's index: in numerical order if all are numbers, and else in order of appearance."""
    distinct = list(dict.fromkeys(ids))
    if all(number_in(name) is not None for name in distinct):
        distinct.sort(key=lambda name: number_in(name) or 0)
    return {name: index for index, name in enumerate(distinct)}
