"""Run a long search on each network of tpa-v3, and note the best score that any built-in policy has reached.

It resumes from `--out`. The leaderboard's own results count too, as a link rule can beat the search.
"""

from pathlib import Path

import pandas as pd
import typer

from tpa_env.evaluation.credit import OTHER, credit
from tpa_env.evaluation.runner import Execution, run
from tpa_env.evaluation.suite import best_known_file, tracks
from tpa_env.files import atomic
from tpa_env.report.leaderboard import load_tracks

SUITE, EFFORT = "tpa-v3", 5
SEARCHES = {
    "coverage": "objective=coverage",
    "weight": "objective=weight",
    "paper": "",
    "paper-fair": "association=worth",
    "paper-uplink": "association=worth",
    "book": "",
    "crowd": "association=worth",
    "munich": "association=worth",
}


def best_scores(folders: list[Path], known: pd.DataFrame) -> pd.DataFrame:
    """For each track and network, the best of the `known` rows and of the built-in policies' in `folders`."""
    found = [known]
    for track, results in (item for folder in folders for item in load_tracks(folder).items()):
        solves = results.solves.query("outcome == 'ok'")
        specs = solves["policy"].map(results.settings["sweep"]["policy_specs"].get)
        solves = solves.assign(track=track, score=solves[results.goal.objective], policy=specs)
        found.append(solves.loc[specs.map(credit) != OTHER, known.columns])
    rows = pd.concat([each for each in found if len(each)]).sort_values(
        "score", ascending=False, kind="stable"
    )
    return rows.drop_duplicates(["track", "network"]).sort_values(["track", "network"])


def main(
    out: Path = Path("results", f"{SUITE}-search"),
    leaderboard: Path = Path("results", SUITE),
    workers: int = 2,
    track: list[str] | None = None,
) -> None:
    """`--track` searches that track alone."""
    for name in track or SEARCHES:
        search = f"local-search({', '.join(filter(None, [SEARCHES[name], f'effort={EFFORT}']))})"
        run(tracks(f"{SUITE}/{name}", [search])[name], out / name, Execution(workers), False, False)
    path = best_known_file(SUITE)
    known = (
        pd.read_csv(path) if path.exists() else pd.DataFrame(columns=["track", "network", "score", "policy"])
    )
    best = best_scores([out, leaderboard], known)
    best = best[best["track"].isin([*load_tracks(out), *known["track"]])]  # a track needs its long search
    atomic.write(path, best.to_csv(index=False, float_format="%.7g", lineterminator="\n"))


if __name__ == "__main__":
    typer.run(main)
