"""Where tasks run: here, in local processes, or on a Dask cluster. A lost worker costs no result."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice

from tpa_env.errors import TpaError, one_line
from tpa_env.evaluation import trial
from tpa_env.evaluation.trial import Record, Task

_IDLE_SECONDS = 10  # so that the workers of a killed sweep do not linger


def records(tasks: Iterator[Task], workers: int, scheduler: str | None) -> Generator[Record, None, None]:
    """Every task's records, as they finish."""
    if workers == 1 and scheduler is None:
        for task in tasks:
            yield from trial.run(task)
        return
    # When a worker dies, the solves that were under way run again one by one, to find the one to blame.
    suspects: deque[Task] = deque()
    while True:
        with _local(workers) if scheduler is None else _cluster(scheduler) as (executor, width):
            if suspects:
                yield from _one_by_one(executor, suspects)
                continue
            lost = yield from _drain(executor, tasks, 2 * width)
        if not lost:
            return
        suspects.extend(task._replace(solves=[solve]) for task in lost for solve in task.solves)


def _one_by_one(executor: Executor, suspects: deque[Task]) -> Iterator[Record]:
    """Stops after a crash, which leaves the executor broken."""
    while suspects:
        task = suspects.popleft()
        if (yield from _drain(executor, iter([task]), 1)):
            yield trial.failure(task.solves[0][0], "failed", "it crashed its worker process")
            return


def _drain(executor: Executor, tasks: Iterator[Task], width: int) -> Generator[Record, None, list[Task]]:
    """Keep `width` tasks under way. Returns those that died with a worker; after one, it starts no more."""
    running: dict[Future, Task] = {}
    lost: list[Task] = []
    while True:
        for task in islice(tasks, 0 if lost else width - len(running)):
            try:
                running[executor.submit(trial.run_remotely, task)] = task
            except BrokenExecutor:
                lost.append(task)
        if not running:
            return lost
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                finished = future.result()
            except Exception as error:
                if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
                    raise TpaError(f"the workers could not run a task: {one_line(error)[:300]}") from error
                lost.append(task)
            else:
                yield from finished


@contextmanager
def _local(workers: int) -> Iterator[tuple[Executor, int]]:
    # Unlike the standard pool, loky takes lambdas and needs no `if __name__ == "__main__"` in the caller.
    from loky import ProcessPoolExecutor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=threads)
    try:
        yield pool, workers
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    if find_spec("distributed") is None:
        raise TpaError("--scheduler needs Dask; install it with: pip install 'tpa-env[cluster]'")
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TpaError(f"cannot reach a Dask scheduler at {address}: {one_line(error)}") from error
    with client:
        yield client.get_executor(pure=False), max(8, sum(client.nthreads().values()))
