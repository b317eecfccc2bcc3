"""`tpa benchmark`, `tpa report` and `tpa policies`."""

import hashlib
import inspect
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpa_env.cli import output
from tpa_env.cli.options import ORIGIN, PHYSICS, RULES, Flags, Json, Overwrite, group, with_groups
from tpa_env.errors import TpaError, choice
from tpa_env.physics.options import OBJECTIVES
from tpa_env.policies.spec import split_specs

if TYPE_CHECKING:
    from tpa_env.evaluation.results import Results
    from tpa_env.evaluation.sweep import Sweep

Objective = Annotated[str, typer.Option(help="Rank by fair_rate, sum_rate, min_rate or weight.")]
Reference = Annotated[
    str | None, typer.Option(help="The policy to compare with: scalable, or else the leader.")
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
    sweep: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")] = None,
    suite: Annotated[
        str | None, typer.Option(help="A frozen suite or track: tpa-v1, tpa-v1/paper-10.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The results folder; by default, one under results/.")
    ] = None,
    workers: Annotated[int, typer.Option(help="Local processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="The address of a running Dask scheduler.")] = None,
    objective: Objective = "fair_rate",
    reference: Reference = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare policies on the same networks and fading, and write a report.

    Rules take lists, as in --max-pilots 5,10,20. Run the same command again to resume.
    """
    from tpa_env.evaluation.runner import run

    choice("objective", objective, OBJECTIVES)
    if "policies" in sweep:
        sweep["policies"] = [spec for text in sweep["policies"] for spec in split_specs(text)]
    with redirect_stdout(sys.stderr):  # a policy's prints must not mix with the results
        sweeps = _sweeps(sweep | origin | rules | physics, config, suite)
    root, answers = out or _default_folder(suite, list(sweeps.values())), {}
    for track, planned in sweeps.items():
        if reference is not None:
            choice("reference policy", reference, planned.policies)
        if reading := getattr(planned.source, "reading", ""):
            output.say(f"Read {reading}")
        try:
            with redirect_stdout(sys.stderr), output.progress(f"Solving {track}".strip()) as update:
                results = run(planned, root / track, overwrite, workers, scheduler, update)
        except KeyboardInterrupt:
            output.say(f"Stopped. What finished is in {root}; the same command resumes, without --overwrite.")
            raise
        answers[track] = _present(results, root / track, objective, reference, True, as_json)
    if suite is not None:
        _write_leaderboard(root, suite, list(sweeps))
    if as_json:
        output.show_json(answers.get("", answers))
    if not any(row["scored"] for answer in answers.values() for row in answer["table"]):
        raise TpaError(f"no plan was scored: {next(iter(answers.values()))['table'][0]['message']}")


def report(
    folder: Annotated[Path, typer.Argument(help="A benchmark's results folder.")],
    out: Annotated[
        Path | None, typer.Option(help="Write here, and leave the folder's own report alone.")
    ] = None,
    objective: Objective = "fair_rate",
    reference: Reference = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Redraw the report from saved results, finished or not."""
    from tpa_env.evaluation.results import load_results

    answer = _present(
        load_results(folder), out or folder, objective, reference, overwrite or out is None, as_json
    )
    if as_json:
        output.show_json(answer)


def policies(as_json: Json = False) -> None:
    """List the installed policies and their options."""
    from tpa_env.policies.registry import option_defaults, registered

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


def _sweeps(flags: Flags, config: Path | None, suite: str | None) -> dict[str, "Sweep"]:
    from tpa_env.evaluation.suite import tracks
    from tpa_env.evaluation.sweep import Sweep, read_sweep

    if suite is None:
        return {"": Sweep.from_table(flags if config is None else read_sweep(config, flags))}
    for key in sorted(flags.keys() - {"policies"}) + ["config"] * (config is not None):
        raise TpaError(f"a suite is frozen, so it takes no {key}; only the policies may change")
    return tracks(suite, flags.get("policies"))


def _default_folder(suite: str | None, sweeps: list["Sweep"]) -> Path:
    """Named after the settings, so that the same command resumes and another one starts afresh."""
    from tpa_env.files.atomic import to_json

    digest = hashlib.sha256(to_json([sweep.identity() for sweep in sweeps]).encode()).hexdigest()[:8]
    return Path(
        "results", re.sub(r"\W+", "-", f"{(suite or sweeps[0].source.name)[:40]}-{digest}").lstrip("-")
    )


def _present(
    results: "Results", folder: Path, objective: str, reference: str | None, overwrite: bool, as_json: bool
) -> dict[str, Any]:
    from tpa_env.report.tables import sheets

    table = results.table(objective, reference)
    for sheet in [] if as_json else sheets(results.settings, table, objective):
        output.show(*sheet)
    output.say(
        f"Wrote {results.report(folder, objective, reference, overwrite)}, with its figures and tables"
    )
    return {"folder": str(folder), "settings": results.settings, "table": table.to_dict("records")}


def _write_leaderboard(root: Path, suite: str, tracks: list[str]) -> None:
    from tpa_env.files import atomic

    command = f"tpa benchmark --suite {suite}"
    parts = [f"# Leaderboard: {suite}\n\nWritten by `{command}`. Times are from the machine that ran it.\n"]
    parts += [f"## {track}\n\n{(root / track / 'table.md').read_text(encoding='utf-8')}" for track in tracks]
    atomic.write(root / "leaderboard.md", "\n".join(parts))
    output.say(f"Wrote {root / 'leaderboard.md'}")
