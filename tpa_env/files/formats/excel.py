"""A sheet of an Excel workbook, as the rows of text that its CSV export would have. No formula is run."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files.text import check_file

SUFFIXES = (".xlsx", ".xlsm")
_LAST_ROW = 2**20  # of any sheet that Excel writes
_NUMBER_OR_FORMULA = re.compile(r"=.+|[-+\u2212]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE | re.DOTALL)


def sheet_names(path: Path) -> list[str]:
    with _opened(path, formulas=False) as book:
        return book.sheetnames


def read_rows(path: Path, name: str | None) -> tuple[str, list[list[str]]]:
    """The name and the rows of the sheet `name`, or of the only visible one that has numbers."""
    with _opened(path, formulas=False) as book, _opened(path, formulas=True) as written:
        name = _only_sheet(written) if name is None else choice("sheet", name, book.sheetnames)
        sheet = book[name]
        # Where openpyxl streams a sheet it skips the merged ranges, so those come from the sheet's own XML.
        with sheet._get_source() as file:
            xml = file.read()
        count = len(re.findall(rb"</(?:\w+:)?(?:v|is)>", xml))
        if count > limits.SHEET_CELLS:
            raise TpaError(f"it has {count:,} cells, past the limit of {limits.SHEET_CELLS:,}; use .npy")
        has_formulas = re.search(rb"<(\w+:)?f[ />]", xml) is not None
        rows = _texts(sheet, written[sheet.title] if has_formulas else None)
        _fill_merged(rows, re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z\d:]+)"', xml))
        return sheet.title, rows


@contextmanager
def _opened(path: Path, formulas: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    check_file(path, limits.TEXT_BYTES)
    if not zipfile.is_zipfile(path):
        raise TpaError("it is damaged, has a password, or is in another format than its name says")
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > limits.TEXT_BYTES:
        raise TpaError(f"it unpacks to {size:,} bytes, past the limit of {limits.TEXT_BYTES:,}; use .npy")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        with closing(load_workbook(path, read_only=True, data_only=not formulas, keep_links=False)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
            yield book


def _only_sheet(book: Any) -> str:
    filled = [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and any(_is_number(cell) for row in sheet.values for cell in row)
    ]
    if len(filled) > 1:
        listed = ", ".join(filled)
        raise TpaError(f"name the sheet, as in FILE:{filled[0]}, or for gains with --variable: {listed}")
    return filled[0] if filled else book.worksheets[0].title


def _is_number(value: Any) -> bool:
    """Whether a cell is a number, also if it was typed as text, or a formula that may give one."""
    return _NUMBER_OR_FORMULA.fullmatch(str(value).strip()) is not None


def _texts(sheet: Any, formulas: Any) -> list[list[str]]:
    """Rows of one width, up to the last one with a value. `formulas` is the same sheet as it was typed."""
    rows: list[list[str]] = []
    width = 0
    typed_rows = repeat(()) if formulas is None else formulas.iter_rows()
    for line, (cells, typed) in enumerate(zip(sheet.iter_rows(), typed_rows, strict=False)):
        for cell, source in zip(cells, typed, strict=False):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":  # "" is a value
                raise TpaError(
                    f"cell {cell.coordinate} is a formula with no saved value: open the workbook in a "
                    "spreadsheet program, and save it again"
                )
        texts = {column: text for column, cell in enumerate(cells) if (text := _text(cell))}
        width = max(width, max(texts, default=-1) + 1)
        if line > _LAST_ROW or (texts and (line + 1) * width > limits.SHEET_CELLS):
            raise TpaError(f"it reaches row {line + 1:,}, past the limit of {limits.SHEET_CELLS:,} cells")
        if texts:
            rows += [[] for _ in range(line - len(rows))]
            rows.append([texts.get(column, "") for column in range(width)])
    return [row + [""] * (width - len(row)) for row in rows]


def _text(cell: Any) -> str:
    """A number keeps all its digits, however it is shown. A date is text, so it never passes for a gain."""
    value = cell.value
    if cell.data_type == "e" and value != "#N/A":
        raise TpaError(f"cell {cell.coordinate} holds the error {value}")
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e15):
        value = int(value)
    return "" if value is None else str(value).strip()


def _fill_merged(rows: list[list[str]], ranges: list[bytes]) -> None:
    """Give a merged range's value to each of its cells. Text only runs down, as a title spans the columns."""
    from openpyxl.utils import range_boundaries

    for merged in ranges:
        left, top, right, bottom = range_boundaries(merged.decode())  # from 1, and inclusive
        merged_rows = rows[top - 1 : bottom]
        first_cells = merged_rows[0][left - 1 : right] if merged_rows else []
        if not first_cells or not first_cells[0]:
            continue
        value = first_cells[0]
        span = len(first_cells) if re.fullmatch(r"-?\d[-+.\de]*", value) else 1
        for row in merged_rows:
            row[left - 1 : left - 1 + span] = [value] * span
