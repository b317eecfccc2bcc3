"""Gains in a spreadsheet, with one row for each link."""

import re
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, Sheet, cell_at, columns_like, named_columns, number_in
from tpa_env.files.gains.layouts import label_cues, title_cues
from tpa_env.files.gains.table import ReadOptions, Table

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
    unused: tuple[str, ...] = ()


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
    ues, rrhs = ({names.normalised(cell_at(row, header[1][axis])) for row in body} for axis in ("ue", "rrh"))
    if len(ues) < len(body):
        return True
    numbers = [value for value in map(number_in, rrhs) if value is not None]
    if rrhs == {""} or any(value < 0 or not value.is_integer() for value in numbers):
        return False  # gains, not ids
    kinds = [names.quantity(name) for name in rows[header[0]].cells if len(name) > 1]
    is_usual = named_columns(rows, {"ue": names.UE, "rrh": names.RRH}) is not None
    return is_usual or not numbers or any(kind not in (None, "other") for kind in kinds)


def read_long(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """A table for each network. A link that has no row has no path."""
    body, columns = _body(sheet, options.variable)
    keys = [key for key in columns[:3] if key is not None]
    for row in body:
        complete = all(cell_at(row, key) for key in keys) and len(row.cells) > columns.gain
        if not complete or any(row.cells[columns.width :]):
            raise TpaError(f"line {row.line} needs a UE, an RRH and a gain, in {columns.width} cells")
    ues, rrhs = ([row.cells[key] for row in body] for key in columns[:2])
    # In the uplink, the column tx holds the UEs.
    are_named = {names.axis_of(ues), names.axis_of(rrhs)} & {("ue", True), ("rrh", True)}
    if are_named and {cue.axis for cue in label_cues([ues], [rrhs])} == {"rrh"}:
        ues, rrhs = rrhs, ues
    drops = [cell_at(row, columns.network) if columns.network is not None else "" for row in body]
    ids = [_one_spelling(column) for column in (drops, ues, rrhs)]
    if options.labels not in ("both", "none"):
        _check_spellings(ids)

    notes = [f"a long table, column {columns.name!r}" if columns.name else "a long table of UE, RRH and gain"]
    notes += [f"passing over {', '.join(columns.unused)}"] * bool(columns.unused)
    lines: dict[str, list[int]] = {drop: [] for drop in _ordered(ids[0])}
    for i, drop in enumerate(ids[0]):
        lines[drop].append(i)
    ue_axes, rrh_axes = (_axes(column, list(lines.values())) for column in ids[1:])
    for what, axis in (("UE", ue_axes[0]), ("RRH", rrh_axes[0])):
        if all(map(str.isdecimal, axis)) and max(map(int, axis)) - min(map(int, axis)) >= len(axis):
            notes.append(f"{what} numbers with gaps (one with no path needs a row, with an empty gain)")
    limits.check_values((len(lines), *(max(map(len, axes)) for axes in (ue_axes, rrh_axes))))
    titles, tables = sheet.titles(columns.line), []
    called, cues = (columns.name, *columns.units, *map(names.statement, titles)), tuple(title_cues(titles))
    for own, ue_axis, rrh_axis in zip(lines.values(), ue_axes, rrh_axes, strict=True):
        limits.check_size(len(ue_axis), len(rrh_axis))
        values, seen = np.full((len(ue_axis), len(rrh_axis)), np.nan), set()
        for i in own:
            place = ue_axis[ids[1][i]], rrh_axis[ids[2][i]]
            if place in seen:
                raise TpaError(f"line {body[i].line} repeats a link; several networks need a column network")
            seen.add(place)
            values[place] = options.gain_at(body[i], columns.gain)
        tables.append(Table(values, tuple(notes), list(ue_axis), list(rrh_axis), "long", cues, called))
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
        line = above.line or 1 + len(sheet.comments)
        columns = _Columns(int(swapped), int(not swapped), None, 2, cell_at(above, 2), 3, line)
    if not body:
        raise TpaError("it has no row of numbers")
    return body, columns


def _named(header: Row, keys: dict[str, int], body: list[Row], variable: str | None) -> _Columns:
    network = next(iter(columns_like(header, _NETWORK)), None)
    others = {name: i for i, name in enumerate(header.cells) if name and i not in (network, *keys.values())}
    others = {name: i for name, i in others.items() if not _only_remarks(body, i)} or others
    alike = [name for name in others if variable and names.squashed(name) == names.squashed(variable)]
    name = choice("column", alike[0] if len(alike) == 1 else variable or _gains_column(others, body), others)
    if header.cells.count(name) > 1:
        raise TpaError(f"two columns are called {name!r}; rename one, and choose with --variable")
    found = _Columns(keys["ue"], keys["rrh"], network, others.pop(name), name, len(header.cells), header.line)
    return found._replace(unused=tuple(others))


def _gains_column(columns: dict[str, int], body: list[Row]) -> str:
    """The only column of numbers that could be the gains. A name outranks only those that look like none."""
    kinds = {n: names.quantity(n) for n in columns if not re.fullmatch(names.INDEX, names.squashed(n))}
    possible = {name for name, kind in kinds.items() if kind != "other" or len(name) == 1}
    if len(named := {name for name in possible if kinds[name] in names.GAINS}) == 1:
        sized = {n for n in possible if kinds[n] == "over noise" or _has_size_of_gains(body, columns[n])}
        unnamed = {n for n in possible if kinds[n] is None and (n in sized or names.says_db(n))}
        possible = named | unnamed | (set() if named <= sized else sized)
    if len(possible) != 1:
        raise TpaError(
            f"name the gains' column with --variable: {', '.join(columns) or 'none is left'}; "
            "or pass --layout ue-rrh if this is a matrix"
        )
    return possible.pop()


def _has_size_of_gains(body: list[Row], column: int) -> bool:
    """Whether most numbers are from 40 to 300, as in dB, or below 0.001, as linear gains are."""
    sizes = [abs(x) for row in body if (x := number_in(cell_at(row, column))) and np.isfinite(x)]
    return 2 * sum(size < 1e-3 or 40 < size < 300 for size in sizes) > len(sizes)


def _only_remarks(body: list[Row], column: int) -> bool:
    return all(number_in(cell_at(row, column)) is None for row in body)


def _one_spelling(ids: list[str]) -> list[str]:
    """Each id as it first appears, whatever its Unicode form."""
    first: dict[str, str] = {}
    spelling = {name: first.setdefault(names.normalised(name), name) for name in dict.fromkeys(ids)}
    return [spelling[name] for name in ids]


def _check_spellings(ids: list[list[str]]) -> None:
    """`roof` and `Roof`, or `AP 1` and `AP01`, are two only if some link needs them both."""
    for axis, column in enumerate(ids):
        loose = {name: names.loosely(name) for name in dict.fromkeys(column)}
        first: dict[str, str] = {}
        twins = [(first[loose[name]], name) for name in loose if first.setdefault(loose[name], name) != name]
        if twins:
            merged = [[loose[name] for name in column] if i == axis else other for i, other in enumerate(ids)]
            if len(set(zip(*merged, strict=True))) == len(column):
                raise TpaError(
                    "{!r} and {!r} may be one label: spell them alike, ".format(*twins[0])
                    + "or pass --labels both if they are two"
                )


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
