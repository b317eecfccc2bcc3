"""Ctrl-C for solvers whose compiled code would not notice it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

T = TypeVar("T")


def interruptible(solve: Callable[[Event], T]) -> T:
    """`solve(stop)`, in another thread. This one waits in Python, where Ctrl-C raises at once.

    The solver should look at `stop` now and then, and give up once it is set.
    """
    stop = Event()
    thread = ThreadPoolExecutor(1)
    try:
        solving = thread.submit(solve, stop)
        while not solving.done():
            wait([solving], timeout=0.1)  # on Windows, a wait without a limit ignores Ctrl-C
        return solving.result()
    finally:
        stop.set()
        thread.shutdown(wait=False)
