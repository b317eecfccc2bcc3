"""A suite's tracks on one page: its rankings, and then each track's table."""

from pathlib import Path

import pandas as pd

from tpa_env.drawing.style import render
from tpa_env.errors import TpaError
from tpa_env.evaluation import store
from tpa_env.evaluation.results import Tables
from tpa_env.files import atomic
from tpa_env.report import tables
from tpa_env.report.page import to_csv
from tpa_env.report.ranking import Ranking
from tpa_env.report.ranking_figure import ranking_figure
from tpa_env.report.results import load_results
from tpa_env.report.sheet import Sheet, latex_file, to_markdown
from tpa_env.tasks.tracks import track_tables

_STEM = "leaderboard"


def load_tracks(folder: Path) -> dict[str, Tables]:
    """The tracks in a suite's folder, in the suite's order. Another folder has none."""
    found = {path.parent.name: load_results(path.parent) for path in folder.glob(f"*/{store.SETTINGS}")}
    suites = sorted({_suite_of(results) for results in found.values()} - {""})
    if len(suites) > 1:
        raise TpaError(f"{folder} holds tracks of both {suites[0]} and {suites[1]}; give each its own folder")
    names = track_tables(suites[0]) if suites else {}
    return {name: found[name] for name in names if name in found and len(found[name].solves)}


def _suite_of(results: Tables) -> str:
    return (results.settings.get("track") or "").partition("/")[0]


class Leaderboard:
    """`open` ranks each method with the links that serve it best.

    Where the suite asks for it, `pilots_alone` ranks the methods again, all with one link rule.
    """

    def __init__(self, tracks: dict[str, Tables], objective: str | None, reference: str | None) -> None:
        self._tracks = tracks
        self.suite = next(filter(None, map(_suite_of, tracks.values())))
        self.open = Ranking(tracks, objective, reference, pilots_alone=False)
        twice = {
            track: results
            for track, results in tracks.items()
            if results.goal.pilots_alone and self._rows(track)["strongest_links"].any()
        }
        self.pilots_alone = Ranking(twice, objective, reference, pilots_alone=True) if twice else None
        self.rows = pd.concat([ranking.rows for ranking in self._rankings().values()], ignore_index=True)

    def _rankings(self) -> dict[str, Ranking]:
        return {"Open": self.open} | ({"Pilots alone": self.pilots_alone} if self.pilots_alone else {})

    def _rows(self, track: str) -> pd.DataFrame:
        return self.open.rows[self.open.rows["track"] == track]

    def overviews(self, brief: bool = False) -> list[Sheet]:
        """Each ranking's table. The title says which it is, if there are two."""
        sheets = {name: ranking.sheet(brief) for name, ranking in self._rankings().items()}
        if len(sheets) == 1:
            return list(sheets.values())
        return [sheet._replace(title=f"{name}. {sheet.title}") for name, sheet in sheets.items()]

    def track_sheet(self, track: str) -> Sheet:
        (sheet,) = tables.sheets(self._tracks[track], self._rows(track), self.open.objectives[track])
        return sheet

    def write(self, folder: Path, overwrite: bool = True) -> Path:
        """Write the leaderboard in each format, and return the path of the Markdown page."""
        overviews = self.overviews()
        by_track = {track: self.track_sheet(track) for track in self._tracks}
        figure = ranking_figure(self.open)
        contents: dict[str, str | bytes] = {
            "md": self._page(overviews, by_track),
            "tex": latex_file([*overviews, *by_track.values()]),
            "csv": to_csv(self.rows),
            "png": render(figure, "png"),
            "pdf": render(figure, "pdf"),
        }
        for suffix in contents:
            atomic.refuse_existing(folder / f"{_STEM}.{suffix}", overwrite)
        for suffix, content in contents.items():
            atomic.write(folder / f"{_STEM}.{suffix}", content)
        return folder / f"{_STEM}.md"

    def _page(self, overviews: list[Sheet], by_track: dict[str, Sheet]) -> str:
        full = track_tables(self.suite)
        counts = {track: results.settings["sweep"]["networks"] for track, results in self._tracks.items()}
        title = f"# Leaderboard: {self.suite}"
        if any(count < full[track]["networks"] for track, count in counts.items()):
            title += ", quick form"
        parts = [f"{title}\n", *map(to_markdown, overviews)]
        parts += [f"## {track}\n\n{to_markdown(sheet)}" for track, sheet in by_track.items()]
        return "\n".join(parts)
