"""Running a sweep."""

import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from tpa_env import limits
from tpa_env.errors import TpaError, number, whole
from tpa_env.evaluation import resume, store, trial
from tpa_env.evaluation.description import training_remark
from tpa_env.evaluation.rows import stored_rows
from tpa_env.evaluation.sweep import REFERENCE, Cell, Sweep
from tpa_env.evaluation.trial import Batch, Record, Solve
from tpa_env.network.network import Network
from tpa_env.policies.pinned import FromFiles

_BATCHES_PER_WORKER = 4  # so that the workers finish together


@dataclass(frozen=True)
class Execution:
    """Where solves run, and for how many seconds each may. None of it changes a rate."""

    workers: int = 1
    scheduler: str | None = None
    solve_timeout: float | None = None

    def __post_init__(self) -> None:
        if whole("workers", self.workers, 1, limits.WORKERS) > 1 and self.scheduler is not None:
            raise TpaError("give --workers or --scheduler, not both")
        if self.solve_timeout is not None:
            number("solve_timeout", self.solve_timeout, 0.001, 1e9)


def run(
    sweep: Sweep,
    folder: Path | None,
    execution: Execution,
    overwrite: bool,
    reuse: bool,
    on_progress: Callable[[int, int, str], None] = lambda done, total, doing: None,
    say: Callable[[str], None] = lambda text: print(text, file=sys.stderr),
) -> tuple[dict[str, Any], list[Record]]:
    """Run what `folder` still lacks, and return the settings and the records of the sweep's own policies.

    Solves that failed are tried again. `on_progress` gets the solves done, their total, and what is running.
    """
    records: list[Record] = []
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(store.locked(folder))
            kept = resume.prepare(folder, sweep, overwrite, reuse, say)
            records = [record for record in kept if record["policy"] in sweep.policies]
            if others := sorted({record["policy"] for record in kept} - set(sweep.policies)):
                say(f"{folder} also keeps the results of {', '.join(others)}")
            save = stack.enter_context(store.appending(folder))
        description = sweep.description
        for policy, met in description["sweep"]["trained_on"].items():
            say(f"{policy} {training_remark(met, len(sweep.numbers), sweep.unit)}")
        latest = {Cell.of(record): record["outcome"] for record in records}
        cells = [cell for cell in sweep.cells() if latest.get(cell, "failed") == "failed"]
        total = len(sweep.numbers) * len(sweep.settings) * len(sweep.policies)
        done = total - len(cells)
        if folder is not None:
            say(f"Reused {done:,} of {total:,} solves")

        def on_running(running: list[Cell]) -> None:
            names = ", ".join(dict.fromkeys(cell.policy for cell in running))
            on_progress(done, total, names and f"{names} on network {running[0].network}")

        for record in stack.enter_context(closing(_execute(sweep, cells, execution, on_running, say))):
            if folder is not None:
                save(record)
            records.append(record)
            done += 1
    return description, records


def _execute(
    sweep: Sweep,
    cells: list[Cell],
    execution: Execution,
    on_running: Callable[[list[Cell]], None],
    say: Callable[[str], None],
) -> Generator[Record, None, None]:
    share = max(1, len(cells) // (_BATCHES_PER_WORKER * execution.workers))
    from_files = any(isinstance(sweep.policies[cell.policy].pinned, FromFiles) for cell in cells)
    if execution.scheduler is not None:
        from tpa_env.evaluation import cluster

        batches = _batches(sweep, cells, min(share, cluster.LARGEST_BATCH))
        yield from cluster.records(batches, execution.scheduler, execution.solve_timeout, on_running, say)
    elif execution.workers > 1 or execution.solve_timeout is not None or from_files:
        from tpa_env.evaluation import workers

        yield from workers.records(
            _batches(sweep, cells, share), execution.workers, execution.solve_timeout, on_running
        )
    else:
        for batch in _batches(sweep, cells, len(cells)):
            yield from trial.run(batch, lambda cell: on_running([cell]))


def _batches(sweep: Sweep, cells: list[Cell], size: int) -> Iterator[Batch]:
    measured = _measured_without_contamination(sweep)
    tasks = [setting.task._without_networks() for setting in sweep.settings]

    def shared(cell: Cell) -> tuple[Any, ...]:
        return cell.network, id(sweep.sources[cell.setting]), tasks[cell.setting].physics

    for _, group in groupby(cells, key=shared):
        solves = [
            Solve(cell, sweep.policies[cell.policy].pinned, tasks[cell.setting], cell.policy == measured)
            for cell in group
        ]
        number, setting, _ = solves[0].cell
        net = sweep.arena(number, setting)
        fading_seed = sweep.task.fading_seed(net, number) if isinstance(net, Network) else number
        keep_map = number == sweep.numbers[0]
        for first in range(0, len(solves), size):
            part = solves[first : first + size]
            yield Batch(net, fading_seed, part, keep_map, sweep.keep_plans, sweep.source_digest)


def _measured_without_contamination(sweep: Sweep) -> str | None:
    """That costs a second score, so it is taken for one policy, and not where a stored row has it."""
    if REFERENCE in sweep.policies:
        return REFERENCE
    return None if stored_rows(sweep.track) else next(iter(sweep.policies))
