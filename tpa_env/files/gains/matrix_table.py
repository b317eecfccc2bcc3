"""Gains in a spreadsheet, as a matrix with an optional title and labels."""

import re
from collections import Counter

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.formats.cells import Row, Sheet, cell_at, is_text, number_in
from tpa_env.files.gains.headers import Heading, is_corner, without_pivot_header
from tpa_env.files.gains.non_gains import are_ids
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.names import counts_up, quantity


def read_matrix(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """The matrix, or one for each block of rows if the layout is that of a stack."""
    width, heading, body = _head_and_body(sheet.rows, options)
    header, empty_rows = heading.cells, options.empty_rows
    margin = 0  # a sheet's empty columns on the left
    while margin < width - 1 and not any(cell_at(row, margin) for row in body) and empty_rows != "keep":
        if header is not None and len(header) == width and header[margin]:
            break
        margin += 1
    edge = margin + _has_index_before_labels(body, margin, width)
    corner = None if header is None else "" if len(header) < width else header[edge]
    labelled = width - edge > 1 and _are_labels(
        [cell_at(row, edge) for row in body if any(row.cells)], corner
    )
    body, notes = _without_bare_rows(body, width, labelled, empty_rows)
    first, last = edge + labelled, max(len(row.cells) for row in body)
    names = None if header is None else [""] * (len(header) < width and labelled) + header
    while last - first > 1 and not any(cell_at(row, last - 1) for row in [*body, Row(0, names or [])]):
        if empty_rows == "keep":
            break
        last -= 1
    if margin or last < width:
        notes.append("empty outer columns skipped (--empty-rows keep reads them as no path)")
    beside = [cell_at(row, last - 1) for row in body]
    has_remarks = names is not None and last - first > 1 and _are_remarks(beside)
    if has_remarks:
        notes.append(f"text in column {last}")
        last -= 1
    values = _numbers(body, first, last, width, options)
    if options.layout is None and options.labels != "none" and not labelled and _looks_long(values):
        raise TpaError("this may be a table of UE, RRH and gain; pass --layout long, or --layout ue-rrh")
    row_labels = [cell_at(row, edge) for row in body] if labelled else None
    row_labels = row_labels or (beside if has_remarks and all(beside) else None)
    column_labels = names[first:last] if names and len(names) >= last and all(names[first:last]) else None
    table = Table(values, tuple(notes), row_labels, column_labels)
    return _blocks(heading.describe(table, sheet, corner if labelled else None), body, options)


def _head_and_body(rows: list[Row], options: ReadOptions) -> tuple[int, Heading, list[Row]]:
    """The table's width in cells, what stands above its numbers, and its rows."""
    if pivot := without_pivot_header(rows):
        return len(pivot[0].cells or ()), *pivot
    filled = [i for i, row in enumerate(rows) if _has_values(row)]
    if not filled:
        raise TpaError("it has no row of numbers")
    width = Counter(len(rows[i].cells) for i in filled).most_common(1)[0][0]
    # A title may hold a number too, but it is text and does not have the matrix's width.
    start = next(i for i in filled if len(rows[i].cells) == width or not any(map(is_text, rows[i].cells)))
    all_gains = options.labels == "none" and number_in(rows[start].cells[0]) is not None
    if len(filled) > 1 and not all_gains and _is_numbered_header(rows[start], rows[filled[-1]]):
        start += 1
    above = [i for i in range(start) if any(rows[i].cells[1:]) or (width == 1 and any(rows[i].cells))]
    # A header may leave out the corner above the row labels. With none below, it is a title with commas.
    cornerless = all(is_text(rows[i].cells[0]) or rows[i].cells[0].isdecimal() for i in filled if i >= start)
    if not above or len(rows[above[-1]].cells) < width - cornerless:
        body = _empty_first_rows(rows[:start], rows[start:], width, options.empty_rows) + rows[start:]
        return width, Heading(None, rows[start].line), body
    header, body = rows[above[-1]], rows[above[-1] + 1 :]
    if len(set(header.cells[1:])) == 1 < len(header.cells) - 1:  # a row of units, under the header or alone
        units = (header.cells[1],)
        if len(above) > 1 and len(rows[above[-2]].cells) == len(header.cells):
            header = rows[above[-2]]
        return width, Heading(header.cells, header.line, units), body
    return width, Heading(header.cells, header.line), body


def _numbers(body: list[Row], first: int, last: int, width: int, options: ReadOptions) -> np.ndarray:
    """The values in the columns from `first` to before `last`."""
    limits.check_values((len(body), last - first))
    for row in body:
        if any(row.cells) and (len(row.cells) < min(last, width) or any(row.cells[width:])):
            raise TpaError(f"line {row.line} has {len(row.cells)} cells, but the other rows have {width}")
    return np.array([[options.gain_at(row, column) for column in range(first, last)] for row in body])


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
    index, labels = ([cell_at(row, at) for row in body if any(row.cells)] for at in (column, column + 1))
    is_index = all(map(str.isdecimal, index)) and len(set(index)) == len(index)
    return width - column > 2 and is_index and all(labels) and _are_remarks(labels)


def _is_numbered_header(row: Row, sample: Row) -> bool:
    """Whether a first row of whole numbers names the columns, as pandas writes them."""
    corner, *names = row.cells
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
    return all(number_in(cell) is None for cell in cells) and any(
        re.match(r"[^\W\d]{2}", cell) for cell in cells
    )


def _empty_first_rows(above: list[Row], body: list[Row], width: int, empty_rows: str | None) -> list[Row]:
    """Without a header, a full-width row with no values may be a title or a UE."""
    candidates = [row for row in above if len(row.cells) == width > 1]
    labelled = is_text(body[0].cells[0])
    if labelled and empty_rows is None:
        for row in (row for row in candidates if row.cells[0]):
            raise _ambiguous(row)
    return [row for row in candidates if bool(row.cells[0]) == labelled] if empty_rows == "keep" else []


def _without_bare_rows(
    body: list[Row], width: int, labelled: bool, empty_rows: str | None
) -> tuple[list[Row], list[str]]:
    filled = [i for i, row in enumerate(body) if any(row.cells)]
    if not filled:
        raise TpaError("it has no row of numbers")
    kept, skipped = [], 0
    for i, row in enumerate(body):
        inside = filled[0] < i < filled[-1]
        # In a single column, a blank line is a row of bare separators.
        bare = not any(row.cells) and not labelled and (bool(row.cells) or (width == 1 and inside))
        if bare and inside and empty_rows is None:
            raise _ambiguous(row)
        if any(row.cells) or (bare and empty_rows == "keep"):
            kept.append(row)
        else:
            skipped += bare
    return kept, [
        f"{skipped} empty rows skipped (--empty-rows keep reads them as no path)"
    ] if skipped else []


def _ambiguous(row: Row) -> TpaError:
    return TpaError(
        f"line {row.line} has no values: pass --empty-rows keep if it is a UE or RRH with no path, "
        "or --empty-rows skip if it is only a gap or a title"
    )


def _looks_long(values: np.ndarray) -> bool:
    ids = values[:, :2]
    return values.shape[1] == 3 and are_ids(ids) and ids.max() >= 1 < len(ids) - 2 and np.ptp(ids) < 1e6
