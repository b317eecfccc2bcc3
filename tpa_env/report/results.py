"""A benchmark's results, which can draw their own report."""

from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from tpa_env.evaluation import store
from tpa_env.evaluation.results import Tables
from tpa_env.files.text import blaming, user_path
from tpa_env.report import live, tables
from tpa_env.report.live import LiveTables
from tpa_env.report.sheet import Sheet
from tpa_env.report.terminal import to_terminal


class Results(Tables):
    """The results of a benchmark.

    `print(results)` shows the table that the command would. `table()` has it as data, `solves` has a row for
    each plan, and `rates` has a row for each UE.
    Rates are in bit/s/Hz. `settings` has everything that the results depend on, and
    `settings["physics"]` names the physics.
    """

    _WRITER = "tpa_env.report.page:write_report"  # by name, as Matplotlib is slow to import

    def report(
        self,
        folder: str | PathLike[str],
        objective: str | None = None,
        reference: str | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the HTML page, the figures and the tables into `folder`, and return the page's path."""
        write = resolve_name(self._WRITER)
        return write(self, user_path(folder), objective or self.goal.objective, reference, overwrite)

    def _sheets(self, table: pd.DataFrame, objective: str | None = None) -> list[Sheet]:
        """Those that a terminal shows."""
        return tables.sheets(self, table, objective, brief=True)

    def __str__(self) -> str:
        return "\n".join(map(to_terminal, self._sheets(self.table())))


class LiveResults(LiveTables, Results):
    """Those of `tpa live`."""

    _WRITER = "tpa_env.report.live_page:write_live_report"

    def _sheets(self, table: pd.DataFrame, objective: str | None = None) -> list[Sheet]:
        return live.sheets(self, table)


def as_results(settings: dict[str, Any], records: list[dict[str, Any]]) -> Results:
    kind = LiveResults if settings["format"] == store.LIVE_FORMAT else Results
    return kind(settings, records)


def load_results(folder: str | PathLike[str]) -> Results:
    """The results that benchmarks or `tpa live` saved in a folder, finished or not."""
    folder = user_path(folder)
    settings, records = store.read(folder)
    with blaming(folder, "results"):
        results = as_results(settings, records)
        results.solves  # noqa: B018 - a damaged record shows now, with the folder's name
        return results
