"""Gains in a spreadsheet, as a matrix with an optional title and labels."""

import re
from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.formats.cells import (
    Row,
    Sheet,
    cell_at,
    column_of,
    filled,
    is_text,
    is_units_row,
    number_in,
)
from tpa_env.files.gains.columns import chosen
from tpa_env.files.gains.extras import are_ids, is_empty_labels, is_extra
from tpa_env.files.gains.families import fit_gains, numbered_columns
from tpa_env.files.gains.headers import Heading, is_corner, without_pivot_header
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.names import counts_up, quantity
from tpa_env.files.text import first_few


class _Grid(NamedTuple):
    """A sheet's table: its width in cells, what stands above its numbers, and its rows."""

    width: int
    heading: Heading
    body: list[Row]


def read_matrix(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """The matrix, or one for each block of rows if the layout is that of a stack."""
    grid = _grid(sheet.rows, options)
    width, heading, body = grid
    keeps_empty = options.empty_rows == "keep"

    # On the left: empty columns, an index, and the rows' labels. The numbers start in column `first`.
    margin = 0 if keeps_empty else _margin(grid)
    edge = margin + 1 if _has_index_before_labels(body, margin, width) else margin
    header = heading.cells
    lacks_corner = header is not None and len(header) < width
    corner = None
    if header is not None:
        corner = "" if lacks_corner else header[edge]
    labelled = width - edge > 1 and _are_labels(column_of(filled(body), edge), corner)
    first = edge + 1 if labelled else edge
    header = header or []
    if lacks_corner and labelled:
        header = ["", *header]
    body, notes = _without_bare_rows(body, width, labelled, options.empty_rows)
    row_labels = column_of(body, edge) if labelled else None

    # On the right: empty columns, and remarks. The numbers end before column `last`.
    last = max(len(row.cells) for row in body)
    while not keeps_empty and last - first > 1 and not any(column_of([Row(0, header), *body], last - 1)):
        last -= 1
    if margin or last < width:
        notes.append("empty outer columns skipped (--empty-rows keep reads them as no path)")
    remarks = column_of(body, last - 1)
    if heading.cells is not None and last - first > 1 and _are_remarks(remarks):
        notes.append(f"text in column {last}")
        last -= 1
        if row_labels is None and all(remarks):
            row_labels = remarks

    _check_widths(body, min(last, width), width)
    names = _column_names(header, range(first, last), options)
    body, text_columns = _without_other_text(body, names, options)
    if texts := [names.pop(column) for column in text_columns]:
        notes.append(f"without the text in {first_few(texts)}")
    values = _numbers(body, names, options)
    column_labels = list(names.values()) if any(names.values()) else None
    is_settled = options.layout or options.columns or options.labels == "none"
    if not is_settled and not labelled and _looks_long(values):
        raise TpaError("this may be a table of UE, RRH and gain; pass --layout long, or --layout ue-rrh")
    if not labelled and not (corner and first in names and is_empty_labels(corner, values[:, 0])):
        corner = None
    table = Table(values, tuple(notes), row_labels, column_labels)
    return _blocks(heading.describe(table, sheet, corner, options.columns is not None), body, options)


def _grid(rows: list[Row], options: ReadOptions) -> _Grid:
    if pivot := without_pivot_header(rows):
        heading, body = pivot
        return _Grid(len(heading.cells or ()), heading, body)
    with_values = [i for i, row in enumerate(rows) if _has_values(row)]
    if not with_values:
        raise TpaError("it has no row of numbers")
    width, _ = Counter(len(rows[i].cells) for i in with_values).most_common(1)[0]
    # A title may hold a number too, but it is text and does not have the matrix's width.
    start = next(
        i for i in with_values if len(rows[i].cells) == width or not any(map(is_text, rows[i].cells))
    )
    all_gains = options.labels == "none" and number_in(rows[start].cells[0]) is not None
    if len(with_values) > 1 and not all_gains and _is_numbered_header(rows[start], rows[with_values[-1]]):
        start += 1
    above = [i for i in range(start) if any(rows[i].cells[1:]) or (width == 1 and any(rows[i].cells))]
    # A header may leave out the corner above the row labels. With none below, it is a title with commas.
    first_cells = [rows[i].cells[0] for i in with_values if i >= start]
    may_be_labelled = all(is_text(cell) or cell.isdecimal() for cell in first_cells)
    header_width = width - 1 if may_be_labelled else width
    if not above or len(rows[above[-1]].cells) < header_width:
        body = _empty_first_rows(rows[:start], rows[start:], width, options.empty_rows) + rows[start:]
        return _Grid(width, Heading(None, rows[start].line), body)
    return _Grid(width, _heading([rows[i] for i in above]), rows[above[-1] + 1 :])


def _heading(above: list[Row]) -> Heading:
    """The last of the rows above the numbers is the header, or a row of units, under the header or alone."""
    last = above[-1]
    names = last.cells[1:]
    header = above[-2] if len(above) > 1 and len(above[-2].cells) == len(last.cells) else last
    if len(names) > 1 and len(set(names)) == 1:
        return Heading(header.cells, header.line, units=(names[0],))
    if header is not last and is_units_row(last) and all(header.cells[1:]):
        unit, _ = Counter(last.cells).most_common(1)[0]  # most columns are gains
        return Heading(header.cells, header.line, units=(unit,))
    return Heading(last.cells, last.line)


def _margin(grid: _Grid) -> int:
    """How many empty columns a sheet has on the left."""
    header = grid.heading.cells or []
    for column in range(grid.width - 1):
        is_named = len(header) == grid.width and header[column]
        if is_named or any(column_of(grid.body, column)):
            return column
    return grid.width - 1


def _numbers(body: list[Row], columns: dict[int, str], options: ReadOptions) -> np.ndarray:
    """The values in the `columns`, which are given with their names, if they have any."""
    limits.check_values((len(body), len(columns)))
    return np.array(
        [[options.gain_at(row, column, name) for column, name in columns.items()] for row in body]
    )


def _check_widths(body: list[Row], least: int, width: int) -> None:
    for row in filled(body):
        if len(row.cells) < least or any(row.cells[width:]):
            raise TpaError(f"line {row.line} has {len(row.cells)} cells, but the other rows have {width}")


def _column_names(header: list[str], columns: range, options: ReadOptions) -> dict[int, str]:
    """Each column's name. Unless `--columns` is to choose among them, all have one or none has."""
    names = {column: header[column] if len(header) >= columns.stop else "" for column in columns}
    if options.columns is not None and any(names.values()):
        return {column: name or f"Unnamed: {column}" for column, name in names.items()}
    return names if all(names.values()) else dict.fromkeys(columns, "")


def _without_other_text(
    body: list[Row], names: dict[int, str], options: ReadOptions
) -> tuple[list[Row], list[int]]:
    """Text and NaN do no harm beside the chosen columns or a numbered family.

    Returns the rows with such cells emptied, and the columns that only their text shows to be no gains.
    """
    labels = list(names.values())
    if not any(labels) or (options.labels == "none" and options.columns is None):
        return body, []
    gains = set(numbered_columns(labels) if options.columns is None else chosen(labels, options.columns))
    if options.columns is None and len(gains) < 2:
        return body, []
    if options.labels in ("rows", "both"):  # the first may be about to become the labels
        gains.add(0)
    body = [Row(line, list(cells)) for line, cells in body]
    text_columns = []
    for place, (column, name) in enumerate(names.items()):
        if place in gains:
            continue
        cells = column_of(body, column)
        numbers = np.array([number_in(cell) for cell in cells], dtype=float)
        if options.columns is not None or is_extra(name, labels, "column"):  # its name will leave it out
            for row in compress(body, np.isnan(numbers)):
                row.cells[column : column + 1] = [""]
        elif any(map(is_text, cells)) and not fit_gains(numbers).any():  # gains with a slip get their error
            text_columns.append(column)
    return body, text_columns


def _blocks(table: Table, body: list[Row], options: ReadOptions) -> list[Table]:
    """Matrices saved one after the other are blocks of one height, between blank lines or comments."""
    starts = [k for k in range(len(body)) if k == 0 or body[k].line > body[k - 1].line + 1]
    height = len(body) // len(starts)
    if len(starts) == 1 or height == 1 or starts != list(range(0, len(body), height)) or len(body) % height:
        return [table]
    if "net" in (options.layout or ""):
        return [table.flipped().only(slice(k, k + height)).flipped() for k in starts]
    if options.layout or table.row_labels:
        return [table]
    blocks = f"{len(starts)} blocks of {height} rows"
    if len(starts) > 2:
        raise TpaError(f"it has {blocks}: pass --layout net-ue-rrh if each is a network, or --layout ue-rrh")
    return [table.noting(f"{blocks} as one network (if they are two, pass --layout net-ue-rrh)")]


def _has_values(row: Row) -> bool:
    """A number after the first cell, or in it if it is alone."""
    cells = row.cells[1:] if any(row.cells[1:]) else row.cells
    return any(number_in(cell) is not None for cell in cells)


def _has_index_before_labels(body: list[Row], column: int, width: int) -> bool:
    """pandas writes its own row numbers in front of a column of names."""
    index = column_of(filled(body), column)
    labels = column_of(filled(body), column + 1)
    is_index = all(map(str.isdecimal, index)) and len(set(index)) == len(index)
    return width - column > 2 and is_index and all(labels) and _are_remarks(labels)


def _is_numbered_header(row: Row, sample: Row) -> bool:
    """Whether a first row of whole numbers names the columns, as pandas writes them."""
    corner, *names = row.cells
    numbered = [i for i, name in enumerate(row.cells) if name.isdecimal()]
    is_family = len(numbered) > 1 and counts_up([row.cells[i] for i in numbered])
    others = [name for name in names if not name.isdecimal()]
    is_over_gains = not all(cell_at(sample, i).isdecimal() for i in numbered)
    if is_family and is_over_gains and others and all(map(is_text, others)):  # as in x, y, 1, 2, 3, floor
        return True
    if is_corner(corner):
        names = [name for name in names if quantity(name) != "other"]  # such as x and y
    if not names or not all(name.isdecimal() for name in names) or len(set(names)) < len(names):
        return False
    if is_corner(corner) and (corner or is_text(sample.cells[0]) or counts_up(names)):
        return True
    whole_numbers = all(cell.isdecimal() for cell in sample.cells[1:])
    return len(names) > 1 and not whole_numbers and counts_up(names if is_text(corner) else row.cells)


def _are_labels(cells: list[str], corner: str | None) -> bool:
    if corner is not None and (is_corner(corner) or (counts_up(cells) and len(cells) > 2)):
        return any(cells) and not _are_gains(cells)
    return all(map(is_text, cells))


def _are_gains(cells: list[str]) -> bool:
    """Under a header such as `RU`, numbers that no id would be. One may be `3.1`: a site and its sector."""
    values = [number_in(cell) for cell in cells if cell]
    odd = [value for value in values if value is not None and (value < -1 or not value.is_integer())]
    return None not in values and any(not 1 < value < 20 for value in odd)


def _are_remarks(cells: list[str]) -> bool:
    """Words, and no number. Marks such as n/a may stand for gains, so they stay, and get their error."""
    has_words = any(re.match(r"[^\W\d]{2}", cell) for cell in cells)
    return has_words and all(number_in(cell) is None for cell in cells)


def _empty_first_rows(above: list[Row], body: list[Row], width: int, empty_rows: str | None) -> list[Row]:
    """Without a header, a full-width row with no values may be a title or a UE."""
    candidates = [row for row in above if len(row.cells) == width > 1]
    labelled = is_text(body[0].cells[0])
    like_the_body = [row for row in candidates if bool(row.cells[0]) == labelled]
    if labelled and like_the_body and empty_rows is None:
        raise _ambiguous(like_the_body[0])
    return like_the_body if empty_rows == "keep" else []


def _without_bare_rows(
    body: list[Row], width: int, labelled: bool, empty_rows: str | None
) -> tuple[list[Row], list[str]]:
    """The rows to read, and a note on the rows of bare separators that are skipped."""
    with_cells = [i for i, row in enumerate(body) if any(row.cells)]
    if not with_cells:
        raise TpaError("it has no row of numbers")
    kept = []
    skipped = 0
    for i, row in enumerate(body):
        if any(row.cells):
            kept.append(row)
            continue
        inside = with_cells[0] < i < with_cells[-1]
        is_bare = bool(row.cells) or (width == 1 and inside)  # in a single column, a blank line is one too
        if labelled or not is_bare:
            continue
        if inside and empty_rows is None:
            raise _ambiguous(row)
        if empty_rows == "keep":
            kept.append(row)
        else:
            skipped += 1
    note = f"{skipped} empty rows skipped (--empty-rows keep reads them as no path)"
    return kept, [note] if skipped else []


def _ambiguous(row: Row) -> TpaError:
    return TpaError(
        f"line {row.line} has no values: pass --empty-rows keep if it is a UE or RRH with no path, "
        "or --empty-rows skip if it is only a gap or a title"
    )


def _looks_long(values: np.ndarray) -> bool:
    """Whether there are three columns, and enough rows to see that the first two hold ids."""
    rows, columns = values.shape
    ids = values[:, :2]
    return columns == 3 and rows > 3 and are_ids(ids) and ids.max() >= 1 and np.ptp(ids) < 1e6
