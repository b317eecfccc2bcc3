"""Run policies on a suite's tracks, and ship what they score as the rows of its leaderboard.

Without `--policy` it makes every row anew. It resumes from `--out`.
"""

from pathlib import Path
from typing import Annotated

import typer

import tpa_env
from scripts.suites.best_known import improve
from tpa_env import Results, TpaError
from tpa_env.evaluation import rows
from tpa_env.evaluation.results import LINK_MARGIN
from tpa_env.evaluation.suite import own_policies
from tpa_env.policies.spec import parse_spec
from tpa_env.tasks.tracks import Track, track_tables


def store(track: str, results: Results, policy: str, aim: str | None) -> None:
    """Ship a policy's row, and those of its plans that beat the best known ones."""
    task = Track(track)
    solves = results.solves[results.solves["policy"] == policy]
    if (solves["outcome"] == "ok").sum() < task.table["networks"]:
        raise TpaError(f"{policy} has no legal plan for some networks of {track}, so it gets no row")
    rows.write(track, policy, aim, results.scored(policy, 0))
    if results.table().set_index("policy").loc[policy, "apart"] or results.goal.best_known is None:
        return
    best = solves["network"].map(results.goal.best_known)
    better = solves["network"][solves[task.objective_name] > (1 + LINK_MARGIN) * best]
    # Keeping every plan would take far more room than solving these few again takes time.
    solver = tpa_env.make_policy(policy, task=task)
    improve(track, [(n, policy, solver.solve(task.network(n, "benchmark"), task.rules, n)) for n in better])


def matching(task: Track, wanted: list[str] | None) -> list[str]:
    """The track's policies that are `wanted`. A bare name stands for all of a method's entries."""
    entries = own_policies(task)
    if wanted is None:
        return entries
    return [spec for spec in entries if spec in wanted or parse_spec(spec)[0] in wanted]


def main(
    suite: Annotated[str, typer.Option(help="A suite, or one of its tracks.")] = "tpa-v3",
    policy: Annotated[list[str] | None, typer.Option(help="Refresh only this method's rows.")] = None,
    out: Path = Path("results", "rows"),
    workers: int = 2,
) -> None:
    name, _, only = suite.partition("/")
    stored = 0
    for track in [suite] if only else [f"{name}/{each}" for each in track_tables(name)]:
        if policies := matching(Track(track), policy):
            results = tpa_env.benchmark(policies, task=track, out=out / track, workers=workers)
            for each in policies:
                store(track, results, each, results.settings["sweep"]["aims"][each])
            print(f"{track}: stored {len(policies)} rows")
            stored += len(policies)
    if not stored:
        raise TpaError(f"{suite} enters no such policy; add it to the track's policies first")


if __name__ == "__main__":
    typer.run(main)
