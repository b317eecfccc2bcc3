"""Gains in a spreadsheet, with one row for each link."""

import re
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, Sheet, cell_at, columns_like, named_columns, number_in, value_at
from tpa_env.files.gains.layouts import layout_of
from tpa_env.files.gains.table import Hints, Table

_NETWORK = f"(network|net|setup|drop){names.SUFFIX}"
Header = tuple[int, dict[str, int]]


class _Columns(NamedTuple):
    ue: int
    rrh: int
    network: int | None
    gain: int
    name: str
    width: int
    line: int
    units: tuple[str, ...] = ()


def long_header(rows: list[Row]) -> Header | None:
    """The row that names a column of UEs and one of RRHs. Usual names go first: `site` may be a remark."""
    pairs = ((ue, rrh) for rrh in (names.RRH, names.ANY_RRH) for ue in (names.UE, names.ANY_UE))
    return next(filter(None, (named_columns(rows, {"ue": ue, "rrh": rrh}) for ue, rrh in pairs)), None)


def is_long(rows: list[Row]) -> bool:
    """A matrix may have an RRH called `mast`, `cell` or `RU`. So such a header needs a second sign."""
    header = long_header(rows)
    if header is None:
        return False
    body = [row for row in rows[header[0] + 1 :] if any(row.cells)]
    ues, rrhs = ({names.same(cell_at(row, header[1][axis])) for row in body} for axis in ("ue", "rrh"))
    if len(ues) < len(body):
        return True
    numbers = [value for value in map(number_in, rrhs) if value is not None]
    if any(value < 0 or not value.is_integer() for value in numbers):
        return False  # gains, not ids
    kinds = [names.quantity(name) for name in rows[header[0]].cells if len(name) > 1]
    is_usual = named_columns(rows, {"ue": names.UE, "rrh": names.RRH}) is not None
    return is_usual or not numbers or any(kind not in (None, "other") for kind in kinds)


def read_long(sheet: Sheet, hints: Hints) -> list[Table]:
    """A table for each network. A link that has no row has no path."""
    body, columns = _body(sheet, hints.variable)
    keys = [key for key in columns[:3] if key is not None]
    for row in body:
        complete = all(cell_at(row, key) for key in keys) and len(row.cells) > columns.gain
        if not complete or any(row.cells[columns.width :]):
            raise TpaError(f"line {row.line} needs a UE, an RRH and a gain, in {columns.width} cells")
    ues, rrhs = ([row.cells[key] for row in body] for key in columns[:2])
    if layout_of([ues], [rrhs]) == "rrh-ue" and {names.axis_of(ues), names.axis_of(rrhs)} & {
        ("ue", True),
        ("rrh", True),
    }:  # as in the uplink, where the column tx holds the UEs
        ues, rrhs = rrhs, ues
    drops = [cell_at(row, columns.network) if columns.network is not None else "" for row in body]
    ids = [_one_spelling(column) for column in (drops, ues, rrhs)]
    if hints.labels is None:
        _doubt_spellings(ids)

    notes = [f"a long table, column {columns.name!r}" if columns.name else "a long table of UE, RRH and gain"]
    lines: dict[str, list[int]] = {drop: [] for drop in _ordered(ids[0])}
    for i, drop in enumerate(ids[0]):
        lines[drop].append(i)
    ue_axes, rrh_axes = (_axes(column, list(lines.values())) for column in ids[1:])
    for what, axis in (("UE", ue_axes[0]), ("RRH", rrh_axes[0])):
        if all(map(str.isdecimal, axis)) and max(map(int, axis)) - min(map(int, axis)) >= len(axis):
            notes.append(f"{what} numbers with gaps (one with no path needs a row, with an empty gain)")
    limits.check_values((len(lines), *(max(map(len, axes)) for axes in (ue_axes, rrh_axes))))
    tables, called = [], (columns.name, *columns.units, *map(names.statement, sheet.titles(columns.line)))
    for own, ue_axis, rrh_axis in zip(lines.values(), ue_axes, rrh_axes, strict=True):
        limits.check_size(len(ue_axis), len(rrh_axis))
        shape = len(ue_axis), len(rrh_axis)
        values, empty, seen = np.zeros(shape), np.ones(shape, dtype=bool), set()
        for i in own:
            place = ue_axis[ids[1][i]], rrh_axis[ids[2][i]]
            if place in seen:
                raise TpaError(f"line {body[i].line} repeats a link; several networks need a column network")
            seen.add(place)
            if body[i].cells[columns.gain]:
                values[place], empty[place] = value_at(body[i], columns.gain), False
        tables.append(Table(values, tuple(notes), empty, list(ue_axis), list(rrh_axis), "ue-rrh", called))
    return tables


def _body(sheet: Sheet, variable: str | None) -> tuple[list[Row], _Columns]:
    rows = [row for row in sheet.rows if any(row.cells)]
    if long_header(rows) is None and long_header([sheet.commented_header]):
        rows = [sheet.commented_header, *rows]
    if header := long_header(rows):
        body = rows[header[0] + 1 :]
        above = rows[header[0]]
        columns = _named(above, header[1], body, variable)
        units = [cell_at(row, at) for at in columns_like(above, "units?") for row in body]
        if len(body) > 1 and names.is_unit(cell_at(body[0], columns.gain)):  # a row of units
            units.append(body.pop(0).cells[columns.gain])
        columns = columns._replace(units=tuple(dict.fromkeys(units)))
    else:  # three columns, whose header may name one of them
        start = next((i for i, row in enumerate(rows) if number_in(cell_at(row, 2)) is not None), 0)
        body, above = rows[start:], rows[start - 1] if start else Row(0, [])
        swapped = 0 in columns_like(above, names.ANY_RRH) or 1 in columns_like(above, names.ANY_UE)
        columns = _Columns(
            int(swapped),
            int(not swapped),
            None,
            2,
            cell_at(above, 2),
            3,
            above.line or 1 + len(sheet.comments),
        )
    if not body:
        raise TpaError("it has no row of numbers")
    return body, columns


def _named(header: Row, keys: dict[str, int], body: list[Row], variable: str | None) -> _Columns:
    network = next(iter(columns_like(header, _NETWORK)), None)
    others = {name: i for i, name in enumerate(header.cells) if name and i not in (network, *keys.values())}
    others = {name: i for name, i in others.items() if not _only_remarks(body, i)} or others
    if variable is None:
        kinds = {name: names.quantity(name) for name in others}
        likely = [name for name, kind in kinds.items() if kind in ("gain", "loss", "over noise")]
        possible = [
            name
            for name in others
            if (kinds[name] != "other" or len(name) == 1)
            and not re.fullmatch(names.INDEX, names.squashed(name))
        ]
        variable = next((found[0] for found in (likely, possible) if len(found) == 1), None)
    if variable is None:
        raise TpaError(
            f"say which column holds the gains with --variable: {', '.join(others) or 'none is left'}"
        )
    name = choice("column", variable, others)
    if header.cells.count(name) > 1:
        raise TpaError(f"two columns are called {name!r}; rename one, and choose with --variable")
    return _Columns(keys["ue"], keys["rrh"], network, others[name], name, len(header.cells), header.line)


def _only_remarks(body: list[Row], column: int) -> bool:
    return all(number_in(cell_at(row, column)) is None for row in body)


def _one_spelling(ids: list[str]) -> list[str]:
    """Each id as it first appears, whatever its Unicode form."""
    first: dict[str, str] = {}
    spelling = {name: first.setdefault(names.same(name), name) for name in dict.fromkeys(ids)}
    return [spelling[name] for name in ids]


def _doubt_spellings(ids: list[list[str]]) -> None:
    """`roof` and `Roof`, or `AP 1` and `AP01`, are two only if some link needs them both."""
    for axis, column in enumerate(ids):
        loose = {name: _loosely(name) for name in dict.fromkeys(column)}
        first: dict[str, str] = {}
        twins = [(first[loose[name]], name) for name in loose if first.setdefault(loose[name], name) != name]
        if twins:
            merged = [[loose[name] for name in column] if i == axis else other for i, other in enumerate(ids)]
            if len(set(zip(*merged, strict=True))) == len(column):
                raise TpaError(
                    "{!r} and {!r} may be one label: spell them alike, ".format(*twins[0])
                    + "or pass --labels both if they are two"
                )


def _loosely(name: str) -> str:
    """A label without its case, punctuation, leading zeros and `.0`."""
    return re.sub(r"\b0+(?=\d)", "", names.words(re.sub(r"\.0+$", "", name.lower())))


def _axes(ids: list[str], networks: list[list[int]]) -> list[dict[str, int]]:
    """Each network's index of ids. They all share one, unless no id is in two of them."""
    own = [[ids[i] for i in lines] for lines in networks]
    if sum(len(set(part)) for part in own) == len(set(ids)):
        return [_ordered(part) for part in own]
    return [_ordered(ids)] * len(networks)


def _ordered(ids: list[str]) -> dict[str, int]:
    """Each id's index: in numerical order if all are numbers, and else in order of appearance."""
    distinct = list(dict.fromkeys(ids))
    if all(number_in(name) is not None for name in distinct):
        distinct.sort(key=lambda name: number_in(name) or 0)
    return {name: index for index, name in enumerate(distinct)}
