"""`tpa live`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from tpa_env.cli.options import ORIGIN, PHYSICS, RULES, Flags, Json, Overwrite, group, with_groups
from tpa_env.cli.sweeps import Out, Reuse, Scheduler, View, Workers, default_folder, run_sweeps
from tpa_env.errors import choice
from tpa_env.policies.spec import parse_value, split_specs

SWEEP = group(
    "Sweep",
    policies=(
        list[str],
        "keep, hysteresis(db=6), resolve(policy=NAME, every=10), agent-live, or file.py:name. Repeat it, or "
        "separate with commas.",
        "--policy",
        "--policies",
    ),
    traces=(int, "How many traces: 20 of a scenario, or all that --gains gives."),
    seed=(int, "The first trace's number; 0 by default."),
    split=(str, "benchmark (the default), validation or train."),
)
LIVE = group(
    "The live network",
    price=(str, "The share of a step's rate that changing a pilot costs; 0.1 by default. It takes a list."),
    horizon=(int, "The steps in a trace: 100, or all of --gains."),
    step_s=(float, "The seconds in a step; 1 by default."),
    speeds_mps=(str, "One speed, or the lowest and the highest; 1,10 by default."),
    stay_s=(str, "How long a UE stays on average: 60, or none for ever."),
    gap_s=(float, "How long a slot is empty on average; 10 by default."),
    association=(str, "The link rule: strongest (the default), largest, relative, worth, induced or coded."),
    reward=(str, "fair_rate (the default), sum_rate or min_rate."),
)
QUICK_PHYSICS = PHYSICS | group(
    "Physics",
    method=(str, "The rate: surrogate (the default, where there is one), ergodic or uatf."),
    realizations=(int, "Fading draws in each step: 200 with --method, and 16 where there is no surrogate."),
)


@with_groups(sweep=SWEEP, game=LIVE, origin=ORIGIN, rules=RULES, physics=QUICK_PHYSICS)
def live(
    context: typer.Context,
    sweep: Flags,
    game: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    out: Out = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    solve_timeout: Annotated[
        float | None, typer.Option(help="Kill a policy after this many seconds of its own on one trace.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The policy to compare with. By default keep, or else the leader.")
    ] = None,
    overwrite: Overwrite = False,
    reuse: Reuse = False,
    as_json: Json = False,
) -> None:
    """Compare policies on the same traces of users who move, arrive and leave, and write a report.

    The UEs of a scenario move, and a stack of --gains is read as steps in time. Results are saved and reused
    as those of tpa benchmark are.
    """
    from tpa_env.evaluation.live_sweep import LiveSweep
    from tpa_env.evaluation.runner import Execution

    execution = Execution(workers, scheduler, solve_timeout)
    if "policies" in sweep:
        sweep["policies"] = [spec for text in sweep["policies"] for spec in split_specs(text)]
    for name in game.keys() & {"price", "speeds_mps", "stay_s"}:
        values = [parse_value(part) for part in game[name].split(",")]
        game[name] = values if name == "price" or len(values) > 1 else values[0]
    with redirect_stdout(sys.stderr):  # a policy's prints must not mix with the results
        planned = LiveSweep.from_table(sweep | game | origin | rules | physics)
    if reference is not None:
        choice("reference policy", reference, planned.policies)
    view = View(None, reference, as_json)
    run_sweeps(context, {"": planned}, out or default_folder(planned), execution, view, overwrite, reuse)
