"""A table of where the UEs and RRHs are: a kind, x and y in metres or lat and lon, and optionally a name."""

import re
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import split_variable
from tpa_env.files.formats.cells import (
    GROUPED,
    Row,
    Sheet,
    cell_at,
    filled,
    is_text,
    is_units_row,
    named_columns,
    read_sheet,
    value_at,
)
from tpa_env.files.gains.table import Cue
from tpa_env.files.text import blaming, unless_utf8

_KIND = "kind|type|role|nodetype"
_IN_DEGREES = "(in)?(deg(rees)?|wgs84)?"
_DEGREE_HEADERS = {
    "kind": _KIND,
    "x": f"(lon|lng|long|longitude){_IN_DEGREES}",
    "y": f"lat(itude)?{_IN_DEGREES}",
}
_HEADERS = {"kind": _KIND} | {
    axis: f"(pos|position)?{axis}(pos|coord)?(in)?(m|met(re|er)s?)?" for axis in "xy"
}
_IDS = f"({names.INDEX}|node|{names.ANY_UE}|{names.ANY_RRH}){names.SUFFIX}"
_FURTHEST_M = 1e8
_EARTH_RADIUS_M = 6_371_000  # the mean, which gives distances to about 0.5%
_FLAT_M = 500_000  # up to here from their centre, a plane shortens distances by less than that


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
            columns = self.columns[axis]
            named = [header for header in columns if re.fullmatch("name|label|id", names.squashed(header))]
            if named:
                result[f"{axis}_labels"] = columns[named[0]]
            labels = gains.get(f"{axis}_labels", ())
            order = None
            if len(labels) == len(places) and not by_order:
                order = _order(columns, labels, axis.upper())
            if order is None:
                notes.append(f"{axis.upper()} positions matched by their order")
                order = list(range(len(places)))
            result[f"{axis}_positions"] = [places[i] for i in order]
        return result | gains


def read_positions(source: str | PathLike[str], encoding: str | None, with_gains: bool = False) -> Positions:
    path, sheet_name = split_variable(source)
    with blaming(path, "positions"):
        if with_gains:
            encoding = unless_utf8(path, encoding)
        return _positions(read_sheet(path, encoding, sheet_name))


def _positions(sheet: Sheet) -> Positions:
    rows = filled([sheet.commented_header, *sheet.rows])
    in_metres = named_columns(rows, _HEADERS)
    header = in_metres or named_columns(rows, _DEGREE_HEADERS)
    if header is None:
        raise TpaError(
            "positions need a header with the columns kind, x and y, in metres, or kind, lat and lon"
        )
    unit_name = "metres" if in_metres else "degrees"
    column = header.columns
    titles = rows[header.place].cells
    others = {title: i for i, title in enumerate(titles) if i not in column.values()}
    body = rows[header.place + 1 :]
    unit = cell_at(body[0], column["x"]) if body else ""
    if body and (is_units_row(body[0]) or names.is_unit(unit)):
        if not re.fullmatch("|m|met.*" if in_metres else "|deg.*", names.squashed(unit)):
            raise TpaError(f"line {body[0].line}: positions must be in {unit_name}, not {unit}")
        body = body[1:]
    if in_metres:
        body = _without_thousands(body, (column["x"], column["y"]), sheet.separator)

    places: dict[str, list[list[float]]] = {}
    columns: dict[str, dict[str, list[str]]] = {"ue": {}, "rrh": {}}
    for row in body:
        kind = cell_at(row, column["kind"])
        axis = names.axis_of([kind])
        if axis is None:
            raise TpaError(f"line {row.line}: kind must be ue or rrh, not {kind!r}")
        place = [value_at(row, column["x"]), value_at(row, column["y"])]
        if any(row.cells[len(titles) :]) or np.abs(place).max() > _FURTHEST_M:
            raise TpaError(f"line {row.line} must have {len(titles)} cells, with a position in {unit_name}")
        if not in_metres and (np.abs(place) > (360, 90)).any():
            raise TpaError(f"line {row.line} is not in degrees; if it is in metres, call the columns x and y")
        places.setdefault(axis.name, []).append(place)
        for title, at in others.items():
            columns[axis.name].setdefault(title, []).append(cell_at(row, at))
    if len(places) < 2:
        raise TpaError("positions need at least one ue and one rrh")

    notes = list(sheet.notes)
    if not in_metres:
        ues = len(places["ue"])
        metres = _projected(np.array(places["ue"] + places["rrh"])).tolist()
        places = {"ue": metres[:ues], "rrh": metres[ues:]}
        notes.append("degrees projected to metres, east and north of their centre")
    extent = np.ptp(places["ue"] + places["rrh"], axis=0).max()
    if in_metres and 0 < extent < 5:
        notes.append(
            f"all within {extent:.2g} m (x and y are metres; for degrees, call the columns lon and lat)"
        )
    return Positions(places, columns, tuple(notes))


def _projected(degrees: np.ndarray) -> np.ndarray:
    """N x 2 longitudes and latitudes, as metres east and north on the plane that touches their centre."""
    longitude, latitude = np.radians(degrees).T
    directions = np.c_[
        np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    ]
    centre = directions.mean(axis=0)
    if _EARTH_RADIUS_M * np.linalg.norm(directions - centre, axis=1).max() > _FLAT_M:
        raise TpaError(
            f"a position is over {_FLAT_M // 1000} km from their centre; are lat and lon in degrees?"
        )
    centre_longitude = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(centre_longitude), np.cos(centre_longitude), 0])
    north = np.cross(centre / np.linalg.norm(centre), east)
    return _EARTH_RADIUS_M * directions @ np.c_[east, north]


def _order(columns: dict[str, list[str]], labels: list[str], what: str) -> list[int] | None:
    """Each label's row, by the column that holds the labels. None if one of the files only counts rows."""
    with_names = {
        header: cells
        for header, cells in columns.items()
        if any(map(is_text, cells)) or re.fullmatch(_IDS, names.squashed(header))
    }
    for cells in with_names.values():
        if order := names.order_of(cells, labels):
            return order
    ours = [names.key(label) for label in labels]
    known = set(ours)
    for header, cells in with_names.items():
        theirs = [names.key(cell) for cell in cells]
        if names.counts_up(theirs) or len(set(theirs)) < len(theirs) or not all(cells):
            continue
        moved = [cells[i] for i, key in enumerate(theirs) if key != ours[i] and key in known]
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
    decimal = {_decimal_mark(cell) for _, cell in cells} - {""}
    if not separator:  # a workbook's numbers come with a point
        decimal.add(".")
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

    def plain_row(row: Row) -> Row:
        return Row(row.line, [plain(cell) if i in columns else cell for i, cell in enumerate(row.cells)])

    return [plain_row(row) for row in rows]


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this number shows the file to have, if it does."""
    marks = re.findall("[.,]", cell)
    grouped = GROUPED.fullmatch(cell)
    if not marks or (grouped and marks == [grouped["mark"]]):
        return ""
    if grouped and marks[-1] == grouped["mark"]:  # a mark that comes twice is for thousands
        return "," if grouped["mark"] == "." else "."
    return marks[-1]
