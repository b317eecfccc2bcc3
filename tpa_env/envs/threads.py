"""Work on some episodes of a batch, shared among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np


class Threads:
    """Each episode's work is done whole by one thread, so the numbers are the same for any `count`."""

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, ThreadPoolExecutor(count - 1) if count > 1 else None

    def share(self, work: Callable[[np.ndarray], None], wanted: np.ndarray) -> None:
        """Call `work` on parts of the B flags `wanted`, which together are all of them."""
        rows = wanted.nonzero()[0] if self._pool else ()
        if self._pool is None or len(rows) < 2:
            return work(wanted)
        parts = np.zeros((min(self._count, len(rows)), len(wanted)), bool)
        parts[np.arange(len(rows)) % len(parts), rows] = True
        others = [self._pool.submit(work, part) for part in parts[1:]]
        try:
            work(parts[0])
        finally:
            wait(others)
        for other in others:
            other.result()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Threads, (self._count,)
