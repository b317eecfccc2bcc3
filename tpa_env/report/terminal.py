"""A table of text, as a terminal shows it."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tpa_env.report.sheet import Sheet


def printable(text: str) -> str:
    """A user's text without control characters, which could drive the terminal."""
    return "".join(mark if mark.isprintable() else " " for mark in text)


def to_terminal(sheet: Sheet) -> str:
    """It keeps its width, so no figure is ever cut."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for column, name in enumerate(sheet.header):
        table.add_column(Text(printable(name)), justify="right" if column else "left", no_wrap=True)
    for row in sheet.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    drawn = io.StringIO()
    Console(file=drawn, width=10_000, highlight=False, force_jupyter=False, color_system=None).print(table)
    lines = ["", printable(sheet.title), "", drawn.getvalue().rstrip("\n"), *map(printable, sheet.notes)]
    return "\n".join(lines)
