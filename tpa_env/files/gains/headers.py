"""What stands around a matrix in a spreadsheet, and what it says of the numbers' unit and layout."""

import re
from typing import NamedTuple

from tpa_env.files import names
from tpa_env.files.formats.cells import Row, Sheet, number_in
from tpa_env.files.gains.layouts import label_cues, title_cues
from tpa_env.files.gains.non_gains import never_radios
from tpa_env.files.gains.table import Table


class Heading(NamedTuple):
    cells: list[str] | None
    """The header row, if there is one."""
    line: int
    """Where the table starts. Titles and comments are above it."""
    units: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    """The names of the rows and of the columns, if they are not in the corner cell."""

    def describe(self, table: Table, sheet: Sheet, corner: str | None) -> Table:
        """The table, with the layout and the names that its labels, corner and titles give."""
        rows, columns, titles = table.row_labels, table.column_labels, sheet.titles(self.line)
        called = [*self.units, corner or "", *map(names.statement, titles)]
        if columns and len(set(columns)) == 1 < len(columns):  # a unit over each column
            called, columns = [*called, columns[0]], None
        commented = _commented_names(sheet, table.values.shape[1], bool(rows)) if self.cells is None else []
        if never_radios(commented):
            columns = commented
        column_names = columns or commented
        for labels in filter(None, (rows, column_names)):  # as in "AP1 (dBm)"
            kinds = {names.quantity(label) for label in labels}
            if len(kinds) == 1 and None not in kinds and (len(labels) > 1 or names.is_measure(labels[0])):
                called.append(labels[0])
        row_word, column_word = [*(self.axes or names.axes_in(corner or "")), "", ""][:2]
        of_rows = [rows, *([names.rows_in(title)] for title in titles)]
        cues = label_cues([*of_rows, [row_word] * bool(column_word)], [column_names, [column_word]])
        # A corner with one name heads the first column, as pandas writes it. Labels know better.
        cues = (cues or label_cues([[row_word]], [])) + title_cues(titles)
        found = [f"{kind} labels" for kind, labels in (("row", rows), ("column", columns)) if labels]
        return table._replace(column_labels=columns, names=tuple(called)).cued(*cues).noting(*found)


def _commented_names(sheet: Sheet, width: int, has_row_labels: bool) -> list[str]:
    """The names of the `width` columns, if the comment above the table gives them, and is not a sentence."""
    line = (sheet.separator or ",").join(sheet.commented_header.cells)
    spaced = re.findall(r"(?i)(?:path )?[^\s(\[]+(?: ?[(\[].*?[)\]])?", line)  # as in "x (m) path loss (dB)"
    known = [n for n in spaced if names.quantity(n) or names.axis_of([n]) or is_corner(n)]
    is_list = 3 * len(known) > 2 * len(spaced)
    for cells in (re.findall("<(.*?)>", line), re.split(r" *[,;|\t] *", line), spaced * is_list):
        has_settings = any(re.search(r"[:=]|^[-+]?\d|\s-?[\d.]+ ?[^\W\d]", cell) for cell in cells)
        if width > 1 and len(cells) in (width, width + has_row_labels) and not has_settings:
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
    filled = [i for i, row in enumerate(rows[:50]) if any(row.cells)]
    for top, middle, bottom in zip([None, *filled], filled, filled[1:], strict=False):
        (column_word, *labels), (row_word, *blanks) = rows[middle].cells, rows[bottom].cells
        ids = all(label and (number_in(label) is None or label.isdecimal()) for label in labels)
        if not (labels and ids and row_word and len(blanks) == len(labels) and not any(blanks)):
            continue
        corner, *units = rows[top].cells if top is not None else [""]
        repeats = not corner and len(units) == len(labels) > len(set(units)) and all(units)
        if repeats or len(names.axes_in(f"{row_word} {column_word}")) == 2:
            axes = tuple(next(iter(names.axes_in(word)), word) for word in (row_word, column_word))
            called = tuple(dict.fromkeys(units)) if not corner else ()
            return Heading(["", *labels], rows[middle].line - 1, called, axes), rows[bottom + 1 :]
    return None
