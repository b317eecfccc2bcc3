"""A run's settings and its folder: tracks, physics, the lock, resuming, and the baseline."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import tpa_env
from agents.core import training
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.shipped import SHIPPED
from tpa_env import Physics, Rules
from tpa_env.extend import Origin

TINY = "train --env TPA-User-v2 --width 4 --depth 1 --validation-networks 2 --realizations 16"
SMALL = f"{TINY} --scenario small --steps 0"


def contents(folder):
    return {
        path.name: path.read_bytes()
        for path in Path(folder).iterdir()
        if path.is_file() and path.name != ".lock"
    }


def save_gains(name, first=0):
    seeds = [first, *range(1, 5)]
    np.save(name, [tpa_env.scenario("small").network(seed, "train").beta for seed in seeds])


def stopped(**settings):
    """A run of two updates on 8 networks each in the folder `run`, stopped after one."""

    def stop(step):
        if step > 8:
            raise KeyboardInterrupt

    small = {"steps": 16, "evaluations": 2, "width": 4, "depth": 1, "validation_networks": 2}
    config = Config.tuned("pomo", rules=Rules(4), **small | settings)
    with pytest.raises(KeyboardInterrupt):
        training.train(config, Path("run"), on_step=stop)


def test_a_run_is_validated_under_its_physics_and_keeps_it(tpa):
    row = tpa(f"{SMALL} --power sqrt --estimator ls --tau-p 9 --out run --json").json["best"]
    physics = Physics(power="sqrt", estimator="ls", tau_p=9, realizations=16)
    small = tpa_env.scenario("small")
    nets = [small.network(seed, "validation") for seed in range(2)]
    plans = [tpa_env.make_policy("scalable").solve(net, small.rules) for net in nets]
    scores = [tpa_env.score(nets[i], small.rules, plans[i], physics=physics, seed=i) for i in range(2)]
    assert row["baseline"] == pytest.approx(np.mean(scores))
    assert tpa_env.make_policy("run").physics == physics
    assert tpa_env.make_policy("run", physics=Physics(direction="uplink")).physics.direction == "uplink"
    assert tpa("train --resume --out run --power equal").refused("power = 'sqrt'")
    assert tpa(f"{SMALL} --direction uplink --power sqrt").refused("power rule")


def test_each_track_has_its_own_networks_rules_physics_and_ratio(tpa):
    best = tpa(f"{SMALL} --track power=sqrt --track ues=5,pilots=2 --out run --json").json["best"]
    assert best["ratio"] == pytest.approx(np.sqrt(best["ratio_1"] * best["ratio_2"]))
    curriculum = TrackCurriculum(Config.load(Path("run")))
    drawn = [curriculum.draw(np.random.default_rng(seed)) for seed in range(12)]
    kinds = {(problem.net.ues, problem.rules.max_pilots, problem.physics.power_rule) for problem in drawn}
    assert kinds == {(8, 4, "sqrt"), (5, 2, "proportional")}
    assert tpa("train --resume --out run --pilots 4").refused("max_pilots in track 2")
    assert tpa(f"{SMALL} --track steps=3").refused("whole run")


def test_a_busy_folder_is_left_as_it_is(tpa):
    assert tpa(f"{SMALL} --out run").code == 0
    before = contents("run")
    with FileLock("run/.lock"):
        for line in (f"{SMALL} --seed 1 --out run", "train --resume --out run"):
            assert tpa(line).refused("another process")
    assert contents("run") == before


def test_of_two_runs_that_start_together_the_slower_writes_nothing(tpa, monkeypatch):
    real = TrackCurriculum.baseline_scores
    first = {}

    def overtaken(*arguments):
        monkeypatch.setattr(TrackCurriculum, "baseline_scores", real)
        assert tpa(f"{SMALL} --seed 1 --out run").code == 0
        first.update(contents("run"))
        return real(*arguments)

    monkeypatch.setattr(TrackCurriculum, "baseline_scores", overtaken)
    assert tpa(f"{SMALL} --seed 2 --out run").refused("exists already")
    assert contents("run") == first


def test_a_run_resumes_from_anywhere_and_needs_no_init_or_baseline(tpa, monkeypatch, tmp_path):
    save_gains("mine.npy")
    assert tpa(f"{SMALL} --out parent").code == 0
    stopped(origin=Origin(gains="mine.npy"), init="parent", baseline="parent")
    shutil.rmtree("parent")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    save_gains("mine.npy", first=9)  # a namesake, which it must not take
    assert [row["step"] for row in tpa("train --resume --out ../run --json").json["curve"]] == [0, 8, 16]


def test_a_run_follows_a_moved_file_and_refuses_a_changed_one(tpa):
    save_gains("mine.npy")
    stopped(origin=Origin(gains="mine.npy"))
    Path("mine.npy").rename("moved.npy")
    assert tpa("train --resume --out run").refused("--gains")
    save_gains("mine.npy", first=9)
    before = contents("run")
    assert tpa("train --resume --out run").refused("no longer holds") and contents("run") == before
    assert tpa("train --resume --out run --gains moved.npy").code == 0
    assert tpa("train --resume --out run").code == 0


def test_a_correlation_in_another_file_is_found_and_checked_too(tpa, monkeypatch):
    net = tpa_env.scenario("small", antennas=2, spread_deg=10).network(0, "train")
    np.save("mine.npy", net.beta)
    np.savez("shape.npz", R=net.correlation)
    assert tpa(f"{TINY} --steps 0 --gains mine.npy --correlation shape.npz:R --out run").code == 0
    monkeypatch.chdir("run")
    assert tpa("train --resume --out .").code == 0
    np.savez("../shape.npz", R=net.with_scattering(30).correlation)
    assert tpa("train --resume --out .").refused("no longer holds")


def test_finished_weights_without_a_checkpoint_are_not_trained_over(tpa):
    before = contents(shutil.copytree(SHIPPED / "agent-rl-weight", Path("run")))
    assert tpa("train --resume --out run").refused("--init") and contents("run") == before


POLICIES = """
import numpy as np, tpa_env

class Numbers:
    def solve(self, net, rules, seed=0):
        return np.arange(net.ues) % rules.max_pilots

def numbers(net, rules):
    return Numbers().solve(net, rules)

def too_many(net, rules):
    return tpa_env.assign_links(net, rules, np.arange(net.ues))

def broken(net, rules):
    return 1 / 0
"""


def test_a_baseline_or_borrowed_pilots_are_taken_as_a_benchmark_takes_them(tpa):
    Path("mine.py").write_text(POLICIES)
    rows = [
        tpa(f"{SMALL} --baseline mine.py:{name} --out {name}-{i} --json").json["best"]
        for i, name in enumerate(["Numbers", "numbers"])
    ]
    assert rows[0]["baseline"] == rows[1]["baseline"] > 0
    assert tpa(f"{SMALL} --baseline mine.py:too_many --out run").refused("max_pilots")
    assert tpa(f"{SMALL} --baseline mine.py:broken --out run").refused("ZeroDivisionError")
    assert not Path("run").exists()
    assert tpa("solve --scenario small --policy agent-fair(pilots=mine.py:Numbers)").code == 0
    assert tpa("solve --scenario small --policy agent-fair(pilots=mine.py:too_many)").refused("max_pilots")
