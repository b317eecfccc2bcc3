"""`tpa export`: a task's networks, and a policy's plans and rates, as arrays."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from tpa_env.cli import output
from tpa_env.cli.options import ORIGIN, PHYSICS, RULES, TASK, Flags, Overwrite, chosen_task, with_groups
from tpa_env.cli.sweeps import Workers
from tpa_env.cli.watchdog import advising


@with_groups(task=TASK, origin=ORIGIN, rules=RULES, physics=PHYSICS)
def export(
    task: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    out: Annotated[Path, typer.Option(help="The file to write: .npz or .mat.")],
    policy: Annotated[
        str | None, typer.Option(help="Add the plans, rates and scores of this policy, as in tpa solve.")
    ] = None,
    networks: Annotated[
        int | None,
        typer.Option(help="How many networks: all of a track or of the files, or 20 of a scenario."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The first network's number.")] = 0,
    split: Annotated[str, typer.Option(help="train, validation or benchmark.")] = "train",
    matrices: Annotated[
        bool | None,
        typer.Option(
            "--matrices/--no-matrices",
            help="Store local scattering as its matrices, or only its parameters. By default, .mat has them.",
            show_default=False,
        ),
    ] = None,
    workers: Workers = 1,
    solve_timeout: Annotated[
        float | None, typer.Option(help="Give up if a solve takes more than this many seconds.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a task's networks, and a policy's plans and rates, for supervised learning or MATLAB.

    The other commands read the file as --task, --gains and --plan.
    """
    from tpa_env.evaluation.export import Exporter, export_sweep
    from tpa_env.evaluation.runner import Execution
    from tpa_env.files.atomic import refuse_existing
    from tpa_env.files.exports.writer import is_for_matlab

    is_for_matlab(out)  # a wrong name is refused before any file is read
    refuse_existing(out, overwrite)
    execution = Execution(workers, None, solve_timeout)
    with redirect_stdout(sys.stderr), advising(f"{output.printable(str(out))} was not written."):
        sweep = export_sweep(chosen_task(task | origin | rules | physics), policy, networks, seed, split)
        exporter = Exporter(sweep, out, matrices)
        if reading := getattr(sweep.source, "reading", ""):
            output.say(f"Read {reading}")
        with output.progress("Exporting") as update:
            exporter.write(execution, overwrite, update)
    numbers = sweep.numbers
    which = f"networks {numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else f"network {numbers[0]}"
    name = sweep.task.track or sweep.task.title
    megabytes = out.stat().st_size / 1e6
    output.say(f"Wrote {out} ({megabytes:,.2f} MB): {which} of the {split} split of {name}")
    for remark in exporter.remarks():
        output.say(remark)
