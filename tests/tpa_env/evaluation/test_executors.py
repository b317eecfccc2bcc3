import json
import os
import random
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from distributed import LocalCluster

from tpa_env import Physics, Rules, benchmark, load_results

SWEEP = {
    "policies": ["greedy", "semi-random", "random"],
    "scenario": "small",
    "rules": [Rules(2), Rules(4, kappa=1)],
    "networks": 6,
    "physics": Physics(realizations=16),
}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
# Solves from network 3 on wait while a file exists, so a test can strike in the middle of a run.
# They name the process that started their worker: the sweep's own, or a Dask worker.
UNRULY = """
import os, pathlib, signal

def policy(net, rules, seed):
    if seed == 0:  # as a user might in an editor, while the sweep runs
        for name in ("unruly.py", "unruly_helper.py"):
            pathlib.Path(__file__).with_name(name).write_text("PILOTS = 1")
    while seed == 1:
        pass
    if seed == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    import unruly_helper
    return [k % unruly_helper.PILOTS for k in range(net.ues)]
"""
GATED = """
import os, pathlib, time

def policy(net, rules, seed):
    folder = pathlib.Path(__file__).parent
    while seed >= 3 and (folder / "closed").exists():
        (folder / f"waiting-{os.getppid()}").touch()
        time.sleep(0.05)
    return [(k + seed) % 3 for k in range(net.ues)]
"""


@pytest.fixture
def gated(tmp_path):
    (tmp_path / "gated.py").write_text(GATED)
    (tmp_path / "closed").touch()
    return f"{tmp_path / 'gated.py'}:policy"


def kill_a_waiting_process(folder):
    deadline = time.monotonic() + 600  # a busy machine may first have to compile
    while not (waiting := list(folder.glob("waiting-*"))) and time.monotonic() < deadline:
        time.sleep(0.05)
    try:
        os.kill(int(waiting[0].name.split("-")[1]), signal.SIGKILL)
    finally:
        (folder / "closed").unlink()
    return "killed"


def test_the_numbers_do_not_depend_on_the_workers_even_under_a_users_power_rule():
    def halved(net, plan):
        return plan.links * 0.1 / np.maximum(plan.links.sum(axis=0), 1)

    sweep = SWEEP | {"physics": Physics(power=halved, realizations=16)}
    here = benchmark(**sweep)
    assert len(here.rates) == 3 * 2 * 6 * 8 and "halved power" in here.settings["physics"]
    assert benchmark(**sweep, workers=2).rates.equals(here.rates)


def test_a_hang_or_a_crash_costs_one_solve_and_an_edit_changes_none(tpa, tmp_path, monkeypatch, no_figures):
    monkeypatch.setattr("tpa_env.cli.output._LOG_SECONDS", 0.1)
    monkeypatch.setenv("PATH", "")  # a small container has no pgrep
    (tmp_path / "unruly.py").write_text(UNRULY)
    (tmp_path / "unruly_helper.py").write_text("PILOTS = 3")
    line = "benchmark --scenario small --networks 4 --realizations 16 --out out --solve-timeout 1 --json"
    outcome = tpa(line, "--policy", "unruly.py:policy,greedy")
    assert [row["scored"] for row in outcome.json["table"]] == [4, 2]
    assert "now unruly.py:policy on network 1" in outcome.err
    solves = load_results("out").solves.query("policy != 'greedy'")
    assert list(solves["pilots_used"].fillna(0)) == [3, 0, 0, 3]
    assert "time limit of 1 s" in solves["message"].iloc[1] and "signal 9" in solves["message"].iloc[2]


ORPHAN = """
import os, subprocess, sys, time, tpa_env

def policy(net, rules):
    solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
    os.getppid = lambda parent=os.getppid(): parent  # on Windows it stays the same when the parent dies
    print(os.getpid(), solver.pid, os.environ["VECLIB_MAXIMUM_THREADS"], flush=True)
    time.sleep(120)

tpa_env.benchmark([policy], "small", networks=1, workers=2)
"""


def test_a_killed_sweep_leaves_no_worker_and_no_solver():
    with subprocess.Popen([sys.executable, "-c", ORPHAN], stderr=subprocess.PIPE, text=True) as sweep:
        try:
            *left, threads = next(line for line in sweep.stderr if line[0].isdigit()).split()
        finally:
            sweep.kill()
        sweep.communicate(timeout=60)  # the pipe closes when all who hold it have ended
    assert threads == "1" and len(left) == 2


def test_a_killed_sweep_resumes(tmp_path, gated, tpa, no_figures):
    line = (
        f"benchmark --scenario small --networks 6 --realizations 16 --out out --json --policy greedy,{gated}"
    )
    with subprocess.Popen([sys.executable, "-m", "tpa_env", *line.split()], cwd=tmp_path) as process:
        kill_a_waiting_process(tmp_path)
    assert process.returncode == -signal.SIGKILL and len(load_results("out").solves) == 7
    resumed = tpa(line, "--reuse")
    assert [row["scored"] for row in resumed.json["table"]] == [6, 6] and "Reused 7 of 12" in resumed.err
    assert len(list(map(json.loads, (tmp_path / "out" / "records.jsonl").read_text().splitlines()))) == 12


def test_a_dask_cluster_that_starts_empty_and_loses_a_worker_gives_the_same_numbers(tmp_path, gated, capsys):
    sweep, said = SWEEP | {"policies": ["greedy", gated], "networks": 2, "seed": 2, "rules": Rules(3)}, []
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:

        def meddle():
            deadline = time.monotonic() + 60
            while "has no workers" not in "".join(said) and time.monotonic() < deadline:
                time.sleep(0.05)
                said.append(capsys.readouterr().err)
            cluster.scale(1)
            said.append(kill_a_waiting_process(tmp_path))

        meddler = threading.Thread(target=meddle)
        meddler.start()
        results = benchmark(**sweep, scheduler=cluster.scheduler_address)
        meddler.join()
    assert "killed" in said and "has no workers" in "".join(said)
    same = {"greedy": "greedy", gated: lambda net, rules, seed: (np.arange(net.ues) + seed) % 3}
    assert results.rates.equals(benchmark(**sweep | {"policies": same}).rates)


def test_solves_on_a_dask_worker_with_several_threads_share_no_state(tmp_path):
    def seeding(net, rules, seed):
        random.seed(seed)
        (tmp_path / str(seed)).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < 2 and time.monotonic() < deadline:  # until both have seeded
            time.sleep(0.01)
        return random.choices(range(3), k=net.ues)

    sweep = SWEEP | {"policies": [seeding], "networks": 2, "rules": Rules(3)}
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster:
        there = benchmark(**sweep, scheduler=cluster.scheduler_address)
    assert len(there.rates) == 16 and there.rates.equals(benchmark(**sweep).rates)
