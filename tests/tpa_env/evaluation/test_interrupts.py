import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

import tpa_env
from tpa_env.evaluation.interrupts import interruptibly

# Its loop never ends, and never returns to Python. The file is written from a thread, once it has begun.
ENDLESS = """
import pathlib, threading, numba, numpy as np

@numba.njit("void(f8[:])", nogil=True)
def spin(x):
    while x[0] >= 0:
        x[0] = np.sqrt(x[0] + 1)

def policy(net, rules):
    threading.Timer(0.1, pathlib.Path("spinning").touch).start()
    spin(np.ones(1))
"""


def swallowed():
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)


def disguised():
    raise SystemError("a kernel returned a result with an exception set") from KeyboardInterrupt()


@pytest.mark.parametrize("press", [swallowed, disguised])
def test_ctrl_c_records_nothing_whatever_it_turns_into(press, tmp_path):
    def pressing(net, rules, seed):
        if seed == 1:
            press()
        return [0] * net.ues

    with pytest.raises(KeyboardInterrupt):
        tpa_env.benchmark([pressing], "small", networks=3, realizations=16, out=tmp_path)
    assert list(tpa_env.load_results(tmp_path).solves["outcome"]) == ["ok"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_caller_does_not_wait_for_work_that_cannot_be_interrupted():
    release, threads, after = threading.Event(), [], []

    def work():
        threads.append(threading.current_thread())
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        release.wait(60)
        after.append("went on")

    with pytest.raises(KeyboardInterrupt):
        interruptibly(work)
    release.set()
    threads[0].join()
    assert not after


@pytest.mark.parametrize("command", ["solve", "benchmark --out out"])
def test_ctrl_c_ends_a_command_inside_an_endless_kernel(command, tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    line = [
        sys.executable,
        "-m",
        "tpa_env",
        *f"{command} --scenario small --policy endless.py:policy".split(),
    ]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not (tmp_path / "spinning").exists():
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and "Stopped" in said and "Traceback" not in said
    assert ("To resume" in said) == said.endswith("endless.py:policy --reuse\n") == (command != "solve")
    assert not any(path.read_text() for path in tmp_path.glob("out/records.jsonl"))
