"""A table of where the UEs and RRHs are: columns kind, x and y in metres, and optionally a name."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import (
    GROUPED,
    Row,
    cell_at,
    columns_like,
    named_columns,
    read_sheet,
    value_at,
)
from tpa_env.files.text import blaming

_HEADERS = {"kind": "kind|type|role|nodetype"} | {
    axis: f"(pos|position)?{axis}(pos|coord)?(in)?(m|met(re|er)s?)?" for axis in "xy"
}
_FURTHEST_M = 1e8


def read_positions(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The positions and labels, as keywords of `Network`, and notes on how they were read."""
    with blaming(path, "positions"):
        sheet = read_sheet(path, encoding)
        rows = [row for row in (sheet.commented_header, *sheet.rows) if any(row.cells)]
        header = named_columns(rows, _HEADERS)
        if header is None:
            raise TpaError("positions need a header with the columns kind, x and y, in metres")
        start, column = header
        labels, width = columns_like(rows[start], "name|label|id"), len(rows[start].cells)
        body = rows[start + 1 :]
        if body and names.is_unit(unit := cell_at(body[0], column["x"])):
            if not re.fullmatch("m|met.*", names.squashed(unit)):
                raise TpaError(f"line {body[0].line}: positions must be in metres, not {unit}")
            body = body[1:]
        result: dict[str, Any] = {}
        for row in _without_thousands(body, (column["x"], column["y"]), sheet.separator):
            kind = names.axis_of([cell_at(row, column["kind"])])
            if kind is None:
                raise TpaError(
                    f"line {row.line}: kind must be ue or rrh, not {cell_at(row, column['kind'])!r}"
                )
            place = [value_at(row, column[axis]) for axis in "xy"]
            if any(row.cells[width:]) or np.abs(place).max() > _FURTHEST_M:
                raise TpaError(f"line {row.line} must have {width} cells, with a position in metres")
            result.setdefault(f"{kind[0]}_positions", []).append(place)
            if labels:
                result.setdefault(f"{kind[0]}_labels", []).append(cell_at(row, labels[0]))
        if not {"ue_positions", "rrh_positions"} <= result.keys():
            raise TpaError("positions need at least one ue and one rrh")
        extent = np.ptp(result["ue_positions"] + result["rrh_positions"], axis=0).max()
        tiny = [f"all within {extent:.2g} m (positions are metres, not km or degrees)"] * bool(0 < extent < 5)
        return result, (*sheet.notes, *tiny)


def placed(places: dict[str, Any], labels: dict[str, Any]) -> dict[str, Any]:
    """The positions in the order of the gains, whose `labels` outrank theirs."""
    result = places | labels
    for axis in ("ue", "rrh"):
        theirs, ours = places.get(f"{axis}_labels"), labels.get(f"{axis}_labels")
        if not theirs or not ours or len(theirs) != len(ours):
            continue
        order = names.order_of(theirs, ours)
        if order is not None:
            result[f"{axis}_positions"] = [places[f"{axis}_positions"][i] for i in order]
        elif moved := [
            a for a, b in zip(theirs, ours, strict=True) if a != b and a in ours and not a.isdecimal()
        ]:
            raise TpaError(
                f"the positions list {moved[0]!r} in another place than the gains, and their other "
                f"{axis.upper()} names differ; give both the same names"
            )
    return result


def _without_thousands(rows: list[Row], columns: tuple[int, int], separator: str) -> list[Row]:
    """`1.200,5` is 1200.5. Whether `1.200` is 1200 follows from the file's other coordinates."""
    cells = [(row, cell_at(row, column)) for row in rows for column in columns]
    decimal = {mark for _, cell in cells if (mark := _decimal_mark(cell))}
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
