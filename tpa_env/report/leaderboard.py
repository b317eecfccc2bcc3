"""A suite's tracks on one page: its rankings, and then each track's table."""

from pathlib import Path

import numpy as np
import pandas as pd

from tpa_env.drawing.style import render
from tpa_env.errors import TpaError
from tpa_env.evaluation import store
from tpa_env.evaluation.credit import MODIFIED, OURS
from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.suite import track_tables
from tpa_env.files import atomic
from tpa_env.report import tables
from tpa_env.report.page import to_csv
from tpa_env.report.ranking import Ranking
from tpa_env.report.results import load_results
from tpa_env.report.tables import Sheet

FILES = tuple(f"leaderboard.{suffix}" for suffix in ("md", "tex", "csv", "png", "pdf"))


def load_tracks(folder: Path) -> dict[str, Tables]:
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
    """`open` ranks each method with the links that serve it best.

    Where the suite asks for it, `pilots_alone` ranks the methods again, all with one link rule.
    """

    def __init__(self, tracks: dict[str, Tables], objective: str | None, reference: str | None) -> None:
        self._tracks = tracks
        named = next(
            results.settings["track"] for results in tracks.values() if results.settings.get("track")
        )
        self.suite, self.open = named.partition("/")[0], Ranking(tracks, objective, reference, False)
        twice = {
            track: results
            for track, results in tracks.items()
            if results.goal.pilots_alone and self._rows(track)["strongest_links"].any()
        }
        self.pilots_alone = Ranking(twice, objective, reference, True) if twice else None
        self.rows = pd.concat([ranking.rows for ranking in self._rankings().values()], ignore_index=True)

    def _rankings(self) -> dict[str, Ranking]:
        return {"Open": self.open} | ({"Pilots alone": self.pilots_alone} if self.pilots_alone else {})

    def _rows(self, track: str) -> pd.DataFrame:
        return self.open.rows[self.open.rows["track"] == track]

    def overviews(self) -> list[Sheet]:
        """Each ranking's table. The title says which it is, if there are two."""
        sheets = {name: ranking.sheet() for name, ranking in self._rankings().items()}
        return [s._replace(title=f"{name}. " * (len(sheets) > 1) + s.title) for name, s in sheets.items()]

    def track_sheet(self, track: str) -> Sheet:
        """The track's own table, with each row's credit and its ratio to the best published method."""
        ranked = self._rows(track)
        (sheet,) = tables.sheets(self._tracks[track], ranked, self.open.objectives[track])
        for cells, row in zip(sheet.rows, ranked.to_dict("records"), strict=True):
            over = tables.interval(row["over_best"], row["over_best_low"], row["over_best_high"])
            networks = self._tracks[track].settings["sweep"]["networks"]
            over += tables.shortfall(row["over_best_compared"], networks)
            cells[0] += {OURS: " (ours)", MODIFIED: " (our options)"}.get(row["credit"], "")
            cells.insert(4, f"{tables.BEST_MARK} 1" if row["policy"] == row["best_published"] else over)
            cells[-1] = "-" if np.isnan(row["cpu_seconds"]) else tables.duration(row["cpu_seconds"])
        sheet.header[-1] = "CPU time"
        sheet.header.insert(4, "Over best published")
        return sheet

    def write(self, folder: Path, overwrite: bool = True) -> Path:
        """Write `FILES`, and return the path of the Markdown page."""
        overviews, own = self.overviews(), {track: self.track_sheet(track) for track in self._tracks}
        sheets, figure, full = [*overviews, *own.values()], self.open.figure(), track_tables(self.suite)
        quick = any(
            r.settings["sweep"]["networks"] < full[name]["networks"] for name, r in self._tracks.items()
        )
        parts = [
            f"# Leaderboard: {self.suite}{', quick form' * quick}\n",
            *map(tables.to_markdown, overviews),
        ]
        parts += [f"## {track}\n\n{tables.to_markdown(sheet)}" for track, sheet in own.items()]
        command = f"tpa benchmark --suite {self.suite}{' --quick' * quick}"
        parts.append(f"Written by `{command}`. Times are from the machine that ran it.\n")
        contents: list[str | bytes] = ["\n".join(parts), tables.latex_file(sheets), to_csv(self.rows)]
        contents += [render(figure, "png"), render(figure, "pdf")]
        for name in FILES:
            atomic.refuse_existing(folder / name, overwrite)
        for name, content in zip(FILES, contents, strict=True):
            atomic.write(folder / name, content)
        return folder / FILES[0]
