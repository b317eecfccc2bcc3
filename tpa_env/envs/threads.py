"""Work on some episodes of a batch, shared among threads."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

_WORTH_SHARING = 4e-4  # seconds of work. Less is done sooner than another thread wakes up


class Threads:
    """Each episode's work is done whole by one thread, so the numbers are the same for any `count`."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: ThreadPoolExecutor | None = None
        self._process: int | None = None  # the one that made the pool
        self._seconds = _WORTH_SHARING  # of the processor's time for one episode, when last measured

    def share(self, work: Callable[[np.ndarray], None], wanted: np.ndarray) -> None:
        """Call `work` on parts of the B flags `wanted`, which together are all of them."""
        if self._count == 1:
            return work(wanted)
        rows = wanted.nonzero()[0]
        is_worth_sharing = len(rows) * self._seconds > _WORTH_SHARING
        count = min(self._count, len(rows)) if is_worth_sharing else 1
        parts = np.zeros((count, len(wanted)), bool)
        parts[np.arange(len(rows)) % count, rows] = True  # dealt out in turn
        others = [self._own_pool().submit(work, part) for part in parts[1:]]
        try:
            start = time.thread_time()
            work(parts[0])
            self._seconds = (time.thread_time() - start) / max(1, len(rows[::count]))
        finally:
            if others:
                wait(others)
        for other in others:
            other.result()

    def later(self, work: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        """Have another thread start on `work`, if there is one."""
        return self._own_pool().submit(work, *arguments) if self._count > 1 else None

    def close(self) -> None:
        """From now on the caller's thread does all the work."""
        if self._pool is not None and self._process == os.getpid():
            self._pool.shutdown(cancel_futures=True)
        self._pool = None
        self._count = 1

    def _own_pool(self) -> ThreadPoolExecutor:
        """A forked child inherits the pool without its threads, and would wait for them forever."""
        if self._pool is None or self._process != os.getpid():
            self._pool = ThreadPoolExecutor(self._count - 1)
            self._process = os.getpid()
        return self._pool

    def __reduce__(self) -> tuple[Any, ...]:
        return Threads, (self._count,)
