"""The time of a solve, without that of loading or compiling kernels."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

Watcher = Callable[[float | None], None]


def _processor_seconds() -> float:
    """Of all this process' threads, and of the processes that it has waited for, such as a solver."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Stopwatch(event.Listener):
    """It stands still while Numba holds its compiler's lock, which Numba also takes to read its cache.

    `seconds` are on the wall clock. `cpu_seconds` are the processor's, which other jobs hardly change.
    `watcher` gets the seconds so far whenever it starts to run, and None whenever it stops.
    """

    def __init__(self, watcher: Watcher = lambda seconds: None) -> None:
        self.seconds = self.cpu_seconds = 0.0
        self._watcher = watcher
        self._since = self._cpu_since = 0.0
        self._depth = 0
        self._thread = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        self._thread = threading.get_ident()
        with event.install_listener("numba:compiler_lock", self):
            self._start()
            try:
                yield
            finally:
                self._stop()

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._stop()

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if self._depth == 0:
                self._start()

    def _start(self) -> None:
        self._watcher(self.seconds)
        self._cpu_since = _processor_seconds()
        self._since = time.perf_counter()

    def _stop(self) -> None:
        self.seconds += time.perf_counter() - self._since
        self.cpu_seconds += _processor_seconds() - self._cpu_since
        self._watcher(None)
