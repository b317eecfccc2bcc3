"""Ctrl-C in and around compiled code, which Python cannot interrupt."""

import contextvars
import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_WAKE_SECONDS = 0.1  # on Windows, a wait with no limit ignores Ctrl-C


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C is behind an error. Numba reports it as a `SystemError`."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, KeyboardInterrupt):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def reraising_interrupts() -> Iterator[None]:
    """End in `KeyboardInterrupt` after Ctrl-C, even if the code inside swallows it or raises another."""
    previous: Any = signal.getsignal(signal.SIGINT)
    listening = on_main_thread() and callable(previous)
    pressed = False

    def handle(*arguments: Any) -> None:
        nonlocal pressed
        try:
            previous(*arguments)
        except KeyboardInterrupt:
            pressed = True
            raise

    if listening:
        signal.signal(signal.SIGINT, handle)
    try:
        yield
    except (Exception, SystemExit) as error:
        if not (pressed or is_interrupt(error)):
            raise
        pressed = True
    finally:
        if listening:
            signal.signal(signal.SIGINT, previous)
    if pressed:
        raise KeyboardInterrupt


def interruptibly(work: Callable[[], T]) -> T:
    """`work()`, on a thread of its own, so that Ctrl-C need not wait for a long kernel.

    The kernel then runs to its end in the background, and the work goes no further.
    """
    if not on_main_thread():
        return work()
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True)
    thread.start()
    try:
        while not outcome.done():
            wait([outcome], _WAKE_SECONDS)
    finally:
        if not outcome.done() and thread.ident is not None:
            stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
            stop(ctypes.c_ulong(thread.ident), ctypes.py_object(KeyboardInterrupt))
    return outcome.result()
