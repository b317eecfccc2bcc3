"""A suite's tracks on one page: methods by tracks, and then each track's table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tpa_env.drawing.style import PALETTE, new_figure, render, short
from tpa_env.errors import TpaError
from tpa_env.evaluation import store
from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS, PUBLISHED, credit
from tpa_env.evaluation.suite import track_tables
from tpa_env.evaluation.sweep import REFERENCE
from tpa_env.files import atomic
from tpa_env.policies.spec import parse_spec
from tpa_env.report import tables
from tpa_env.report.page import to_csv
from tpa_env.report.results import Results, load_results
from tpa_env.report.tables import Sheet

FILES = tuple(f"leaderboard.{suffix}" for suffix in ("md", "tex", "csv", "png", "pdf"))
_MARKS = {OTHER: "", OURS: " (ours)", PUBLISHED: "", MODIFIED: " + our options"}  # in the order of the rows
_COLOURS = {OTHER: PALETTE[2], OURS: PALETTE[1], MODIFIED: PALETTE[0], PUBLISHED: "#333333"}
_LOWEST_DRAWN = 0.9  # a ratio below this is written at the edge, or it would squeeze the others together
_EDGE = 0.25  # the room for that, as a share of the plot


def load_tracks(folder: Path) -> dict[str, Results]:
    """The tracks in a suite's folder, in the suite's order. Another folder has none."""
    found = {path.parent.name: load_results(path.parent) for path in folder.glob(f"*/{store.SETTINGS}")}
    suites = sorted(
        {r.settings["track"].partition("/")[0] for r in found.values() if r.settings.get("track")}
    )
    if len(suites) > 1:
        raise TpaError(f"{folder} holds tracks of both {suites[0]} and {suites[1]}; give each its own folder")
    names = track_tables(suites[0]) if suites else {}
    return {name: found[name] for name in names if name in found and len(found[name].solves)}


class Leaderboard:
    """`rows` has a row for each track and policy: that of `Results.table`, with its `method` and `credit`.

    `over_best`, `over_best_low` and `over_best_high` compare it with the track's `best_published` policy.
    """

    def __init__(self, tracks: dict[str, Results], objective: str, reference: str | None) -> None:
        self._tracks, self._objective = tracks, objective
        self.suite = next(r.settings["track"] for r in tracks.values() if r.settings.get("track")).split("/")[
            0
        ]
        self.rows = pd.concat([self._ranked(name, reference) for name in tracks], ignore_index=True)
        # A method's entry on a track is its best row there. One that missed a network has none.
        whole = self.rows["track"].map({name: r.settings["sweep"]["networks"] for name, r in tracks.items()})
        entries = self.rows[self.rows["scored"] == whole].drop_duplicates(["track", "method"])
        self._entries = {(row["method"], row["track"]): row for row in entries.to_dict("records")}
        best = self.rows.drop_duplicates(["track", "method"])
        ranks = best.groupby("method").agg(credit=("credit", "first"), ratio=("ratio", "mean"))
        ranks["group"] = ranks["credit"].map(list(_MARKS).index)
        self._methods = ranks.sort_values(["group", "ratio"], ascending=[True, False])["credit"].to_dict()

    def _ranked(self, track: str, reference: str | None) -> pd.DataFrame:
        results = self._tracks[track]
        table, best = results.table(self._objective, reference), results.best_published(0, self._objective)
        specs = table["policy"].map(lambda name: results.settings["sweep"]["policy_specs"].get(name, ""))
        credits = specs.map(credit)
        names = [
            name if kind == OTHER else parse_spec(spec)[0] + _MARKS[kind]
            for name, spec, kind in zip(table["policy"], specs, credits, strict=True)
        ]
        over = results.table(self._objective, best)[["ratio", "low", "high", "compared"]] * (
            1 if best else np.nan
        )
        over.columns = pd.Index(["over_best", "over_best_low", "over_best_high", "over_best_compared"])
        return table.assign(track=track, method=names, credit=credits, best_published=best).join(over)

    def overview(self) -> Sheet:
        rows = [
            [str(method), *(self._cell(method, track) for track in self._tracks)] for method in self._methods
        ]
        marks = [self._yardstick(track) for track in self._tracks]
        if any(marks):
            rows.append(["No contamination", *(_plus_minus(*mark) if mark else "-" for mark in marks)])
        against = " or ".join(self.rows["reference"].unique()) + " with its default options" * (
            set(self.rows["reference"]) == {REFERENCE}
        )
        title = f"{tables.NAMES[self._objective]} over that of {against}, with its 95% interval"
        notes = [
            "A cell is the method's best entry on the track, whose options are in the track's table. "
            f"{tables.BEST_MARK} marks the best published method, and - a method with no complete entry. "
            "A method enters with our options only where they helped it on validation networks.",
            *[f"No contamination is {REFERENCE}'s links if no two UEs shared a pilot, at no more overhead."]
            * any(marks),
            *(f"{track}: {tables.setup(results.settings)}." for track, results in self._tracks.items()),
        ]
        return Sheet(title, ["Method", *self._tracks], rows, notes)

    def _cell(self, method: Any, track: str) -> str:
        if (row := self._entries.get((method, track))) is None:
            return "-"
        ratio = (
            "1" if row["policy"] == row["reference"] else _plus_minus(row["ratio"], row["low"], row["high"])
        )
        ratio += tables.shortfall(row["compared"], row["scored"])
        ratio += f" ({tables.TRAINED_MARK})" * bool(row["trained_on"])
        return f"{tables.BEST_MARK} " * (row["policy"] == row["best_published"]) + ratio

    def _yardstick(self, track: str) -> tuple[float, float, float] | None:
        """Its ratio, if that is to the same policy as the others are."""
        mark, rows = self._tracks[track].yardstick(0, self._objective), self.rows[self.rows["track"] == track]
        return mark.ratio if mark and mark.policy == rows["reference"].iloc[0] == REFERENCE else None

    def track_sheet(self, track: str) -> Sheet:
        """The track's own table, with each row's credit and its ratio to the best published method."""
        ranked = self.rows[self.rows["track"] == track]
        (sheet,), best = (
            tables.sheets(self._tracks[track], ranked, self._objective),
            ranked["best_published"].iloc[0],
        )
        for cells, row in zip(sheet.rows, ranked.to_dict("records"), strict=True):
            over = tables.interval(row["over_best"], row["over_best_low"], row["over_best_high"])
            networks = self._tracks[track].settings["sweep"]["networks"]
            over += tables.shortfall(row["over_best_compared"], networks)
            cells[0] += {OURS: " (ours)", MODIFIED: " (our options)"}.get(row["credit"], "")
            cells.insert(4, f"{tables.BEST_MARK} 1" if row["policy"] == best else over)
            cells[-1] = "-" if np.isnan(row["cpu_seconds"]) else tables.duration(row["cpu_seconds"])
        sheet.header[-1] = "CPU time"
        sheet.header.insert(4, "Over best published")
        return sheet

    def figure(self) -> Figure:
        """A panel for each track, and a named line for each method."""
        count = len(self._tracks)
        figure = new_figure(1, count, (3.2 + 1.55 * count, 1.9 + 0.2 * len(self._methods)), sharey=True)
        for axes, (track, results) in zip(figure.axes, self._tracks.items(), strict=True):
            for place, (method, kind) in enumerate(self._methods.items()):
                if (row := self._entries.get((method, track))) is None:
                    continue
                colour, best = _COLOURS[kind], row["policy"] == row["best_published"]
                if row["ratio"] < _LOWEST_DRAWN:
                    edge = axes.get_yaxis_transform()
                    axes.text(
                        0.01,
                        place,
                        f"\u2190{row['ratio']:.2f}",
                        transform=edge,
                        color=colour,
                        size=7,
                        va="center",
                    )
                    continue
                axes.plot([row["low"], row["high"]], [place, place], color=colour, lw=1.2)
                axes.plot(row["ratio"], place, "*" if best else "o", color=colour, ms=10 if best else 3.5)
                if row["trained_on"]:
                    above = axes.get_yaxis_transform()
                    axes.text(0.99, place - 0.15, tables.TRAINED_MARK, transform=above, size=6, ha="right")
            axes.axvline(1, color="#888888", lw=0.8, zorder=1)
            if mark := self._yardstick(track):
                axes.axvline(mark[0], color="#888888", lw=0.8, ls="--", zorder=1)
            low, high = axes.get_xlim()
            axes.set_xlim(low - _EDGE * (high - low) * bool(axes.texts), high)
            physics = results.settings["physics"].replace(", ", "\n")
            axes.set_title(f"{track}\n{physics}", fontsize=8.5)
            axes.tick_params(labelsize=8)
            axes.locator_params(axis="x", nbins=3)
        first = figure.axes[0]
        first.set_yticks(range(len(self._methods)), [short(str(name)) for name in self._methods])
        first.set_ylim(len(self._methods) - 0.4, -0.6)
        for label, kind in zip(first.get_yticklabels(), self._methods.values(), strict=True):
            label.set_color(_COLOURS[kind])
        key = "Star: the best published method. Dashed: no pilot contamination."
        figure.supxlabel(f"{self.overview().title}\n{key}", fontsize=9)
        return figure

    def write(self, folder: Path, overwrite: bool = True) -> Path:
        """Write `FILES`, and return the path of the Markdown page."""
        sheets, figure = [self.overview(), *map(self.track_sheet, self._tracks)], self.figure()
        headings = [f"# Leaderboard: {self.suite}", *(f"## {track}" for track in self._tracks)]
        parts = [
            f"{line}\n\n{tables.to_markdown(sheet)}" for line, sheet in zip(headings, sheets, strict=True)
        ]
        parts.append(
            f"Written by `tpa benchmark --suite {self.suite}`. Times are from the machine that ran it.\n"
        )
        contents: list[str | bytes] = ["\n".join(parts), tables.latex_file(sheets), to_csv(self.rows)]
        contents += [render(figure, "png"), render(figure, "pdf")]
        for name in FILES:
            atomic.refuse_existing(folder / name, overwrite)
        for name, content in zip(FILES, contents, strict=True):
            atomic.write(folder / name, content)
        return folder / FILES[0]


def _plus_minus(value: float, low: float, high: float) -> str:
    if np.isnan(value) or np.isnan(low):
        return tables.interval(value, low, high)
    return f"{value:.3f} \u00b1{high - value:.3f}"
