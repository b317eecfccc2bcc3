"""Delimited text and workbooks as rows of cells, whatever the separator and the decimal mark."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.formats import excel
from tpa_env.files.names import is_unit, squashed
from tpa_env.files.text import decoded

_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.IGNORECASE | re.ASCII)
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf"})
_SPELLINGS |= {0xFEE0 + code: chr(code) for code in range(33, 127)}  # full-width forms
GROUPED = re.compile(
    r"[+\u2212-]?[1-9]\d{0,2}(?P<mark>[.,'\u2019 \xa0\u202f])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
"""A number that may have a mark between its thousands, as in 1.200,5."""
_MARKED_SEPARATORS = "\t;,|"
_SEPARATORS = _MARKED_SEPARATORS + " "
HEAD_ROWS = 50
"""A header, or a title, is looked for in so many rows."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    """A row that names the columns."""

    place: int
    """Its index among the rows."""
    columns: dict[str, int]


class Sheet(NamedTuple):
    rows: list[Row]
    """Without the comments. A blank line has no cells."""
    comments: list[Row]
    separator: str
    """Empty for a workbook."""
    notes: tuple[str, ...]
    name: str = ""

    def titles(self, line: int) -> list[str]:
        """The comments and the rows above a line, as text."""
        head = self.comments[:HEAD_ROWS] + self.rows[:HEAD_ROWS]
        return [" ".join(row.cells) for row in head if row.line < line]

    @property
    def commented_header(self) -> Row:
        """The comment right above the table, where `np.savetxt` puts the header. It may have no cells."""
        first = next(row.line for row in self.rows if any(row.cells))
        line, cells = next((row for row in self.comments if row.line == first - 1), Row(0, []))
        names = [cell.lstrip("#% ") for cell in cells]
        if self.separator == " " and names and not names[0]:  # the mark was a cell of its own
            del names[0]
        return Row(line, names)


def number_in(cell: str) -> float | None:
    """The cell's value, or None for text and for an empty cell."""
    if not cell.isascii():
        cell = cell.translate(_SPELLINGS)
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return math.nan if cell in ("#N/A", "N/A", "n/a") else None


def is_text(cell: str) -> bool:
    return bool(cell) and number_in(cell) is None


def read_sheet(
    path: Path, encoding: str | None = None, name: str | None = None, check: Callable[[Sheet], object] = id
) -> Sheet:
    """Text, or a workbook's sheet `name`. `check` may refuse it once it has more rows than any matrix."""
    if path.suffix.lower() in excel.SUFFIXES:
        sheet, rows = _open_workbook(path, name)
    else:
        sheet, rows = _open_text(path, encoding)
    cells = 0
    filled_rows = 0
    for row in rows:
        cells += len(row.cells)
        if cells > limits.TEXT_CELLS:
            raise TpaError(f"it has more cells than the limit of {limits.TEXT_CELLS:,}; use .npy")
        if cell_at(row, 0).startswith("```"):  # the fence of a table that was copied from Markdown
            continue
        if _is_comment(row, sheet.separator):
            sheet.comments.append(row)
            continue
        sheet.rows.append(row)
        if any(row.cells):
            filled_rows += 1
            if filled_rows == limits.RRHS + 100:
                check(sheet)
    if not filled_rows:
        raise TpaError("it is empty")
    return sheet


def _open_workbook(path: Path, name: str | None) -> tuple[Sheet, Iterator[Row]]:
    """A sheet that has no rows yet, and its rows."""
    name, table = excel.read_rows(path, name)
    rows = (Row(line, cells) for line, cells in enumerate(table, 1))
    return Sheet([], [], "", (f"sheet {name!r}",), name), rows


def _open_text(path: Path, encoding: str | None) -> tuple[Sheet, Iterator[Row]]:
    """A sheet that has no rows yet, and its rows, which are split only as they are taken."""
    text, is_guess = decoded(path, encoding)
    cells = max(map(text.count, _MARKED_SEPARATORS)) + text.count("\n")
    if cells > limits.TEXT_CELLS:
        raise TpaError(f"it has about {cells:,} cells, past the limit of {limits.TEXT_CELLS:,}; use .npy")
    if declared := re.match(r'"?sep=(.)"?[\t;,]*(?=\n)', text):  # as Excel writes it
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _separator(text)
    notes = []
    if is_guess:
        notes.append("text assumed to be Windows-1252 (if the labels look wrong, pass --encoding)")
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return Sheet([], [], separator, tuple(notes)), _split(lines, separator)


def _is_comment(row: Row, separator: str) -> bool:
    """`#1` may be a label, so a row of numbers after it is no comment."""
    if not cell_at(row, 0).startswith(("#", "%")):
        return False
    ends_in_numbers = any(row.cells[1:]) and not any(map(is_text, row.cells[1:]))
    return separator == " " or not ends_in_numbers


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        stripped = [cell.strip().strip("\ufeff\u200b") for cell in cells]
        yield Row(reader.line_num, [] if stripped == [""] else stripped)


def _separator(text: str) -> str:
    """The separator that splits the last lines most cleanly. Titles and headers come first."""
    lines = [line[:10_000] for line in text.rsplit("\n", 200) if re.search(r"\d|inf", line, re.IGNORECASE)]
    lines = [line for line in lines if not line.startswith(("# ", "% "))]
    lines = lines[len(lines) // 2 :]
    only_decimal_commas = re.search(r"(?<!\d),|,(?!\d)", text[:10_000]) is None
    costs = {}
    for separator in _SEPARATORS:
        rows = [row.cells for line in lines for row in _split([line], separator)]
        split = [cells for cells in rows if len(cells) > 1 and any(map(_is_numeric, cells))]
        if 2 * len(split) > len(rows):
            texts = [cell for cells in rows for cell in cells if cell and not _is_numeric(cell)]
            leftovers = [cell for cell in texts if _has_leftover(cell, separator, only_decimal_commas)]
            costs[separator] = (len(leftovers), len(texts))
    if costs:
        return min(costs, key=lambda separator: costs[separator])
    return next((separator for separator in _MARKED_SEPARATORS if separator in text[-200:]), "\t")


def _has_leftover(cell: str, separator: str, only_decimal_commas: bool) -> bool:
    """Whether text shows a wrong split, as `UE1;AP1;1` before `5E-09` does, or `-80,AP` before `1`."""
    if separator == "," and only_decimal_commas and re.search(r"\S \S+ +-?\d+$", cell[-100:]):
        return True
    return re.search(r"[\t;|,]" if separator == " " else r"[\t;|]|,$", cell) is not None


def _is_numeric(cell: str) -> bool:
    return number_in(cell) is not None or GROUPED.fullmatch(cell) is not None


def named_columns(rows: list[Row], patterns: dict[str, str]) -> Header | None:
    """The first row with a header for each of `patterns`, and the column of each."""
    for place, row in enumerate(rows[:HEAD_ROWS]):
        found = {name: columns_like(row, pattern) for name, pattern in patterns.items()}
        if all(len(columns) == 1 for columns in found.values()):
            return Header(place, {name: columns[0] for name, columns in found.items()})
    return None


def columns_like(row: Row, pattern: str) -> list[int]:
    """The columns whose header matches, without regard to case, spaces or punctuation."""
    return [
        i for i, cell in enumerate(row.cells) if len(cell) < 100 and re.fullmatch(pattern, squashed(cell))
    ]


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def column_of(rows: Iterable[Row], column: int) -> list[str]:
    return [cell_at(row, column) for row in rows]


def filled(rows: Iterable[Row]) -> list[Row]:
    """The rows that have something in them."""
    return [row for row in rows if any(row.cells)]


def is_units_row(row: Row) -> bool:
    """Whether a row under a header holds only units, and dashes or nothing for the columns that have none."""
    return all(is_unit(cell) or not squashed(cell) for cell in row.cells)


def value_at(row: Row, column: int) -> float:
    """A cell that has to be a number."""
    value = number_in(cell_at(row, column))
    if value is None or math.isnan(value):
        what = "NaN" if value is not None else f"{cell_at(row, column)[:40]!r}, not a number"
        raise TpaError(f"line {row.line}, column {column + 1} is {what}")
    return value


def as_text(label: str) -> str:
    """A label that a spreadsheet will not run as a formula."""
    could_run = label.startswith(_FORMULA_STARTS) or label.lstrip().startswith(_FORMULA_STARTS)
    return f"'{label}" if could_run else label


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
    return buffer.getvalue()
