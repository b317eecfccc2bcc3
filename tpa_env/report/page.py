"""All the files of a report, around one self-contained HTML page."""

import base64
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from tpa_env.drawing.style import freeze_layout, render
from tpa_env.evaluation.results import Tables
from tpa_env.files import atomic
from tpa_env.files.formats.cells import as_text
from tpa_env.report import tables
from tpa_env.report.figures import Captioned, figures
from tpa_env.report.plots.marks import styled
from tpa_env.report.sheet import Sheet, latex_file, to_markdown

_TEXTS = ("policy", "reference", "label", "message", "physics", "method", "best_published", "spec", "aim")


def write_report(
    results: Tables, folder: Path, objective: str, reference: str | None, overwrite: bool
) -> Path:
    settings = results.settings
    table = results.table(objective, reference)
    if settings.get("track"):
        table = tables.beside_best_published(results, table, objective)
    physics = {index: setup["physics"] for index, setup in enumerate(settings["setups"])}
    frames = {"rates.csv": results.rates, "solves.csv": results.solves}
    files = {
        name: to_csv(frame.assign(physics=frame["setting"].map(physics))) for name, frame in frames.items()
    }
    sheets = tables.sheets(results, table, objective)
    return write_page(settings, table, sheets, files, figures(results, table, objective), folder, overwrite)


def write_page(
    settings: dict[str, Any],
    table: pd.DataFrame,
    sheets: list[Sheet],
    texts: dict[str, str],
    drawn: Iterable[Captioned],
    folder: Path,
    overwrite: bool,
) -> Path:
    """Write the page, the table in each format, the figures, and the other `texts` under their names."""
    files: dict[str, str | bytes] = {
        **texts,
        "table.csv": to_csv(table),
        "table.md": "\n".join(map(to_markdown, sheets)),
        "table.tex": latex_file(sheets),
    }
    shown = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still have the name
        for name, heading, figure, caption in drawn:
            if isinstance(figure, bytes):
                file = f"{name}.gif"
                files[file] = figure
                source = _data_url("image/gif", figure)
            else:
                freeze_layout(figure)
                file = f"{name}.pdf"
                files[file] = render(figure, "pdf")
                files[f"{name}.png"] = render(figure, "png")
                source = _data_url("image/svg+xml", render(figure, "svg"))
            shown.append({"file": file, "heading": heading, "source": source, "caption": caption})

    rows = [ranked.to_dict("records") for _, ranked in styled(table).groupby("setting")]
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    files["report.html"] = template.render(settings=settings, sheets=sheets, rows=rows, figures=shown)
    for name in files:
        atomic.refuse_existing(folder / name, overwrite)
    for name, content in files.items():
        atomic.write(folder / name, content)
    return folder / "report.html"


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def to_csv(frame: pd.DataFrame) -> str:
    """With a byte-order mark, without which Excel garbles names."""
    texts = [column for column in frame if column in _TEXTS or pd.api.types.is_string_dtype(frame[column])]
    safe = frame.assign(**{column: frame[column].astype(object).fillna("").map(as_text) for column in texts})
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text if text.isascii() else f"\ufeff{text}"
