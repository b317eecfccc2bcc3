"""What commands print. Results go to standard output, and remarks and progress to standard error."""

import math
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from tpa_env.report.sheet import Sheet
from tpa_env.report.terminal import printable, to_terminal

_LOG_SECONDS = 10


def say(text: str) -> None:
    """Print a remark on standard error, where it cannot mix with the results."""
    print(printable(text), file=sys.stderr, flush=True)


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> None:
    """Print a table whose first column holds names. It keeps its width, so no figure is ever cut."""
    sheet = Sheet(title, list(header), list(map(list, rows)), list(notes))
    print(to_terminal(sheet), flush=True)


def show_json(value: Any) -> None:
    """Print strict JSON, in which a figure that is undefined becomes null."""
    from tpa_env.files.atomic import to_json

    def defined(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: defined(part) for key, part in item.items()}
        if isinstance(item, list):
            return [defined(part) for part in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    print(to_json(defined(value)))


@contextmanager
def progress(what: str) -> Iterator[Callable[..., None]]:
    """A function to call with the work done, the total and, if you like, a few words on what is running.

    It draws a bar, or in a log writes a line every ten seconds, also while nothing finishes.
    """
    console = Console(stderr=True)
    over = threading.Event()
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.fields[doing]}", markup=False),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(printable(what), total=None, doing="")

        def update(done: int, total: int, doing: str = "") -> None:
            bar.update(task, completed=min(done, total), total=total, doing=printable(doing))

        def log() -> None:
            while not over.wait(_LOG_SECONDS):
                if (state := bar.tasks[0]).total is not None:
                    doing = state.fields["doing"] and f", now {state.fields['doing']}"
                    say(f"{what}: {state.completed:,} of {state.total:,}{doing}")

        if bar.disable:
            threading.Thread(target=log, daemon=True).start()
        try:
            yield update
        finally:
            over.set()
