"""Gains in a spreadsheet, with one row for each link."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats.cells import (
    Header,
    Row,
    Sheet,
    cell_at,
    column_of,
    columns_like,
    filled,
    is_units_row,
    named_columns,
    number_in,
)
from tpa_env.files.gains.columns import NO_NAMES, chosen
from tpa_env.files.gains.layouts import label_cues, title_cues
from tpa_env.files.gains.numbering import gap_notes, in_step_order
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.text import first_few

_NETWORK = f"(network|net|setup|drop){names.SUFFIX}"


class _Columns(NamedTuple):
    """Where a long table keeps what, and what its header says."""

    ue: int
    rrh: int
    network: int | None
    gain: int
    name: str
    """That of the gains' column."""
    width: int
    line: int
    units: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()


class _Ids(NamedTuple):
    """The ids in each row of the table."""

    networks: list[str]
    ues: list[str]
    rrhs: list[str]


def long_header(rows: list[Row]) -> Header | None:
    """The row that names a column of UEs and one of RRHs. Usual names go first: `site` may be a remark."""
    for rrh in (names.RRH, names.ANY_RRH):
        for ue in (names.UE, names.ANY_UE):
            if header := named_columns(rows, {"ue": ue, "rrh": rrh}):
                return header
    return None


def is_long(rows: list[Row]) -> bool:
    """A matrix may have an RRH called `mast`, `cell` or `RU`. So such a header needs a second sign."""
    header = long_header(rows)
    if header is None:
        return False
    body = filled(rows[header.place + 1 :])
    ues = set(map(names.normalised, column_of(body, header.columns["ue"])))
    rrhs = set(map(names.normalised, column_of(body, header.columns["rrh"])))
    if len(ues) < len(body):
        return True
    numbers = [value for value in map(number_in, rrhs) if value is not None]
    if rrhs == {""} or any(value < 0 or not value.is_integer() for value in numbers):
        return False  # gains, not ids
    kinds = [names.quantity(name) for name in rows[header.place].cells if len(name) > 1]
    is_usual = named_columns(rows, {"ue": names.UE, "rrh": names.RRH}) is not None
    return is_usual or not numbers or any(kind not in (None, "other") for kind in kinds)


def read_long(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """A table for each network. A link that has no row has no path."""
    body, columns = _body(sheet, options)
    ids = _ids(body, columns)
    if options.labels not in ("both", "none"):
        _check_spellings(ids)
    in_order = in_step_order(list(dict.fromkeys(ids.networks)))
    rows_of: dict[str, list[int]] = {network: [] for network in in_order}
    for row, network in enumerate(ids.networks):
        rows_of[network].append(row)
    networks = list(rows_of.values())
    ue_axes = _axes(ids.ues, networks)
    rrh_axes = _axes(ids.rrhs, networks)
    limits.check_values((len(networks), max(map(len, ue_axes)), max(map(len, rrh_axes))))

    titles = sheet.titles(columns.line)
    called = (columns.name, *columns.units, *map(names.statement, titles))
    cues = tuple(title_cues(titles))
    notes = (*_notes(columns, ue_axes[0], rrh_axes[0]), *gap_notes(in_order))
    tables = []
    for rows, ue_axis, rrh_axis in zip(networks, ue_axes, rrh_axes, strict=True):
        limits.check_size(len(ue_axis), len(rrh_axis))
        values = np.full((len(ue_axis), len(rrh_axis)), np.nan)
        seen = set()
        for row in rows:
            link = (ue_axis[ids.ues[row]], rrh_axis[ids.rrhs[row]])
            if link in seen:
                raise TpaError(
                    f"line {body[row].line} repeats a link; several networks need a column network"
                )
            seen.add(link)
            values[link] = options.gain_at(body[row], columns.gain)
        tables.append(Table(values, notes, list(ue_axis), list(rrh_axis), "long", cues, called))
    return tables


def _ids(body: list[Row], columns: _Columns) -> _Ids:
    keys = [key for key in (columns.ue, columns.rrh, columns.network) if key is not None]
    for row in body:
        complete = all(cell_at(row, key) for key in keys) and len(row.cells) > columns.gain
        if not complete or any(row.cells[columns.width :]):
            raise TpaError(f"line {row.line} needs a UE, an RRH and a gain, in {columns.width} cells")
    ues = column_of(body, columns.ue)
    rrhs = column_of(body, columns.rrh)
    # In the uplink, the column tx holds the UEs.
    has_plain_names = any(axis and axis.is_plain for axis in (names.axis_of(ues), names.axis_of(rrhs)))
    if has_plain_names and {cue.axis for cue in label_cues([ues], [rrhs])} == {"rrh"}:
        ues, rrhs = rrhs, ues
    networks = [""] * len(body) if columns.network is None else column_of(body, columns.network)
    return _Ids(_one_spelling(networks), _one_spelling(ues), _one_spelling(rrhs))


def _notes(columns: _Columns, ues: Collection[str], rrhs: Collection[str]) -> tuple[str, ...]:
    notes = [f"a long table, column {columns.name!r}" if columns.name else "a long table of UE, RRH and gain"]
    if columns.unused:
        notes.append(f"passing over {', '.join(columns.unused)}")
    for what, ids in (("UE", ues), ("RRH", rrhs)):
        if all(map(str.isdecimal, ids)) and max(map(int, ids)) - min(map(int, ids)) >= len(ids):
            notes.append(f"{what} numbers with gaps (one with no path needs a row, with an empty gain)")
    return tuple(notes)


def _body(sheet: Sheet, options: ReadOptions) -> tuple[list[Row], _Columns]:
    """The rows that hold links, and the meaning of their columns."""
    rows = filled(sheet.rows)
    if long_header(rows) is None and long_header([sheet.commented_header]):
        rows = [sheet.commented_header, *rows]
    if header := long_header(rows):
        above = rows[header.place]
        body = rows[header.place + 1 :]
        columns = _named(above, header.columns, body, _asked_column(above.cells, options))
        units = [unit for column in columns_like(above, "units?") for unit in column_of(body, column)]
        if len(body) > 1 and (is_units_row(body[0]) or names.is_unit(cell_at(body[0], columns.gain))):
            units.append(cell_at(body.pop(0), columns.gain))
        columns = columns._replace(units=tuple(dict.fromkeys(units)))
    else:
        body, columns = _three_columns(rows, len(sheet.comments))
        if options.columns is not None:
            _asked_column([columns.name], options)
    if not body:
        raise TpaError("it has no row of numbers")
    return body, columns


def _three_columns(rows: list[Row], comments: int) -> tuple[list[Row], _Columns]:
    """A UE, an RRH and a gain, unless a header names one of the first two as the other."""
    gain = 2
    start = next((i for i, row in enumerate(rows) if number_in(cell_at(row, gain)) is not None), 0)
    above = rows[start - 1] if start else Row(1 + comments, [])
    is_swapped = 0 in columns_like(above, names.ANY_RRH) or 1 in columns_like(above, names.ANY_UE)
    ue, rrh = (1, 0) if is_swapped else (0, 1)
    return rows[start:], _Columns(ue, rrh, None, gain, cell_at(above, gain), width=3, line=above.line)


def _asked_column(header: list[str], options: ReadOptions) -> str | None:
    """The name that `--columns` or `--variable` gives the gains' column, if either does."""
    if options.columns is None:
        return options.variable
    if options.variable is not None:
        raise TpaError("give --columns or --variable for a long table, not both")
    if not any(header):
        raise TpaError(NO_NAMES.format("this table"))
    matching = [header[i] for i in chosen(header, options.columns)]
    if len(matching) > 1:
        raise TpaError(
            f"a long table has one column of gains, but --columns names {first_few(matching)}; "
            "pass --layout ue-rrh if this is a matrix"
        )
    return matching[0]


def _named(header: Row, keys: dict[str, int], body: list[Row], variable: str | None) -> _Columns:
    network = next(iter(columns_like(header, _NETWORK)), None)
    others = {name: i for i, name in enumerate(header.cells) if name and i not in (network, *keys.values())}
    others = {name: i for name, i in others.items() if not _only_remarks(body, i)} or others
    if variable:
        alike = [name for name in others if names.squashed(name) == names.squashed(variable)]
        name = choice("column", alike[0] if len(alike) == 1 else variable, others)
    else:
        name = _gains_column(others, body)
    if header.cells.count(name) > 1:
        raise TpaError(f"two columns are called {name!r}; rename one, and choose with --variable")
    gain = others.pop(name)
    width = len(header.cells)
    return _Columns(keys["ue"], keys["rrh"], network, gain, name, width, header.line, unused=tuple(others))


def _gains_column(columns: dict[str, int], body: list[Row]) -> str:
    """The only column of numbers that could be the gains. A name outranks only those that look like none."""
    candidates = [name for name in columns if not re.fullmatch(names.INDEX, names.squashed(name))]
    kinds = {name: names.quantity(name) for name in candidates}
    possible = {name for name, kind in kinds.items() if kind != "other" or len(name) == 1}
    named = {name for name in possible if kinds[name] in names.GAINS}
    if len(named) == 1:
        sized = {name for name in possible if _has_size_of_gains(body, columns[name])}
        sized |= {name for name in possible if kinds[name] == "over noise"}
        unnamed = {name for name in possible if kinds[name] is None}
        possible = named | {name for name in unnamed if name in sized or names.says_db(name)}
        if not named <= sized:
            possible |= sized
    if len(possible) != 1:
        raise TpaError(
            f"name the gains' column with --columns or --variable: {', '.join(columns) or 'none is left'}; "
            "or pass --layout ue-rrh if this is a matrix"
        )
    return possible.pop()


def _has_size_of_gains(body: list[Row], column: int) -> bool:
    """Whether most numbers are from 40 to 300, as in dB, or below 0.001, as linear gains are."""
    numbers = map(number_in, column_of(body, column))
    sizes = [abs(number) for number in numbers if number and np.isfinite(number)]
    return 2 * sum(size < 1e-3 or 40 < size < 300 for size in sizes) > len(sizes)


def _only_remarks(body: list[Row], column: int) -> bool:
    return all(number_in(cell_at(row, column)) is None for row in body)


def _one_spelling(ids: list[str]) -> list[str]:
    """Each id as it first appears, whatever its Unicode form."""
    first: dict[str, str] = {}
    spelling = {name: first.setdefault(names.normalised(name), name) for name in dict.fromkeys(ids)}
    return [spelling[name] for name in ids]


def _check_spellings(ids: _Ids) -> None:
    """`roof` and `Roof`, or `AP 1` and `AP01`, are two only if some link needs them both."""
    for axis, column in ids._asdict().items():
        loose = {name: names.loosely(name) for name in dict.fromkeys(column)}
        first: dict[str, str] = {}
        twins = [name for name in loose if first.setdefault(loose[name], name) != name]
        if not twins:
            continue
        merged = ids._replace(**{axis: [loose[name] for name in column]})
        if len(set(zip(*merged, strict=True))) == len(column):
            twin = twins[0]
            raise TpaError(
                f"{first[loose[twin]]!r} and {twin!r} may be one label: spell them alike, "
                "or pass --labels both if they are two"
            )


def _axes(ids: list[str], networks: list[list[int]]) -> list[dict[str, int]]:
    """Each network's index of ids. They all share one, unless no id is in two of them."""
    own = [[ids[row] for row in rows] for rows in networks]
    if sum(len(set(part)) for part in own) == len(set(ids)):
        return [_ordered(part) for part in own]
    return [_ordered(ids)] * len(networks)


def _ordered(ids: list[str]) -> dict[str, int]:
    """Each id's index: in numerical order if all are numbers, and else in order of appearance."""
    distinct = list(dict.fromkeys(ids))
    if all(number_in(name) is not None for name in distinct):
        distinct.sort(key=lambda name: number_in(name) or 0)
    return {name: index for index, name in enumerate(distinct)}
