"""`tpa benchmark`, `tpa report` and `tpa policies`."""

import hashlib
import inspect
import os
import re
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpa_env.cli import output
from tpa_env.cli.options import ORIGIN, PHYSICS, RULES, Flags, Json, Overwrite, group, with_groups
from tpa_env.cli.watchdog import advising
from tpa_env.errors import TpaError, choice
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.policies.spec import split_specs

if TYPE_CHECKING:
    from tpa_env.evaluation.runner import Execution
    from tpa_env.evaluation.sweep import Sweep
    from tpa_env.report.results import Results

Objective = Annotated[
    str | None,
    typer.Option(help="Rank by fair_rate (or a track's own), sum_rate, min_rate, weight or coverage."),
]
Reference = Annotated[
    str | None,
    typer.Option(
        help="The policy to compare with, or best-published. By default scalable, or else the leader."
    ),
]
Out = Annotated[Path | None, typer.Option(help="The results folder; by default, one under results/.")]
Workers = Annotated[int, typer.Option(help="Local processes.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a running Dask scheduler.")]
Reuse = Annotated[
    bool,
    typer.Option("--reuse", help="Vouch that your own policies are unchanged, and reuse their results."),
]
SWEEP = group(
    "Sweep",
    policies=(
        list[str],
        "Repeat it, or separate with commas. `tpa policies` lists them.",
        "--policy",
        "--policies",
    ),
    networks=(int, "How many networks: 20 of a scenario, or all in the files."),
    seed=(int, "The first network's number; 0 by default."),
    split=(str, "benchmark (the default), validation or train."),
)


@with_groups(sweep=SWEEP, origin=ORIGIN, rules=RULES, physics=PHYSICS)
def benchmark(
    context: typer.Context,
    sweep: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")] = None,
    suite: Annotated[
        str | None, typer.Option(help="A frozen suite or track: tpa-v3, tpa-v3/book, tpa-v2 or tpa-v1.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="With --suite, only the first few networks of each track.")
    ] = False,
    out: Out = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    solve_timeout: Annotated[
        float | None, typer.Option(help="Kill a solve after this many seconds, and count it as failed.")
    ] = None,
    objective: Objective = None,
    reference: Reference = None,
    overwrite: Overwrite = False,
    reuse: Reuse = False,
    as_json: Json = False,
) -> None:
    """Compare policies on the same networks and fading, and write a report.

    Rules take lists, as in --max-pilots 5,10,20. The results of unchanged built-in policies and runs are
    reused from the folder. Your own policies run afresh, unless you pass --reuse.
    """
    from tpa_env.evaluation.runner import Execution

    if objective is not None:
        choice("objective", objective, OBJECTIVES)
    if quick and suite is None:
        raise TpaError("--quick needs --suite; for fewer networks of your own, use --networks")
    execution = Execution(workers, scheduler, solve_timeout)
    if "policies" in sweep:
        sweep["policies"] = [spec for text in sweep["policies"] for spec in split_specs(text)]
    with redirect_stdout(sys.stderr):  # a policy's prints must not mix with the results
        sweeps = _sweeps(sweep | origin | rules | physics, config, suite, quick)
    if quick and out is None:  # beside the full form, which it could not resume
        out = Path(f"{_default_folder(suite, [])}-quick")
    run_sweeps(context, sweeps, suite, out, execution, objective, reference, overwrite, reuse, as_json)


def run_sweeps(
    context: typer.Context,
    sweeps: dict[str, "Sweep"],
    suite: str | None,
    out: Path | None,
    execution: "Execution",
    objective: str | None,
    reference: str | None,
    overwrite: bool,
    reuse: bool,
    as_json: bool,
) -> None:
    """Run each track's sweep into its folder, show its table, and write its report."""
    from tpa_env.evaluation import resume, store
    from tpa_env.evaluation.credit import BEST_PUBLISHED
    from tpa_env.evaluation.runner import run
    from tpa_env.report.results import as_results, load_results

    root, answers = out or _default_folder(suite, list(sweeps.values())), {}
    for planned in sweeps.values():
        if reference not in (None, BEST_PUBLISHED):
            choice("reference policy", reference, planned.policies)
    # Every track's stale results go aside first, so that a command which resumes cannot meet them.
    for track, planned in sweeps.items():
        if (root / track).exists():
            with store.locked(root / track):
                resume.prepare(root / track, planned, overwrite, reuse, output.say)
    vouch = any(planned.runs_users_code(name) for planned in sweeps.values() for name in planned.policies)
    command = _resume_command(context.obj, vouch)
    advice = f"What finished is in {output.printable(str(root))}. To resume, run:\n{command}"
    for track, planned in sweeps.items():
        if reading := getattr(planned.source, "reading", ""):
            output.say(f"Read {reading}")
        with advising(advice):
            with redirect_stdout(sys.stderr), output.progress(f"Solving {track}".strip()) as update:
                results = as_results(*run(planned, root / track, execution, False, True, update, output.say))
            # The folder's report has all of its policies, and the output those that were asked for.
            stored = load_results(root / track)
            shown = stored if reference == BEST_PUBLISHED else results
            answers[track] = _present(shown, root / track, objective, reference, as_json)
            _write_report(stored, root / track, objective, reference, True)
    if suite is not None:
        _write_leaderboard(root, root, objective, reference, True, as_json)
    if as_json:
        output.show_json(answers.get("", answers))
    if not any(row["scored"] for answer in answers.values() for row in answer["table"]):
        raise TpaError(f"no plan was scored: {next(iter(answers.values()))['table'][0]['message']}")


def report(
    folder: Annotated[Path, typer.Argument(help="The results folder of a benchmark, a suite or tpa live.")],
    out: Annotated[
        Path | None, typer.Option(help="Write here, and leave the folder's own report alone.")
    ] = None,
    objective: Objective = None,
    reference: Reference = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Redraw the report from saved results, finished or not."""
    from tpa_env.evaluation.store import SETTINGS
    from tpa_env.report.leaderboard import load_tracks
    from tpa_env.report.results import load_results

    target, replace = out or folder, overwrite or out is None
    if not (folder / SETTINGS).exists() and load_tracks(folder):
        answer = _write_leaderboard(folder, target, objective, reference, replace, as_json)
    else:
        results = load_results(folder)
        answer = _present(results, target, objective, reference, as_json)
        _write_report(results, target, objective, reference, replace)
    if as_json:
        output.show_json(answer)


def policies(as_json: Json = False) -> None:
    """List the installed policies and their options."""
    from tpa_env.policies.registry import LIVE, option_defaults, registered

    listed: list[dict[str, Any]] = []
    for name, point in registered().items():
        target = point.load()
        defaults = {
            key: None if v is inspect.Parameter.empty else v for key, v in option_defaults(target).items()
        }
        listed.append(
            {"name": name, "about": (inspect.getdoc(target) or "").split("\n")[0], "options": defaults}
        )
    if as_json:
        output.show_json(listed)
        return
    for entry in listed:
        print(f"{entry['name']:<18}{entry['about']}")
        if entry["options"]:
            print(" " * 20 + ", ".join(f"{key}={value}" for key, value in entry["options"].items()))
    print(
        '\nSet options as in "smwim(solver=milp)". A run folder, file.py:name or module:name is a policy too.'
    )
    print(f"For tpa live, there are {', '.join(registered(LIVE))}.")


def _sweeps(flags: Flags, config: Path | None, suite: str | None, quick: bool) -> dict[str, "Sweep"]:
    from tpa_env.evaluation.suite import tracks
    from tpa_env.evaluation.sweep import Sweep, read_sweep

    if suite is None:
        return {"": Sweep.from_table(flags if config is None else read_sweep(config, flags))}
    if refused := sorted(flags.keys() - {"policies"}) + ["config"] * (config is not None):
        raise TpaError(f"a suite is frozen, so it takes no {refused[0]}; only the policies may change")
    return tracks(suite, flags.get("policies"), quick)


def _resume_command(arguments: list[str], reuse: bool) -> str:
    """The command as it was typed, but so that it keeps what has finished, quoted for the shell."""
    program = [sys.executable, "-m", "tpa_env"] if Path(sys.argv[0]).match("tpa_env/__main__.py") else ["tpa"]
    words = [*program, *(word for word in arguments if word not in ("--overwrite", "--reuse"))]
    words += ["--reuse"] * (reuse or "--reuse" in arguments)
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if os.name == "nt":
        return word if re.fullmatch(r"[\w:./\\-]+", word) else '"' + word.replace('"', '""') + '"'
    if word.isprintable():
        return shlex.quote(word)
    return (
        "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"
    )  # it must not drive the terminal


def _default_folder(suite: str | None, sweeps: list["Sweep"]) -> Path:
    """Named after the settings, so that the same command resumes and another one starts afresh."""
    from tpa_env.files.atomic import to_json

    if suite is not None:
        return Path("results", suite.partition("/")[0])
    (sweep,) = sweeps
    digest = hashlib.sha256(to_json([list(sweep.policies), sweep.conditions()]).encode()).hexdigest()[:8]
    return Path("results", re.sub(r"\W+", "-", f"{sweep.source.name[:40]}-{digest}").lstrip("-"))


def _present(
    results: "Results", folder: Path, objective: str | None, reference: str | None, as_json: bool
) -> dict[str, Any]:
    from tpa_env.report import live, tables

    objective = objective or results.goal.objective
    table, is_live = results.table(objective, reference), isinstance(results, live.LiveTables)
    for sheet in (
        []
        if as_json
        else live.sheets(results, table)
        if is_live
        else tables.sheets(results, table, objective)
    ):
        output.show(*sheet)
    return {"folder": str(folder), "settings": results.settings, "table": table.to_dict("records")}


def _write_report(
    results: "Results", folder: Path, objective: str | None, reference: str | None, overwrite: bool
) -> None:
    output.say(
        f"Wrote {results.report(folder, objective, reference, overwrite)}, with its figures and tables"
    )


def _write_leaderboard(
    folder: Path, out: Path, objective: str | None, reference: str | None, overwrite: bool, as_json: bool
) -> dict[str, Any]:
    from tpa_env.report.leaderboard import Leaderboard, load_tracks

    board = Leaderboard(load_tracks(folder), objective, reference)
    for sheet in [] if as_json else board.overviews():
        output.show(*sheet)
    output.say(f"Wrote {board.write(out, overwrite)}, with its figure and tables")
    return {"folder": str(out), "suite": board.suite, "table": board.rows.to_dict("records")}
