"""One ranking of a suite: a table and a figure of methods by tracks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tpa_env.drawing.style import PALETTE, new_figure, short
from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS, PUBLISHED
from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.statistics import Interval
from tpa_env.evaluation.sweep import REFERENCE
from tpa_env.policies.spec import parse_spec
from tpa_env.report import tables
from tpa_env.report.tables import Sheet

_MARKS = {OTHER: "", OURS: " (ours)", PUBLISHED: "", MODIFIED: " + our options"}  # in the order of the rows
_COLOURS = {OTHER: PALETTE[2], OURS: PALETTE[1], MODIFIED: PALETTE[0], PUBLISHED: "#333333"}
_LOWEST_DRAWN = 0.9  # a ratio below this is written at the edge, or it would squeeze the others together
_EDGE = 0.25  # the room for that, as a share of the plot


class Ranking:
    """`rows` has a row for each track and policy: that of `Results.table`, with its `method` and `credit`.

    `over_best`, `over_best_low` and `over_best_high` compare it with the track's `best_published` policy.

    Args:
        pilots_alone: Whether to rank only the policies whose plans all have the links of `strongest`.
    """

    def __init__(
        self, tracks: dict[str, Tables], objective: str | None, reference: str | None, pilots_alone: bool
    ) -> None:
        self._tracks, self._pilots_alone = tracks, pilots_alone
        self.objectives = {track: objective or results.goal.objective for track, results in tracks.items()}
        self.rows = pd.concat([self._ranked(name, reference) for name in tracks], ignore_index=True)
        # A method's entry on a track is its best row there. One that missed a network has none.
        whole = self.rows["track"].map({name: r.settings["sweep"]["networks"] for name, r in tracks.items()})
        entries = self.rows[self.rows["scored"] == whole].drop_duplicates(["track", "method"])
        self.entries = {(row["method"], row["track"]): row for row in entries.to_dict("records")}
        best = self.rows.drop_duplicates(["track", "method"])
        ranks = best.groupby("method").agg(credit=("credit", "first"), ratio=("ratio", "mean"))
        ranks["group"] = ranks["credit"].map(list(_MARKS).index)
        self._methods = ranks.sort_values(["group", "ratio"], ascending=[True, False])["credit"].to_dict()

    def _ranked(self, track: str, reference: str | None) -> pd.DataFrame:
        results, objective = self._tracks[track], self.objectives[track]
        table = results.table(objective, reference)
        specs = table["policy"].map(lambda name: results.settings["sweep"]["policy_specs"].get(name, ""))
        methods = list(map(_method, table["policy"], specs, table["credit"]))
        table = table.assign(track=track, method=methods, pilots_alone=self._pilots_alone)
        table = table[table["strongest_links"]] if self._pilots_alone else table
        best = next(iter(table["policy"][(table["credit"] == PUBLISHED) & (table["scored"] > 0)]), None)
        over = results.table(objective, best)[["ratio", "low", "high", "compared"]] * (1 if best else np.nan)
        over.columns = pd.Index(["over_best", "over_best_low", "over_best_high", "over_best_compared"])
        return table.assign(best_published=best).join(over)

    def sheet(self) -> Sheet:
        rows = [
            [str(method), *(self._cell(method, track) for track in self._tracks)] for method in self._methods
        ]
        notes = [
            "A cell is the method's best entry on the track, whose options are in the track's table. "
            f"{tables.BEST_MARK} marks the best published method, and - a method with no complete entry. "
            "A method enters with our options only where they helped it on validation networks."
        ]
        if self._pilots_alone:
            notes = ["Here every plan has the links of the rule strongest, so only the pilots differ."]
            return Sheet(self._title(), ["Method", *self._tracks], rows, notes)
        clean = f"No contamination is {REFERENCE}'s links if no two UEs shared a pilot, at no more overhead."
        for name, marks, note in (
            ("Best known", list(map(self._best_known, self._tracks)), []),
            ("No contamination", list(map(self._yardstick, self._tracks)), [clean]),
        ):
            if any(marks):
                rows.append([name, *(_plus_minus(*mark) if mark else "-" for mark in marks)])
                notes += note
        notes += [f"{track}: {self._setup(track)}." for track in self._tracks]
        return Sheet(self._title(), ["Method", *self._tracks], rows, notes)

    def _title(self) -> str:
        if len(objectives := set(self.objectives.values())) > 1:
            return "Each track's objective over that of its reference, with its 95% interval"
        references = list(self.rows["reference"].unique())
        against = " or ".join(references) + " with its default options" * (references == [REFERENCE])
        return f"{tables.NAMES[objectives.pop()]} over that of {against}, with its 95% interval"

    def _setup(self, track: str) -> str:
        measure = f"{tables.NAMES[self.objectives[track]].lower()} over that of {self._reference(track)}"
        mixed = len(set(self.objectives.values())) > 1
        return tables.setup(self._tracks[track].settings) + f"; {measure}" * mixed

    def _reference(self, track: str) -> Any:
        return next(iter(self.rows["reference"][self.rows["track"] == track]), None)

    def _cell(self, method: Any, track: str) -> str:
        if (row := self.entries.get((method, track))) is None:
            return "-"
        ratio = (
            "1" if row["policy"] == row["reference"] else _plus_minus(row["ratio"], row["low"], row["high"])
        )
        ratio += tables.shortfall(row["compared"], row["scored"])
        ratio += f" ({tables.TRAINED_MARK})" * bool(row["trained_on"])
        return f"{tables.BEST_MARK} " * (row["policy"] == row["best_published"]) + ratio

    def _best_known(self, track: str) -> Interval | None:
        return self._tracks[track].best_known_over(self._reference(track), self.objectives[track])

    def _yardstick(self, track: str) -> Interval | None:
        """Its ratio, if that is to the same policy as the others are."""
        mark = self._tracks[track].yardstick(0, self.objectives[track])
        return mark.ratio if mark and mark.policy == self._reference(track) == REFERENCE else None

    def figure(self) -> Figure:
        """A panel for each track, and a named line for each method."""
        count = len(self._tracks)
        figure = new_figure(1, count, (3.2 + 1.55 * count, 1.9 + 0.2 * len(self._methods)), sharey=True)
        for axes, (track, results) in zip(figure.axes, self._tracks.items(), strict=True):
            for place, (method, kind) in enumerate(self._methods.items()):
                if (row := self.entries.get((method, track))) is not None:
                    _draw(axes, place, row, _COLOURS[kind])
            axes.axvline(1, color="#888888", lw=0.8, zorder=1)
            if mark := self._yardstick(track):
                axes.axvline(mark[0], color="#888888", lw=0.8, ls="--", zorder=1)
            low, high = axes.get_xlim()
            axes.set_xlim(low - _EDGE * (high - low) * bool(axes.texts), high)
            rated = self.objectives[track].endswith("_rate")
            below = results.settings["physics"] if rated else f"over, {self._reference(track)}"
            axes.set_title("\n".join([track, *below.split(", ")]), fontsize=8.5)
            axes.tick_params(labelsize=8)
            axes.locator_params(axis="x", nbins=3)
        first = figure.axes[0]
        first.set_yticks(range(len(self._methods)), [short(str(name)) for name in self._methods])
        first.set_ylim(len(self._methods) - 0.4, -0.6)
        for label, kind in zip(first.get_yticklabels(), self._methods.values(), strict=True):
            label.set_color(_COLOURS[kind])
        key = "Star: the best published method. Dashed: no pilot contamination."
        figure.supxlabel(f"{self._title()}\n{key}", fontsize=9)
        return figure


def _method(policy: str, spec: str, kind: str) -> str:
    """The name of a policy's line. Keeping the best of several plans makes another method."""
    if kind == OTHER:
        return policy
    name, options = parse_spec(spec)
    return name + f", best of {options.get('samples')}" * (options.get("samples", 1) != 1) + _MARKS[kind]


def _draw(axes: Any, place: int, row: dict[Any, Any], colour: str) -> None:
    edge, best = axes.get_yaxis_transform(), row["policy"] == row["best_published"]
    if row["ratio"] < _LOWEST_DRAWN:
        axes.text(0.01, place, f"\u2190{row['ratio']:.2f}", transform=edge, color=colour, size=7, va="center")
        return
    axes.plot([row["low"], row["high"]], [place, place], color=colour, lw=1.2)
    axes.plot(row["ratio"], place, "*" if best else "o", color=colour, ms=10 if best else 3.5)
    if row["trained_on"]:
        axes.text(0.99, place - 0.15, tables.TRAINED_MARK, transform=edge, size=6, ha="right")


def _plus_minus(value: float, low: float, high: float) -> str:
    if np.isnan(value) or np.isnan(low):
        return tables.interval(value, low, high)
    return f"{value:.3f} \u00b1{high - value:.3f}"
