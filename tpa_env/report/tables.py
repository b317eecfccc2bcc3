"""A ranking as a table of text, for the terminal, HTML, Markdown and LaTeX alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS
from tpa_env.evaluation.results import Tables
from tpa_env.policies.spec import parse_spec
from tpa_env.report import words
from tpa_env.report.notes import notes
from tpa_env.report.sheet import BEST_MARK, Sheet

Row = dict[Any, Any]
Columns = dict[str, Callable[[Row], str]]

ROWS_THAT_MATTER = 12
# Beside the reference and the best published method: our agent, our search, and the paper's algorithms.
_ALWAYS_SHOWN = ("agent-rl", "local-search", "smwim", "greedy", "lrmc")
_CREDITS = {OURS: "ours", MODIFIED: "our options"}
_OVER_BEST = {
    "ratio": "over_best",
    "low": "over_best_low",
    "high": "over_best_high",
    "compared": "over_best_compared",
}


def sheets(
    results: Tables, table: pd.DataFrame, objective: str | None = None, brief: bool = False
) -> list[Sheet]:
    """One for each setting. A `brief` one has only those of a track's rows that matter, and fewer columns."""
    objective = objective or results.goal.objective
    if results.settings.get("track") and "best_published" not in table:
        table = beside_best_published(results, table, objective)
    found = []
    for setting, ranked in table.groupby("setting"):
        shown = rows_that_matter(ranked) if brief else ranked
        rows = shown.to_dict("records")
        columns = _columns(rows, objective, results.settings["sweep"]["networks"], brief)
        among_stored = bool(ranked["stored"].any())
        cells = [[_name(row, among_stored), *_figures(row, columns)] for row in rows]
        remarks = notes(results, rows, objective)
        if len(shown) < len(ranked):
            remarks.append(f"These are {len(shown)} of {len(ranked)} rows. The report has all.")
        title = words.setup(results.settings, int(str(setting)))
        found.append(Sheet(title, ["Policy", *columns], cells, remarks))
    return found


def beside_best_published(
    results: Tables, table: pd.DataFrame, objective: str, pilots_alone: bool = False
) -> pd.DataFrame:
    """A track's table, with its `best_published` policy, and each row's ratio `over_best` to that one."""
    best = results.best_published(0, objective, pilots_alone)
    if best is None:
        return table.assign(best_published=None, **dict.fromkeys(_OVER_BEST.values(), float("nan")))
    over = results.table(objective, best).set_index("policy")[list(_OVER_BEST)].rename(columns=_OVER_BEST)
    return table.assign(best_published=best).join(over, on="policy")


def rows_that_matter(ranked: pd.DataFrame) -> pd.DataFrame:
    """Of a track's many rows: the user's own, those that everyone looks for, and then the leading methods."""
    if not ranked["entered"].any():
        return ranked
    chosen = essential_rows(ranked)
    methods = {method_of(row) for row in chosen if row["entered"]}
    for row in ranked.to_dict("records"):
        is_new = row["entered"] and row["credit"] != MODIFIED and method_of(row) not in methods
        if is_new and len(chosen) < ROWS_THAT_MATTER:
            chosen.append(row)
            methods.add(method_of(row))
    return ranked[ranked["policy"].isin([row["policy"] for row in chosen])]


def essential_rows(ranked: pd.DataFrame) -> list[Row]:
    """Those of a track's rows that are always shown."""
    rows = ranked.to_dict("records")
    own = [row for row in rows if not row["stored"]]
    if len(own) > ROWS_THAT_MATTER:  # the whole leaderboard ran
        own = [row for row in own if not row["entered"]]
    names = {row["policy"] for row in own} | {rows[0]["reference"], rows[0].get("best_published")}
    entries = [row for row in rows if row["entered"] and row["credit"] != MODIFIED]
    for method in _ALWAYS_SHOWN:
        names.add(next((row["policy"] for row in entries if method_of(row) == method), None))
    return [row for row in rows if row["policy"] in names]


def method_of(row: Row) -> str:
    """A built-in policy's name without its options. To keep the best of several plans is a method too."""
    if row["credit"] == OTHER:
        return row["policy"]
    name, options = parse_spec(row["spec"])
    samples = options.get("samples", 1)
    return name if samples == 1 else f"{name}, best of {samples}"


def _name(row: Row, among_stored: bool) -> str:
    marks = words.marks(row)
    if "best_published" in row and row["credit"] in _CREDITS:
        marks.insert(0, _CREDITS[row["credit"]])
    if among_stored and not row["stored"]:
        marks.insert(0, "this run")
    return words.with_marks(row["policy"] + words.symbols(row), marks)


def _figures(row: Row, columns: Columns) -> list[str]:
    return [cell(row) if row["scored"] else "-" for cell in columns.values()]


def _columns(rows: list[Row], objective: str, networks: int, brief: bool) -> Columns:
    """Each heading, with the function that gives a row's cell."""
    is_track = "best_published" in rows[0]
    other = "sum_rate" if objective == "fair_rate" else "fair_rate"
    score_heading = words.heading(objective)
    columns: Columns = {
        "Ratio (95%)": partial(_ratio, networks),
        "Wins": _wins,
    }
    if is_track:
        columns["Over best published"] = partial(_over_best, networks)
    if not (brief and is_track):
        columns[words.heading(other)] = lambda row: _score(row[other], other)
        columns["10th pct"] = lambda row: f"{row['p10_rate']:.2f}"
    columns["95%-likely"] = lambda row: f"{row['p5_rate']:.2f}"
    columns["Unserved"] = lambda row: f"{row['unserved']:.1f}"
    if not (brief and is_track):
        columns["Pilots"] = lambda row: f"{row['pilots_used']:.1f}"
    if "below_best" in rows[0]:
        columns["Gap"] = lambda row: words.figure_or_dash(row["below_best"], ".1%")
    on_processor = all(row["scored"] == 0 or pd.notna(row["cpu_seconds"]) for row in rows)
    columns["CPU time" if on_processor else "Wall time"] = lambda row: words.duration(
        row["cpu_seconds" if on_processor else "seconds"]
    )
    if score_heading in columns:  # a user's function can have any name
        score_heading = f"Own {score_heading}"
    return {score_heading: lambda row: _score(row["score"], objective), **columns}


def _score(value: float, objective: str) -> str:
    if objective == "sum_rate":
        return f"{value:.1f}"
    is_plain = value == 0 or 0.01 <= abs(value) < 1e4 or objective != words.heading(objective)
    return f"{value:.3f}" if is_plain else f"{value:.3g}"  # a user's objective can have any scale


def _ratio(networks: int, row: Row) -> str:
    if row["apart"]:
        return "-"
    if row["policy"] == row["reference"]:
        return "1"
    return words.interval(row["ratio"], row["low"], row["high"]) + words.shortfall(row["compared"], networks)


def _wins(row: Row) -> str:
    if row["apart"] or row["policy"] == row["reference"]:
        return "-"
    return words.figure_or_dash(row["wins"], ".0%")


def _over_best(networks: int, row: Row) -> str:
    if row["apart"]:
        return "-"
    if row["policy"] == row["best_published"]:
        return f"{BEST_MARK} 1"
    ratio = words.interval(row["over_best"], row["over_best_low"], row["over_best_high"])
    return ratio + words.shortfall(row["over_best_compared"], networks)
