"""One ranking of a suite: a table of methods by tracks."""

from typing import Any

import numpy as np
import pandas as pd

from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS, PUBLISHED
from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.statistics import Interval
from tpa_env.evaluation.sweep import REFERENCE
from tpa_env.report import notes, tables, words
from tpa_env.report.sheet import BEST_MARK, OFF_AIM_MARK, Sheet

Row = dict[Any, Any]

APART = "apart"
# The groups of lines, in their order, with what follows each name.
_SUFFIXES = {OTHER: "", OURS: " (ours)", PUBLISHED: "", MODIFIED: " + our options", APART: ", coded"}
NO_CONTAMINATION = f"{REFERENCE}'s links, uncontaminated"


class Ranking:
    """`rows` has a row for each track and policy: that of `tables.beside_best_published`, with its `method`.

    `methods` has each line's name and its group, in order, and `entries` its best row on each track.

    Args:
        pilots_alone: Whether to rank only the policies whose plans all have the links of `strongest`.
    """

    def __init__(
        self, tracks: dict[str, Tables], objective: str | None, reference: str | None, pilots_alone: bool
    ) -> None:
        self.tracks = tracks
        self._pilots_alone = pilots_alone
        self.objectives = {track: objective or results.goal.objective for track, results in tracks.items()}
        self.rows = pd.concat([self._ranked(name, reference) for name in tracks], ignore_index=True)
        # One that missed a network has no entry.
        networks = {name: results.settings["sweep"]["networks"] for name, results in tracks.items()}
        complete = self.rows[self.rows["scored"] == self.rows["track"].map(networks)]
        entries = complete.drop_duplicates(["track", "method"]).to_dict("records")
        self.entries = {(row["method"], row["track"]): row for row in entries}
        self.methods = _in_order(self.rows)

    def _ranked(self, track: str, reference: str | None) -> pd.DataFrame:
        results = self.tracks[track]
        objective = self.objectives[track]
        table = results.table(objective, reference)
        has_rows = table["entered"].any()
        rows = table.to_dict("records")
        groups = [_group(row, has_rows) for row in rows]
        methods = list(map(_method, rows, groups))
        table = table.assign(track=track, method=methods, group=groups, pilots_alone=self._pilots_alone)
        if self._pilots_alone:
            table = table[table["strongest_links"]]
        return tables.beside_best_published(results, table, objective, self._pilots_alone)

    def sheet(self, brief: bool = False) -> Sheet:
        """A `brief` one has only the lines that matter on some track."""
        methods = self._methods_that_matter() if brief else list(self.methods)
        lines = [[method, *(self._cell(method, track) for track in self.tracks)] for method in methods]
        shown = [row for (method, _), row in self.entries.items() if method in methods]
        if self._pilots_alone:
            remarks = ["Here every plan has the links of the rule strongest, so only the pilots differ."]
        else:
            lines += self._yardsticks()
            remarks = self._key()
        if any(row["off_aim"] for row in shown):
            remarks.append(f"{OFF_AIM_MARK} It aims at something else, which the track's table names.")
        remarks += notes.on_codes(shown)
        if not self._pilots_alone:
            remarks += [f"{track}: {self._setup(track)}." for track in self.tracks]
        return Sheet(self.title(), ["Method", *self.tracks], lines, remarks)

    def _methods_that_matter(self) -> list[str]:
        if not self.rows["entered"].any():
            return list(self.methods)
        by_track = self.rows.groupby("track")
        needed = {row["method"] for _, rows in by_track for row in tables.essential_rows(rows)}
        others = [name for name, group in self.methods.items() if name not in needed and group != MODIFIED]
        needed.update(others[: max(0, tables.ROWS_THAT_MATTER - len(needed))])
        return [name for name in self.methods if name in needed]

    def _key(self) -> list[str]:
        key = "A cell is the method's best entry on the track, whose options are in the track's table. "
        if not self.rows["entered"].all():
            key = "A cell is the best of the method's rows in the track's table, which has their options. "
        key += f"{BEST_MARK} marks the best published method, and - a method with no complete entry."
        remarks = [key]
        if MODIFIED in self.methods.values():
            remarks.append(
                "A method enters with our options only where they helped it on validation networks."
            )
        if any(map(self.uncontaminated, self.tracks)):
            remarks.append(
                f"Uncontaminated is what {REFERENCE}'s links would give if no two UEs shared a pilot, "
                "at no more overhead. It is no ceiling, as other links can do better."
            )
        return remarks

    def _yardsticks(self) -> list[list[str]]:
        """The lines that are no method's."""
        lines = []
        for name, ratio_on in ((NO_CONTAMINATION, self.uncontaminated), ("Best known", self._best_known)):
            ratios = list(map(ratio_on, self.tracks))
            if any(ratios):
                lines.append([name, *(_plus_minus(*ratio) if ratio else "-" for ratio in ratios)])
        return lines

    def title(self) -> str:
        objective, *others = set(self.objectives.values())
        if others:
            return "Each track's objective over that of its reference, with its 95% interval"
        against = " or ".join(self.rows["reference"].unique())
        if against == REFERENCE:
            against += " with its default options"
        return f"{words.heading(objective)} over that of {against}, with its 95% interval"

    def _setup(self, track: str) -> str:
        setup = words.setup(self.tracks[track].settings)
        if len(set(self.objectives.values())) == 1:
            return setup
        return f"{setup}; {words.in_sentence(self.objectives[track])} over that of {self.reference(track)}"

    def reference(self, track: str) -> Any:
        return next(iter(self.rows["reference"][self.rows["track"] == track]), None)

    def _cell(self, method: str, track: str) -> str:
        row = self.entries.get((method, track))
        if row is None:
            return "-"
        if row["apart"]:
            return words.APART_MARK + words.symbols(row)
        cell = (
            "1" if row["policy"] == row["reference"] else _plus_minus(row["ratio"], row["low"], row["high"])
        )
        cell += words.symbols(row) + words.shortfall(row["compared"], row["scored"])
        cell = words.with_marks(cell, words.warnings(row))
        return f"{BEST_MARK} {cell}" if row["policy"] == row["best_published"] else cell

    def _best_known(self, track: str) -> Interval | None:
        return self.tracks[track].best_known_over(self.reference(track), self.objectives[track])

    def uncontaminated(self, track: str) -> Interval | None:
        """The yardstick's ratio, if that is to the same policy as the others are."""
        mark = self.tracks[track].yardstick(0, self.objectives[track])
        return mark.ratio if mark and mark.policy == self.reference(track) == REFERENCE else None


def _group(row: Row, has_rows: bool) -> str:
    """Among stored rows, whatever else ran is the user's: it must not pass for a method's best entry."""
    if row["apart"]:
        return APART
    return OTHER if has_rows and not row["entered"] else row["credit"]


def _method(row: Row, group: str) -> str:
    """The name of a policy's line."""
    if group == OTHER and row["credit"] != OTHER:
        return f"{row['policy']} (this run)"
    return tables.method_of(row) + _SUFFIXES[group]


def _in_order(rows: pd.DataFrame) -> dict[str, str]:
    """Each method's group: group by group, and within one by the mean ratio."""
    best = rows.drop_duplicates(["track", "method"])
    lines = best.groupby("method").agg(group=("group", "first"), ratio=("ratio", "mean"))
    lines["place"] = lines["group"].map(list(_SUFFIXES).index)
    ordered = lines.sort_values(["place", "ratio"], ascending=[True, False])
    return dict(zip(map(str, ordered.index), ordered["group"], strict=True))


def _plus_minus(value: float, low: float, high: float) -> str:
    if np.isnan(value) or np.isnan(low):
        return words.interval(value, low, high)
    return f"{value:.3f} \u00b1{high - value:.3f}"
