"""Run a long search on each network of tpa-v3, and keep each plan that beats the best known one.

It resumes from `--out`.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import tpa_env
from tpa_env import Assignment
from tpa_env.tasks import best_known, tracks

SUITE = "tpa-v3"
SEARCH = "local-search(effort=5)"
SEARCH_WITH_WORTH = "local-search(association=worth, effort=5)"
WITH_WORTH = ("paper-fair", "paper-uplink", "crowd", "munich")  # where that link rule does better


def improve(track: str, candidates: Iterable[tuple[int, str, Assignment]]) -> int:
    """Check and score plans, each with its network's number and its policy, and count those that are kept."""
    task = tpa_env.task(track)
    known = dict(enumerate(best_known.read(tracks.FOLDER / track)))
    kept = 0
    for number, policy, plan in candidates:
        score = task.score(task.network(number, "benchmark"), plan)
        if number not in known or score > known[number].score:
            known[number] = best_known.Best(score, policy, plan)
            kept += 1
    if kept:
        best_known.write(tracks.FOLDER / track, [known[number] for number in range(len(known))])
    return kept


def main(
    out: Path = Path("results", f"{SUITE}-search"),
    workers: int = 2,
    track: Annotated[list[str] | None, typer.Option(help="Search only this track.")] = None,
) -> None:
    for name in track or tracks.track_tables(SUITE):
        search = SEARCH_WITH_WORTH if name in WITH_WORTH else SEARCH
        results = tpa_env.benchmark(
            [search], task=f"{SUITE}/{name}", out=out / name, workers=workers, keep_plans=True
        )
        plans = [(number, search, results.plan(search, number)) for number in results.solves["network"]]
        print(f"{name}: {improve(f'{SUITE}/{name}', plans)} better plans")


if __name__ == "__main__":
    typer.run(main)
