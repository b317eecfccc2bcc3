"""Ctrl-C ends a command at once, even while compiled code keeps Python from noticing it."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED = 130  # the shell's exit code for Ctrl-C
_PATIENCE_SECONDS = 0.5
_SHOW_CURSOR = "\x1b[?25h"  # a progress bar hides it
_advice: list[str] = []


@contextmanager
def advising(text: str) -> Iterator[None]:
    """If Ctrl-C ends the work inside, say `text`, also when the process has to be ended by force."""
    _advice.append(text)
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped.", text, file=sys.stderr, flush=True)
        raise
    finally:
        _advice.pop()


@contextmanager
def exit_on_interrupt() -> Iterator[None]:
    """A signal also writes a byte to a socket, where a second thread sees it.

    If Python has not raised `KeyboardInterrupt` soon after, that thread ends the process. No result is lost
    by this: each is on disk as soon as it is known, and compiled code writes no files.
    """
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    noticed = threading.Event()

    def handle(*arguments: Any) -> None:
        noticed.set()
        raise KeyboardInterrupt

    def watch(reader: socket.socket) -> None:
        with reader:
            while number := reader.recv(1):
                if number[0] == signal.SIGINT and not noticed.wait(_PATIENCE_SECONDS):
                    cursor = _SHOW_CURSOR if sys.stderr.isatty() else ""
                    print(f"{cursor}Stopped.", *_advice, file=sys.stderr, flush=True)
                    os._exit(INTERRUPTED)

    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=watch, args=[reader], daemon=True).start()
    earlier = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    except Exception:
        if not noticed.is_set():
            raise
        raise KeyboardInterrupt from None  # on its way out it became another error, as it does in Numba
    finally:
        noticed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        writer.close()
