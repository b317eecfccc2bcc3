"""Running sweeps from a command, and showing their results. `tpa benchmark`, `live` and `report` share it."""

import hashlib
import os
import re
import shlex
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpa_env.cli import output
from tpa_env.cli.watchdog import advising
from tpa_env.errors import TpaError, choice

if TYPE_CHECKING:
    from tpa_env.evaluation.runner import Execution
    from tpa_env.evaluation.sweep import Sweep
    from tpa_env.report.results import Results

Out = Annotated[Path | None, typer.Option(help="The results folder; by default, one under results/.")]
Workers = Annotated[int, typer.Option(help="Local processes.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a running Dask scheduler.")]
Reuse = Annotated[
    bool,
    typer.Option("--reuse", help="Vouch that your own policies are unchanged, and reuse their results."),
]


@dataclass(frozen=True)
class View:
    """How results are ranked and shown. None is their own objective, or their own reference."""

    objective: str | None
    reference: str | None
    as_json: bool

    def show(self, results: "Results", folder: Path) -> dict[str, Any]:
        """Print the tables, unless JSON was asked for, and return what that JSON holds."""
        table = results.table(self.objective, self.reference)
        if not self.as_json:
            for sheet in results._sheets(table, self.objective):
                output.show(*sheet)
        return {"folder": str(folder), "settings": results.settings, "table": table.to_dict("records")}

    def write_report(self, results: "Results", folder: Path, overwrite: bool) -> None:
        page = results.report(folder, self.objective, self.reference, overwrite)
        output.say(f"Wrote {page}, with its figures and tables")

    def write_leaderboard(
        self, folder: Path, out: Path, overwrite: bool, show: bool = True
    ) -> dict[str, Any]:
        from tpa_env.report.leaderboard import Leaderboard, load_tracks

        board = Leaderboard(load_tracks(folder), self.objective, self.reference)
        if show and not self.as_json:
            for sheet in board.overviews(brief=True):
                output.show(*sheet)
        output.say(f"Wrote {board.write(out, overwrite)}, with its figure and tables")
        return {"folder": str(out), "suite": board.suite, "table": board.rows.to_dict("records")}


def run_sweeps(
    context: typer.Context,
    sweeps: dict[str, "Sweep"],
    root: Path,
    execution: "Execution",
    view: View,
    overwrite: bool,
    reuse: bool,
) -> None:
    """Run each sweep into its folder in `root`, show its table, and write its report.

    A lone sweep has the name "". Any others are a suite's tracks, and get a leaderboard too.
    """
    from tpa_env.evaluation import resume, store

    for sweep in sweeps.values():
        _check_reference(sweep, view.reference)
    vouch = any(sweep.runs_users_code(name) for sweep in sweeps.values() for name in sweep.policies)
    command = _resume_command(context.obj, vouch)
    advice = f"What finished is in {output.printable(str(root))}. To resume, run:\n{command}"
    answers = {}
    with store.advising_on_full_disk(advice):
        # Every track's stale results go aside first, so that a command which resumes cannot meet them.
        for track, sweep in sweeps.items():
            if (root / track).exists():
                with store.locked(root / track):
                    resume.prepare(root / track, sweep, overwrite, reuse, output.say)
        for track, sweep in sweeps.items():
            with advising(advice):
                answers[track] = _run(sweep, track, root / track, execution, view)
        if "" not in sweeps:
            view.write_leaderboard(root, root, overwrite=True, show=len(sweeps) > 1)
    if view.as_json:
        output.show_json(answers.get("", answers))
    ran = [row for answer in answers.values() for row in answer["table"] if not row.get("stored")]
    if not any(row["scored"] for row in ran):
        raise TpaError(f"no plan was scored: {ran[0]['message']}")


def _check_reference(sweep: "Sweep", reference: str | None) -> None:
    from tpa_env.evaluation.credit import BEST_PUBLISHED
    from tpa_env.evaluation.rows import stored_rows

    if reference not in (None, BEST_PUBLISHED):
        stored = [row.policy for row in stored_rows(sweep.track)]
        choice("reference policy", reference, dict.fromkeys([*sweep.policies, *stored]))


def _run(sweep: "Sweep", track: str, folder: Path, execution: "Execution", view: View) -> dict[str, Any]:
    from tpa_env.evaluation.credit import BEST_PUBLISHED
    from tpa_env.evaluation.runner import run
    from tpa_env.report.results import as_results, load_results

    if reading := getattr(sweep.source, "reading", ""):
        output.say(f"Read {reading}")
    with redirect_stdout(sys.stderr), output.progress(f"Solving {track}".strip()) as update:
        results = as_results(*run(sweep, folder, execution, False, True, update, output.say))
    # The folder's report has all of its policies, and the output those that were asked for.
    whole = load_results(folder)
    answer = view.show(whole if view.reference == BEST_PUBLISHED else results, folder)
    view.write_report(whole, folder, overwrite=True)
    return answer


def default_folder(sweep: "Sweep") -> Path:
    """Named after the settings, so that the same command resumes and another one starts afresh."""
    from tpa_env.files.atomic import to_json

    settings = [list(sweep.policies), sweep.conditions]
    if sweep.task.tells_policies:
        settings.append([sweep.task.objective_name])
    digest = hashlib.sha256(to_json(settings).encode()).hexdigest()[:8]
    name = sweep.track or sweep.source.name[:40]
    return Path("results", re.sub(r"\W+", "-", f"{name}-{digest}").lstrip("-"))


def _resume_command(arguments: list[str], reuse: bool) -> str:
    """The command as it was typed, but so that it keeps what has finished, quoted for the shell."""
    program = [sys.executable, "-m", "tpa_env"] if Path(sys.argv[0]).match("tpa_env/__main__.py") else ["tpa"]
    words = [*program, *(word for word in arguments if word not in ("--overwrite", "--reuse"))]
    if reuse or "--reuse" in arguments:
        words.append("--reuse")
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if os.name == "nt":
        return word if re.fullmatch(r"[\w:./\\-]+", word) else '"' + word.replace('"', '""') + '"'
    if word.isprintable():
        return shlex.quote(word)
    escaped = "".join(f"\\x{byte:02x}" for byte in os.fsencode(word))  # it must not drive the terminal
    return f"$'{escaped}'"
