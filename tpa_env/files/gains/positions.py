"""A table of where the UEs and RRHs are: columns kind, x and y in metres, and optionally a name."""

import re
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import split_variable
from tpa_env.files.formats.cells import GROUPED, Row, cell_at, is_text, named_columns, read_sheet, value_at
from tpa_env.files.gains.table import Cue
from tpa_env.files.text import blaming, unless_utf8

_HEADERS = {"kind": "kind|type|role|nodetype"} | {
    axis: f"(pos|position)?{axis}(pos|coord)?(in)?(m|met(re|er)s?)?" for axis in "xy"
}
_IDS = f"({names.INDEX}|node|{names.ANY_UE}|{names.ANY_RRH}){names.SUFFIX}"
_FURTHEST_M = 1e8


class Positions(NamedTuple):
    places: dict[str, list[list[float]]]
    """For `ue` and for `rrh`, the x and y of each."""
    columns: dict[str, dict[str, list[str]]]
    """For each of the two, the cells under the other headers. Any of those may hold the names."""
    notes: tuple[str, ...]

    @property
    def cues(self) -> list[Cue]:
        return [
            Cue(f"{len(xy)} {axis.upper()} positions", axis, (len(xy),)) for axis, xy in self.places.items()
        ]

    def keywords(self, gains: dict[str, Any], by_order: bool, notes: list[str]) -> dict[str, Any]:
        """The keywords of `Network`: those of the `gains`, and the positions in the order of their labels."""
        result: dict[str, Any] = {}
        for axis, places in self.places.items():
            columns, labels, order = self.columns[axis], gains.get(f"{axis}_labels", ()), None
            named = [header for header in columns if re.fullmatch("name|label|id", names.squashed(header))]
            result |= {f"{axis}_labels": columns[header] for header in named[:1]}
            if len(labels) == len(places) and not by_order:
                order = _order(columns, labels, axis.upper())
            notes += [f"{axis.upper()} positions matched by their order"] * (order is None)
            result[f"{axis}_positions"] = [places[i] for i in order or range(len(places))]
        return result | gains


def read_positions(source: str | PathLike[str], encoding: str | None, with_gains: bool = False) -> Positions:
    path, name = split_variable(source)
    with blaming(path, "positions"):
        sheet = read_sheet(path, unless_utf8(path, encoding) if with_gains else encoding, name)
        rows = [row for row in (sheet.commented_header, *sheet.rows) if any(row.cells)]
        header = named_columns(rows, _HEADERS)
        if header is None:
            raise TpaError("positions need a header with the columns kind, x and y, in metres")
        start, column = header
        others = {cell: i for i, cell in enumerate(rows[start].cells) if i not in column.values()}
        body, width = rows[start + 1 :], len(rows[start].cells)
        if body and names.is_unit(unit := cell_at(body[0], column["x"])):
            if not re.fullmatch("m|met.*", names.squashed(unit)):
                raise TpaError(f"line {body[0].line}: positions must be in metres, not {unit}")
            body = body[1:]
        found = Positions({}, {"ue": {}, "rrh": {}}, sheet.notes)
        for row in _without_thousands(body, (column["x"], column["y"]), sheet.separator):
            kind = names.axis_of([cell_at(row, column["kind"])])
            if kind is None:
                raise TpaError(
                    f"line {row.line}: kind must be ue or rrh, not {cell_at(row, column['kind'])!r}"
                )
            place = [value_at(row, column[axis]) for axis in "xy"]
            if any(row.cells[width:]) or np.abs(place).max() > _FURTHEST_M:
                raise TpaError(f"line {row.line} must have {width} cells, with a position in metres")
            found.places.setdefault(kind[0], []).append(place)
            for cell, at in others.items():
                found.columns[kind[0]].setdefault(cell, []).append(cell_at(row, at))
        if len(found.places) < 2:
            raise TpaError("positions need at least one ue and one rrh")
        extent = np.ptp(found.places["ue"] + found.places["rrh"], axis=0).max()
        tiny = [f"all within {extent:.2g} m (positions are metres, not km or degrees)"] * bool(0 < extent < 5)
        return found._replace(notes=(*sheet.notes, *tiny))


def _order(columns: dict[str, list[str]], labels: list[str], what: str) -> list[int] | None:
    """Each label's row, by the column that holds the labels. None if one of the files only counts rows."""
    ours, known = list(map(names.key, labels)), set(map(names.key, labels))
    named = [h for h in columns if any(map(is_text, columns[h])) or re.fullmatch(_IDS, names.squashed(h))]
    if order := next(filter(None, (names.order_of(columns[header], labels) for header in named)), None):
        return order
    for header in named:
        theirs = list(map(names.key, cells := columns[header]))
        if names.counts_up(theirs) or len(set(theirs)) < len(theirs) or not all(cells):
            continue
        moved = [cell for cell, a, b in zip(cells, theirs, ours, strict=True) if a != b and a in known]
        if moved or not (known & set(theirs) or names.counts_up(ours)):
            cause = f"list {moved[0]!r} in another place" if moved else f"have no {labels[0]!r}"
            raise TpaError(
                f"the positions {cause}, and the {what}s in their column {header!r} are not those of the "
                "gains: give both files the same names, or pass --match order"
            )
    return None


def _without_thousands(rows: list[Row], columns: tuple[int, int], separator: str) -> list[Row]:
    """`1.200,5` is 1200.5. Whether `1.200` is 1200 follows from the file's other coordinates."""
    cells = [(row, cell_at(row, column)) for row in rows for column in columns]
    decimal = {mark for _, cell in cells if (mark := _decimal_mark(cell))} | (set() if separator else {"."})
    unclear = [(row, cell) for row, cell in cells if re.search("[.,]", cell) and not _decimal_mark(cell)]
    if unclear and not decimal and separator != "," and len(unclear) < sum(cell != "0" for _, cell in cells):
        row, cell = unclear[0]
        raise TpaError(
            f"line {row.line}: {cell} may have a decimal or a thousands mark; save it without the latter"
        )
    if not decimal:  # all have three decimals, or commas split the cells, which leaves the point
        decimal = {"."} if separator == "," else {".", ","}

    def plain(cell: str) -> str:
        grouped = GROUPED.fullmatch(cell)
        if grouped and (_decimal_mark(cell) or grouped["mark"] not in decimal):
            return cell.replace(grouped["mark"], "")
        return cell

    return [Row(line, [plain(c) if i in columns else c for i, c in enumerate(own)]) for line, own in rows]


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this number shows the file to have, if it does."""
    marks, grouped = re.findall("[.,]", cell), GROUPED.fullmatch(cell)
    if not marks or (grouped and marks == [grouped["mark"]]):
        return ""
    return {".": ",", ",": "."}[grouped["mark"]] if grouped and marks[-1] == grouped["mark"] else marks[-1]
