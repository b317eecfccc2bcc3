"""Solves in processes of their own. One that hangs or dies costs its own solve, and no other."""

import multiprocessing
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import redirect_stdout, suppress
from itertools import chain, islice
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import psutil  # loky needs it too: without it or pgrep, killing a worker hangs
from loky.backend import get_context
from loky.backend.utils import kill_process_tree

from tpa_env.errors import TpaError, one_line
from tpa_env.evaluation import trial
from tpa_env.evaluation.sweep import Cell
from tpa_env.evaluation.trial import Batch, Record

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
_WAKE_SECONDS = 0.1  # how often time limits are checked
_WATCH_SECONDS = 0.5  # how often a worker looks whether its sweep still runs


def records(
    batches: Iterator[Batch], count: int, timeout: float | None, on_running: Callable[[list[Cell]], None]
) -> Generator[Record, None, None]:
    """Every batch's records as they finish, from `count` workers. `on_running` gets the solves under way."""
    first = list(islice(batches, count))
    workers = [_Worker(timeout) for _ in first]
    batches = chain(first, batches)
    try:
        for worker in workers:  # all at once, as handing over a large batch waits for the process
            worker.start()
        while True:
            for worker in workers:
                if not worker.left and (batch := next(batches, None)):
                    worker.give(batch)
            working = sorted((worker for worker in workers if worker.left), key=lambda worker: worker.since)
            if not working:
                return
            on_running([worker.left[0].cell for worker in working])
            wait([worker.pipe for worker in working], _WAKE_SECONDS)
            for worker in working:
                yield from worker.collect()
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process, and the solves that it has `left`."""

    def __init__(self, timeout: float | None) -> None:
        self.left: deque[trial.Solve] = deque()
        self.pipe: Any = None
        self.since = 0.0
        self._process: Any = None
        self._timeout = timeout
        self._deadline: float | None = None
        self._retried: Cell | None = None

    def start(self) -> None:
        context = get_context("loky")  # unlike Python's own, it needs no `if __name__ == "__main__"`
        self.pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD)
        process.start()
        self._process = process
        theirs.close()

    def give(self, batch: Batch) -> None:
        try:
            message = cloudpickle.dumps(batch)
        except Exception as error:
            raise TpaError(
                f"a policy or the physics cannot go to a worker: {one_line(error)[:300]}"
            ) from error
        self._batch = batch
        self.left = deque(batch.solves)
        self.since = time.monotonic()
        if self._process is None:
            self.start()
        with suppress(OSError):  # it has died, which `collect` finds
            self.pipe.send_bytes(message)

    def collect(self) -> Iterator[Record]:
        """The records that have arrived, and a failure if the process has died or run out of time."""
        alive = self._process.is_alive()
        while self.left and self.pipe.poll():
            try:
                kind, content = self.pipe.recv()
            except (EOFError, OSError):
                alive = False
                break
            if kind == "record":
                self.left.popleft()
                self.since = time.monotonic()
                yield content
            elif kind == "clock":
                self._deadline = None
                if content is not None and self._timeout is not None:
                    self._deadline = time.monotonic() + self._timeout - content
            else:
                raise content
        if self.left and not alive:
            yield from self._died()
        elif self._deadline is not None and time.monotonic() > self._deadline:
            yield from self._restart(f"it passed the time limit of {self._timeout:g} s")

    def _died(self) -> Iterator[Record]:
        self._process.join(1)
        code = self._process.exitcode
        cell = self.left[0].cell
        if self._retried != cell:  # someone else may have killed it
            self._retried = cell
            yield from self._restart(None)
        else:
            how = f"signal {-code}" if code and code < 0 else f"exit code {code}"
            yield from self._restart(f"it crashed its worker process, with {how}")

    def _restart(self, fault: str | None) -> Iterator[Record]:
        """Go on in a new process. With a `fault`, the solve under way has failed."""
        self.stop()
        if fault is not None:
            yield trial.failure(self.left.popleft().cell, "failed", fault)
        if self.left:
            self.give(self._batch._replace(solves=list(self.left)))

    def stop(self) -> None:
        if self._process is not None:
            if self._process.is_alive():
                kill_process_tree(self._process)  # with any solver that the policy started
            self.pipe.close()
        self._process = self._deadline = None


def _serve(pipe: Any, parent: int) -> None:
    """A worker's life. It sends each record, the state of the solve's clock, or an error to raise."""
    multiprocessing.set_start_method(None, force=True)  # a policy's own pool gets the platform's usual one
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    os.dup2(2, 1)  # what a policy or its solver prints must not mix with --json
    with suppress(EOFError, OSError, KeyboardInterrupt), redirect_stdout(sys.stderr):
        try:
            while True:
                batch = pickle.loads(pipe.recv_bytes())
                for record in trial.run(batch, watcher=lambda seconds: pipe.send(("clock", seconds))):
                    pipe.send(("record", record))
        except KeyboardInterrupt:
            pipe.send(("error", KeyboardInterrupt()))
        except TpaError as error:
            pipe.send(("error", error))
        except Exception as error:
            pipe.send(("error", TpaError(f"the workers could not run a batch: {one_line(error)[:300]}")))


def _end_with(parent: int) -> None:
    """So that neither the workers of a killed sweep nor their solvers linger, on any platform."""
    with suppress(psutil.NoSuchProcess):
        sweep = psutil.Process(parent)
        while sweep.is_running() and sweep.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
