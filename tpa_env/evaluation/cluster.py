"""Solves on a Dask cluster. A lost worker costs no result."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import redirect_stdout
from importlib.util import find_spec
from itertools import islice
from typing import Any

from tpa_env.errors import ObjectiveError, TpaError, one_line
from tpa_env.evaluation import trial, workers
from tpa_env.evaluation.sweep import Cell
from tpa_env.evaluation.trial import Batch, Record
from tpa_env.policies.pinned import FromFiles

LARGEST_BATCH = 8  # solves: enough to share a fading draw, and little to lose with a worker
_WAKE_SECONDS = 2  # how often to look whether the cluster still has workers


def records(
    batches: Iterator[Batch],
    address: str,
    timeout: float | None,
    on_running: Callable[[list[Cell]], None],
    say: Callable[[str], None],
) -> Generator[Record, None, None]:
    """Every batch's records, as they finish. `on_running` gets the solves of the oldest batch under way."""
    if find_spec("distributed") is None:
        raise TpaError("--scheduler needs Dask; install it with: pip install 'tpa-env[cluster]'")
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TpaError(f"cannot reach a Dask scheduler at {address}: {one_line(error)}") from error
    with client:
        cluster = _Cluster(client, timeout, on_running, say)
        # When a worker dies, the solves that were under way run again one by one, to find the one to blame.
        while lost := (yield from cluster.drain(batches)):
            suspects = [batch._replace(solves=[solve]) for batch in lost for solve in batch.solves]
            for batch in suspects:
                if (yield from cluster.drain(iter([batch]))):
                    yield trial.failure(batch.solves[0].cell, "failed", "it crashed its worker process")


class _Cluster:
    def __init__(
        self,
        client: Any,
        timeout: float | None,
        on_running: Callable[[list[Cell]], None],
        say: Callable[[str], None],
    ) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._timeout = timeout
        self._on_running = on_running
        self._say = say
        self._empty = False

    def drain(self, batches: Iterator[Batch]) -> Generator[Record, None, list[Batch]]:
        """Keep the workers fed. Returns the batches that died with one; after that, it starts no more."""
        running: dict[Future, Batch] = {}
        lost: list[Batch] = []
        while True:
            room = 0 if lost else max(0, 2 * max(8, self._threads()) - len(running))
            for batch in islice(batches, room):
                running[self._executor.submit(_run, batch, self._timeout, os.getpid())] = batch
            if not running:
                return lost
            oldest = next(iter(running.values()))
            self._on_running([] if self._empty else [solve.cell for solve in oldest.solves])
            for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
                batch = running.pop(future)
                try:
                    finished = future.result()
                except ObjectiveError:
                    raise
                except Exception as error:
                    if type(error).__name__ != "KilledWorker":
                        raise TpaError(
                            f"the workers could not run a batch: {one_line(error)[:300]}"
                        ) from error
                    lost.append(batch)
                else:
                    yield from finished

    def _threads(self) -> int:
        """How many the cluster has now. With none it may yet get some, as from a job queue."""
        count = sum(self._client.nthreads().values())
        if not count and not self._empty:
            address = self._client.scheduler.address
            self._say(f"The Dask scheduler has no workers. Waiting for one: dask worker {address}")
        self._empty = not count
        return count


def _run(batch: Batch, timeout: float | None, client_process: int) -> list[Record]:
    """On a Dask worker. A batch gets a process of its own if it may have to be killed, or swaps modules.

    It also does if other threads work in this process, as they would share its clock, its limit on threads
    and its random state.
    """
    from distributed import get_worker

    shared = get_worker().state.nthreads > 1 or os.getpid() == client_process
    if shared or timeout is not None or any(isinstance(solve.policy, FromFiles) for solve in batch.solves):
        multiprocessing.current_process().daemon = False  # or it could have no children
        return list(workers.records(iter([batch]), 1, timeout, lambda cells: None))
    with redirect_stdout(sys.stderr):
        return list(trial.run(batch))
