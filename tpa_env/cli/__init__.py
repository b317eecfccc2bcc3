"""The `tpa` command. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import entry_points

import typer

from tpa_env.cli import compare, export, live, plans, policies
from tpa_env.cli.output import printable, say
from tpa_env.cli.watchdog import INTERRUPTED, exit_on_interrupt
from tpa_env.errors import TpaError, one_line
from tpa_env.files.text import expand_home


def build_app() -> typer.Typer:
    app = typer.Typer(help="Pilot assignment in cell-free massive MIMO.", add_completion=False)
    for command in (
        plans.solve,
        plans.evaluate,
        compare.benchmark,
        live.live,
        compare.report,
        export.export,
        policies.policies,
    ):
        app.command()(command)
    for point in entry_points(group="tpa_env.commands"):
        app.command(point.name)(point.load())
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends in one line and exit code 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    # A shell leaves the ~ of --out=~/plan.json as it is.
    arguments = [
        re.sub(r"^(--[\w-]+=)?(~.*)", lambda m: (m[1] or "") + expand_home(m[2]), a) for a in arguments
    ]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may be outside the terminal's encoding
    try:
        with exit_on_interrupt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **more: say(f"warning: {message}")
            code = typer.main.get_command(build_app()).main(
                arguments, "tpa", standalone_mode=False, obj=arguments
            )
    except (KeyboardInterrupt, typer.Abort):
        code = INTERRUPTED
    except Exception as error:
        # Typer's usage errors have no public base class in common across its versions.
        if hasattr(error, "format_message"):
            message = " ".join(error.format_message().split())
        elif isinstance(error, TpaError | OSError | MemoryError):
            message = one_line(error)
        else:
            raise
        print(f"error: {printable(message)}", file=sys.stderr)
        code = 2
    if code:
        sys.exit(code)
