"""`tpa benchmark` and `tpa report`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tpa_env.cli import output
from tpa_env.cli.options import (
    ORIGIN,
    PHYSICS_LISTS,
    RULES,
    TASK,
    Flags,
    Json,
    Overwrite,
    group,
    with_groups,
    with_lists,
)
from tpa_env.cli.sweeps import Out, Reuse, Scheduler, View, Workers, default_folder, run_sweeps
from tpa_env.errors import TpaError, choice
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.policies.spec import split_specs

if TYPE_CHECKING:
    from tpa_env.evaluation.sweep import Sweep

Reference = Annotated[
    str | None,
    typer.Option(
        help="What to compare with: a policy, or best-published. By default the track's, or scalable."
    ),
]
SWEEP = group(
    "Sweep",
    policies=(
        list[str],
        "Repeat it, or separate with commas. `tpa policies` lists them.",
        "--policy",
        "--policies",
    ),
    networks=(int, "How many networks: all of a track or of the files, or 20 of a scenario."),
    seed=(int, "The first network's number; 0 by default."),
    split=(str, "benchmark (the default), validation or train."),
    keep_plans=(bool, "Keep each plan in the results.", "--keep-plans"),
)


@with_groups(task=TASK, sweep=SWEEP, origin=ORIGIN, rules=RULES, physics=PHYSICS_LISTS)
def benchmark(
    context: typer.Context,
    task: Flags,
    sweep: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")] = None,
    suite: Annotated[
        str | None, typer.Option(help="A frozen suite or track, with its leaderboard: tpa-v3 or tpa-v3/book.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the first few networks of a track.")] = False,
    out: Out = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    solve_timeout: Annotated[
        float | None, typer.Option(help="Kill a solve after this many seconds, and count it as failed.")
    ] = None,
    reference: Reference = None,
    overwrite: Overwrite = False,
    reuse: Reuse = False,
    as_json: Json = False,
) -> None:
    """Compare policies on the same networks and fading, and write a report.

    On a suite's track, your policies stand among the stored rows of its leaderboard. Without a task, rules,
    parameters and the physics take lists, as in --max-pilots 5,10,20 or --set ues=20,40,60.

    The results of unchanged built-in policies and runs are reused from the folder. Your own policies run
    afresh, unless you pass --reuse.
    """
    from tpa_env.evaluation.runner import Execution

    execution = Execution(workers, scheduler, solve_timeout)
    if "policies" in sweep:
        sweep["policies"] = [spec for text in sweep["policies"] for spec in split_specs(text)]
    flags = with_lists(task | sweep | origin | rules | physics)
    ranked_by = None
    with redirect_stdout(sys.stderr):  # a policy's prints must not mix with the results
        if suite is None:
            sweeps = {"": _sweep(flags, config, quick)}
            root = out or default_folder(sweeps[""])
        else:
            # A suite's policies aim at their track's objective, but their results can be ranked by another.
            ranked_by = flags.pop("objective", None)
            sweeps = _tracks(suite, flags, config, quick, ranked_by)
            root = out or _suite_folder(suite, quick)
    run_sweeps(context, sweeps, root, execution, View(ranked_by, reference, as_json), overwrite, reuse)


def report(
    folder: Annotated[Path, typer.Argument(help="The results folder of a benchmark, a suite or tpa live.")],
    out: Annotated[
        Path | None, typer.Option(help="Write here, and leave the folder's own report alone.")
    ] = None,
    objective: Annotated[
        str | None, typer.Option(help="Rank anew, by fair_rate, sum_rate, min_rate, weight or coverage.")
    ] = None,
    reference: Reference = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Redraw the report from saved results, finished or not."""
    from tpa_env.evaluation.store import SETTINGS
    from tpa_env.report.leaderboard import load_tracks
    from tpa_env.report.results import load_results

    view = View(objective, reference, as_json)
    target = out or folder
    may_replace = overwrite or out is None
    if not (folder / SETTINGS).exists() and load_tracks(folder):
        answer = view.write_leaderboard(folder, target, may_replace)
    else:
        results = load_results(folder)
        answer = view.show(results, target)
        view.write_report(results, target, may_replace)
    if as_json:
        output.show_json(answer)


def _sweep(flags: Flags, config: Path | None, quick: bool) -> "Sweep":
    from tpa_env.evaluation.suite import task_sweep
    from tpa_env.evaluation.sweep import Sweep, read_sweep
    from tpa_env.tasks import tracks

    table = flags if config is None else read_sweep(config, flags)
    if "task" in table:
        task = tracks.task(table.pop("task"))
        return task_sweep(task, quick=quick, **task.open_options(table))
    if quick:
        raise TpaError("--quick needs --suite or --task; for fewer networks of your own, use --networks")
    return Sweep.from_table(table)


def _tracks(
    suite: str, flags: Flags, config: Path | None, quick: bool, ranked_by: str | None
) -> dict[str, "Sweep"]:
    from tpa_env.evaluation.suite import tracks

    refused = sorted(flags.keys() - {"policies", "keep_plans"})
    if config is not None:
        refused.append("config")
    if refused:
        raise TpaError(f"a suite is frozen, so it takes no {refused[0]}; only the policies may change")
    if ranked_by is not None:
        choice("objective of a suite", ranked_by, OBJECTIVES)
    return tracks(suite, quick=quick, **flags)


def _suite_folder(suite: str, quick: bool) -> Path:
    name, _, _ = suite.partition("/")
    return Path("results", f"{name}-quick" if quick else name)  # the full form could not resume the quick one
