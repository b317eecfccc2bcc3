import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster

from tpa_env import Rules, benchmark, load_results

SWEEP = {
    "policies": ["greedy", "semi-random", "random"],
    "scenario": "small",
    "rules": [Rules(2), Rules(4, kappa=1)],
    "networks": 6,
    "realizations": 16,
}
# Solves from network 3 on wait while a file exists, so a test can strike in the middle of a run.
GATED = """
import os, pathlib, time

def policy(net, rules, seed):
    folder = pathlib.Path(__file__).parent
    while seed >= 3 and (folder / "closed").exists():
        (folder / f"waiting-{os.getpid()}").touch()
        time.sleep(0.05)
    return [(k + seed) % 3 for k in range(net.ues)]
"""


@pytest.fixture
def gated(tmp_path):
    (tmp_path / "gated.py").write_text(GATED)
    (tmp_path / "closed").touch()
    return f"{tmp_path / 'gated.py'}:policy"


def kill_a_waiting_process(folder):
    deadline = time.monotonic() + 120
    while not (waiting := list(folder.glob("waiting-*"))) and time.monotonic() < deadline:
        time.sleep(0.05)
    try:
        os.kill(int(waiting[0].name.split("-")[1]), signal.SIGKILL)
    finally:
        (folder / "closed").unlink()


def test_the_numbers_do_not_depend_on_the_workers():
    assert benchmark(**SWEEP, workers=2).rates.equals(benchmark(**SWEEP).rates)


def test_a_policy_that_crashes_its_worker_is_the_only_one_to_fail():
    def crash(net, rules, seed):
        return os._exit(1) if seed == 1 else [0] * net.ues

    solves = benchmark(["greedy", crash], "small", networks=2, realizations=8, workers=2).solves
    assert list(solves["outcome"]) == ["ok", "ok", "ok", "failed"] and "crashed" in solves["message"].iloc[-1]


def test_a_killed_sweep_resumes(tmp_path, gated, tpa):
    line = (
        f"benchmark --scenario small --networks 6 --realizations 16 --out out --json --policy greedy,{gated}"
    )
    with subprocess.Popen([sys.executable, "-m", "tpa_env", *line.split()], cwd=tmp_path) as process:
        kill_a_waiting_process(tmp_path)
    assert process.returncode == -signal.SIGKILL and len(load_results("out").solves) == 7
    assert [row["scored"] for row in tpa(line).json["table"]] == [6, 6]
    assert len(list(map(json.loads, (tmp_path / "out" / "records.jsonl").read_text().splitlines()))) == 12


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path, gated):
    sweep = SWEEP | {"policies": ["greedy", gated]}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **loopback) as cluster:
        with Client(cluster) as client:
            workers = set(client.run(os.getpid).values())
        killer = threading.Thread(target=kill_a_waiting_process, args=[tmp_path])
        killer.start()
        results = benchmark(**sweep, scheduler=cluster.scheduler_address)
        killer.join()
        with Client(cluster) as client:
            assert len(workers - set(client.run(os.getpid).values())) == 1
    assert results.rates.equals(benchmark(**sweep).rates)
