import json
import os
import shutil
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA, ROOT
from tpa_env import Physics, Rules, TpaError, benchmark, load_results
from tpa_env.report.tables import sheets

QUICK = {"scenario": "small", "networks": 2, "realizations": 16}


def in_turn(net, rules, pilots=2):
    return np.arange(net.ues) % pilots


def pilots_used(results):
    return results.table().set_index("policy")["pilots_used"].to_dict()


def test_only_a_new_or_changed_policy_runs_and_nothing_is_lost(tmp_path, capsys):
    first = benchmark({"greedy": "greedy", "mine": partial(in_turn, pilots=2)}, out=tmp_path, **QUICK)
    added = benchmark(["scalable"], out=tmp_path, **QUICK)
    assert set(added.solves["policy"]) == {"scalable"} and len(load_results(tmp_path).solves) == 6
    assert "also keeps the results of greedy, mine" in capsys.readouterr().err

    policies = {"scalable": "scalable", "greedy": "greedy", "mine": partial(in_turn, pilots=3)}
    assert pilots_used(benchmark(policies, out=tmp_path, reuse=True, **QUICK))["mine"] == 3
    said, stored = capsys.readouterr().err, load_results(tmp_path)
    assert "Reused 4 of 6 solves" in said and "Running mine afresh" in said
    assert stored.solves[:2].equals(first.solves[:2]) and pilots_used(stored)["mine"] == 3
    assert pilots_used(load_results(tmp_path / "replaced-1")) == {"mine": 2}


def test_overwrite_reruns_the_given_policy_and_loses_nothing(tmp_path, capsys):
    before = benchmark(["greedy", "scalable"], out=tmp_path, **QUICK).rates
    benchmark(["greedy"], out=tmp_path, overwrite=True, reuse=True, **QUICK)
    assert "Reused 0 of 2" in capsys.readouterr().err and load_results(tmp_path).rates.equals(before)
    assert pilots_used(load_results(tmp_path / "replaced-1")).keys() == {"greedy"}

    records = (tmp_path / "records.jsonl").read_text()
    (tmp_path / "settings.json").write_text("damaged")
    benchmark(["greedy"], out=tmp_path, overwrite=True, **QUICK)
    assert (tmp_path / "replaced-2" / "records.jsonl").read_text() == records


GAINS = tpa_env.scenario("small").network(1).beta


@pytest.mark.parametrize(
    "change",
    [
        {"antennas": 4},
        {"beta": GAINS * (1 + 1e-9)},
        {"radio": tpa_env.Radio(frame=50)},
        {"correlation": np.ones((8, 20, 1, 1))},
        {"ue_positions": np.ones((8, 2))},
        {"rrh_positions": np.ones((20, 2))},
        {"wrap_m": 450},
        {"ue_labels": list("abcdefgh")},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_to_any_part_of_a_later_network_is_refused(change, tmp_path, capsys):
    def run(**parts):
        nets = [tpa_env.Network(GAINS), tpa_env.Network(**{"beta": GAINS} | parts)]
        return benchmark(["greedy"], nets, realizations=16, out=tmp_path).rates

    assert run().equals(run()) and "Reused 2 of 2" in capsys.readouterr().err
    with pytest.raises(TpaError, match="other settings"):
        run(**change)


def test_a_loader_under_a_cache_gives_no_stale_result(tmp_path, capsys):
    for pilots in (2, 3):
        np.save(tmp_path / "weights.npy", pilots)
        load = cache(lambda: int(np.load(tmp_path / "weights.npy")))
        load()  # before the sweep, which so never sees the file being read
        policies = {"mine": partial(lambda net, rules, load: in_turn(net, rules, load()), load=load)}
        assert pilots_used(benchmark(policies, out=tmp_path / "out", **QUICK)) == {"mine": pilots}
    assert "Running mine afresh: results of your own code are reused only with" in capsys.readouterr().err


def test_a_policy_that_picks_the_newest_checkpoint_is_reused_only_if_vouched_for(tmp_path):
    def newest(net, rules):
        return in_turn(net, rules, np.load(max(tmp_path.glob("step-*.npy"))))

    for step, reuse, expected in ((2, False, 2), (3, False, 3), (4, True, 3)):
        np.save(tmp_path / f"step-{step}.npy", step)
        results = benchmark([newest], out=tmp_path / "out", reuse=reuse, **QUICK)
        assert pilots_used(results) == {"newest": expected}


EDITING = """
import pathlib, tpa_env

def score():
    print(tpa_env.benchmark(["greedy"], "small", networks=1, method="uatf", out="out").rates["rate"].sum())

score()
path = pathlib.Path("tpa_env/physics/scorer.py")
if "halved" not in path.read_text():
    halved = "\\nhalved = Scorer.rates\\nScorer.rates = lambda *arguments: halved(*arguments) / 2"
    path.write_text(path.read_text() + halved)
score()
"""


def test_an_edit_to_the_physics_gives_no_stale_result(tmp_path):
    shutil.copytree(ROOT / "tpa_env", tmp_path / "tpa_env", ignore=shutil.ignore_patterns("__pycache__"))
    env, line = os.environ | {"NUMBA_DISABLE_JIT": "1"}, [sys.executable, "-c", EDITING]
    old, new = (subprocess.run(line, cwd=tmp_path, env=env, capture_output=True, text=True) for _ in range(2))
    # The first process still runs the old code after its edit, and must not store that as the new code's.
    assert "edited after Python started" in old.stderr and new.stderr.endswith("Reused 1 of 1 solves\n")
    before, *later = map(float, (old.stdout + new.stdout).split())
    assert later == pytest.approx([before, before / 2, before / 2])


def test_another_source_runs_afresh_and_the_table_says_if_it_mixes_two(tmp_path, capsys, monkeypatch):
    benchmark(["greedy", "scalable"], out=tmp_path, **QUICK)
    monkeypatch.setattr("tpa_env.policies.digests.own_packages", lambda: {"tpa_env": ROOT / "tpa_env"})
    for policy, mixed in (("greedy", True), ("scalable", False)):
        benchmark([policy], out=tmp_path, reuse=True, **QUICK)
        assert f"Running {policy} afresh: tpa-env's source has changed" in capsys.readouterr().err
        stored = load_results(tmp_path)
        assert ("Different code" in str(sheets(stored, stored.table()))) == mixed


def test_a_users_power_rule_is_reused_only_if_vouched_for_and_unchanged(tmp_path, capsys):
    def run(level, reuse):
        def power(net, plan):
            return np.full(net.ues, 0.01 * level)

        physics = Physics(direction="uplink", method="uatf", power=power)
        benchmark(["greedy"], "small", networks=2, physics=physics, out=tmp_path, reuse=reuse)
        return "Reused 2 of 2" in capsys.readouterr().err

    assert [run(1, False), run(1, False), run(1, True), run(2, True)] == [False, False, True, False]


def test_a_users_propagation_resumes_only_unchanged(tmp_path, capsys):
    def run(level):
        def propagation(ues, rrhs, wrap_m, rng):
            return rng.uniform(1e-11, 1e-10 * level, (len(ues), len(rrhs)))

        scenario = tpa_env.scenario("small", propagation=propagation)
        return benchmark(["greedy"], out=tmp_path, **QUICK | {"scenario": scenario})

    assert run(1).rates.equals(run(1).rates) and "Reused 2 of 2" in capsys.readouterr().err
    with pytest.raises(TpaError, match="other settings"):
        run(2)


STOPPING = """
import pathlib

def policy(net, rules, seed, pilots):
    if seed == 1 and pathlib.Path("stop").exists():
        raise KeyboardInterrupt
    return [k % pilots for k in range(net.ues)]
"""


def test_an_interrupted_sweep_prints_the_command_that_resumes_it(tpa, tmp_path, no_figures):
    (tmp_path / "my policy.py").write_text(STOPPING)
    (tmp_path / "stop").touch()
    line = "benchmark --scenario small --networks 2 --realizations 16 --overwrite --json"
    words = ["--policy", "my policy.py:policy(pilots=3)", "--out", "it's $HOME; *", "--reference"]
    stopped = tpa(line, *words, words[1])
    (tmp_path / "stop").unlink()
    shell = ["sh", "-c", "printf '%s\\n' " + stopped.err.splitlines()[-1]]
    program, *arguments = subprocess.check_output(shell, text=True).splitlines()
    resumed = tpa("", *arguments)
    assert (stopped.code, program) == (130, "tpa") and "Reused 1 of 2" in resumed.err
    assert resumed.json["folder"] == words[3] and resumed.json["table"][0]["scored"] == 2


def test_version_1_takes_a_new_policy_and_loses_nothing(tmp_path, capsys):
    folder = shutil.copytree(DATA / "stored" / "794ec2f" / "results", tmp_path / "results")
    rules = [Rules(3, kappa_u=8), Rules(4, kappa_u=8)]
    sweep = {"scenario": "small", "rules": rules, "networks": 2, "power": "sqrt", "realizations": 50}
    old = load_results(folder)
    assert old.settings["physics"] == "downlink mr, ergodic rate, sqrt power"
    with pytest.raises(TpaError, match="direction"):
        benchmark(["scalable"], out=folder, **sweep | {"direction": "uplink", "power": None})
    benchmark(["mds"], out=folder, **sweep)
    assert load_results(folder).rates.query("policy != 'mds'").reset_index(drop=True).equals(old.rates)

    again, then = benchmark(["greedy"], out=folder, **sweep).rates, old.rates.query("policy == 'greedy'")
    assert "Running greedy afresh" in capsys.readouterr().err
    assert list(load_results(folder / "replaced-1").rates["rate"]) == list(then["rate"])
    assert list(again["rate"]) == pytest.approx(list(then["rate"]), rel=1e-5)


@pytest.mark.parametrize("version", ["v2", "v3", "v4"])
def test_later_versions_open_whole(version):
    folder = DATA / "stored" / version / "results"
    results, records = (
        load_results(folder),
        map(json.loads, (folder / "records.jsonl").read_text().splitlines()),
    )
    assert sorted(results.rates["rate"]) == sorted(rate for record in records for rate in record["rates"])
    assert results.settings["physics"].startswith("uplink p-mmse") and results.yardstick(0).ratio.value > 1
