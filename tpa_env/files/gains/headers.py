"""What stands around a matrix in a spreadsheet, and what it says of the numbers' unit and layout."""

import re
from typing import NamedTuple

from tpa_env.files import names
from tpa_env.files.formats.cells import HEAD_ROWS, Row, Sheet, number_in
from tpa_env.files.gains.extras import never_radios, shared_quantity
from tpa_env.files.gains.layouts import label_cues, title_cues
from tpa_env.files.gains.table import Cue, Table


class Heading(NamedTuple):
    cells: list[str] | None
    """The header row, if there is one."""
    line: int
    """Where the table starts. Titles and comments are above it."""
    units: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    """The names of the rows and of the columns, if they are not in the corner cell."""

    def describe(self, table: Table, sheet: Sheet, corner: str | None, needs_names: bool) -> Table:
        """The table, with the layout and the names that its labels, corner and titles give.

        If it `needs_names` for `--columns`, a comment with a word for each column is a header.
        """
        titles = sheet.titles(self.line)
        table = table.called(*self.units, corner or "", *map(names.statement, titles))
        rows = table.row_labels
        columns = table.column_labels
        if columns and len(columns) > 1 and len(set(columns)) == 1:  # a unit over each column
            table = table.called(columns[0])
            columns = None
        commented = []
        if self.cells is None:
            commented = _commented_names(sheet, table.values.shape[1], bool(rows), needs_names)
        if commented and (needs_names or never_radios(commented)):
            columns = commented
        column_names = columns or commented
        table = table.called(*shared_quantity(rows), *shared_quantity(column_names))
        table = table.cued(*self._axis_cues(rows, column_names, corner, titles), *title_cues(titles))
        if rows:
            table = table.noting("row labels")
        if columns:
            table = table.noting("column labels")
        return table._replace(column_labels=columns)

    def _axis_cues(
        self, rows: list[str] | None, columns: list[str], corner: str | None, titles: list[str]
    ) -> list[Cue]:
        words = list(self.axes) or names.axes_in(corner or "")
        row_word = words[0] if words else ""
        column_word = words[1] if len(words) > 1 else ""
        of_rows = [rows, *([names.rows_in(title)] for title in titles)]
        if column_word:
            of_rows.append([row_word])
        # A corner with one name heads the first column, as pandas writes it. Labels know better.
        return label_cues(of_rows, [columns, [column_word]]) or label_cues([[row_word]], [])


def _commented_names(sheet: Sheet, width: int, has_row_labels: bool, any_words: bool) -> list[str]:
    """The names of the `width` columns, if the comment above the table gives them, and is not a sentence."""
    if width <= 1:
        return []
    line = (sheet.separator or ",").join(sheet.commented_header.cells)
    splits = [re.findall("<(.*?)>", line), re.split(r" *[,;|\t] *", line)]
    spaced = re.findall(r"(?i)(?:path )?[^\s(\[]+(?: ?[(\[].*?[)\]])?", line)  # as in "x (m) path loss (dB)"
    known = [name for name in spaced if names.quantity(name) or names.axis_of([name]) or is_corner(name)]
    if any_words or 3 * len(known) > 2 * len(spaced):
        splits.append(spaced)
    lengths = (width, width + 1) if has_row_labels else (width,)
    for cells in splits:
        has_settings = any(re.search(r"[:=]|^[-+]?\d|\s-?[\d.]+ ?[^\W\d]", cell) for cell in cells)
        if len(cells) in lengths and not has_settings:
            return cells[-width:]
    return []


def is_corner(cell: str) -> bool:
    return len(cell) < 100 and re.fullmatch(names.CORNER, names.squashed(cell)) is not None


def without_pivot_header(rows: list[Row]) -> tuple[Heading, list[Row]] | None:
    """The heading and the body, under the header that pandas gives a pivot table:

    ,gain,gain
    rrh,mast,roof
    ue,,
    """
    filled = [i for i, row in enumerate(rows[:HEAD_ROWS]) if any(row.cells)]
    for top, middle, bottom in zip([None, *filled], filled, filled[1:], strict=False):
        column_word, *labels = rows[middle].cells
        row_word, *blanks = rows[bottom].cells
        are_ids = all(label and (number_in(label) is None or label.isdecimal()) for label in labels)
        if not (labels and are_ids and row_word and blanks == [""] * len(labels)):
            continue
        corner, *units = rows[top].cells if top is not None else [""]
        repeats = not corner and len(units) == len(labels) > len(set(units)) and all(units)
        if repeats or len(names.axes_in(f"{row_word} {column_word}")) == 2:
            axes = tuple(next(iter(names.axes_in(word)), word) for word in (row_word, column_word))
            called = tuple(dict.fromkeys(units)) if not corner else ()
            return Heading(["", *labels], rows[middle].line - 1, called, axes), rows[bottom + 1 :]
    return None
