"""A table of text, and its forms in Markdown and LaTeX."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

BEST_MARK = "\u2605"
OFF_AIM_MARK = "\u2020"
CODED_MARK = "*"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_LATEX = {
    # pdfLaTeX stops at a Greek letter, and this field names its variants with them.
    **{
        unicodedata.lookup(f"greek small letter {n}".replace("mbd", "md")): f"$\\{n}$" for n in _GREEK.split()
    },
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{BEST_MARK: r"$\star$", OFF_AIM_MARK: r"$\dagger$", "\u00b1": r"$\pm$"},
}


class Sheet(NamedTuple):
    """One table of text. The first column holds names, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def to_markdown(sheet: Sheet) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(cell.split()))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(text, cells))} |\n"

    alignment = ["---"] + ["---:"] * (len(sheet.header) - 1)
    title = f"**{text(sheet.title)}**\n\n" if sheet.title else ""
    table = "".join(map(line, [sheet.header, alignment, *sheet.rows]))
    return title + table + "".join(f"\n{text(note)}\n" for note in sheet.notes)


def latex_file(sheets: list[Sheet]) -> str:
    return "\n".join(["% Needs \\usepackage{booktabs}.", *map(to_latex, sheets)])


def to_latex(sheet: Sheet) -> str:
    """A table for the booktabs package."""

    def text(cell: str) -> str:
        return "".join(_LATEX.get(mark, mark) for mark in " ".join(cell.split()) if mark.isprintable())

    header, *rows = (" & ".join(map(text, cells)) + r" \\" for cells in [sheet.header, *sheet.rows])
    caption = text(" ".join([f"{sheet.title}.", *sheet.notes]))
    lines = [
        r"\begin{table*}\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}\end{table*}",
    ]
    return "\n".join(lines) + "\n"
