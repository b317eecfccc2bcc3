import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import tpa_env
from agents import extra
from agents.runs import training
from agents.runs.config import SHIPPED, Config
from agents.runs.curriculum import Curriculum
from tpa_env import Rules
from tpa_env.files.origin import Origin

SMALL = "train --scenario small --validation-networks 4"


def test_ppo_beats_random_and_its_untrained_weights_and_runs_at_another_size(tpa):
    assert tpa(f"{SMALL} --steps 0 --out untrained").code == 0
    curve = tpa(f"{SMALL} --steps 8192 --evaluations 4 --out ppo --json").json["curve"]
    results = tpa_env.benchmark(["ppo", "untrained", "random"], "small", networks=30, realizations=64)
    assert (results.table(reference="ppo").set_index("policy").drop("ppo")["high"] < 1).all()

    logged = EventAccumulator("ppo/tensorboard").Reload().Scalars("validation")
    assert [event.value for event in logged] == pytest.approx([row["validation"] for row in curve])
    assert tpa("solve --gains munich --policy ppo --json").json["sum_rate"] > 0


def test_reinforce_learns_from_nothing(tpa):
    best = tpa(f"{SMALL} --algorithm reinforce --steps 250 --evaluations 2 --json").json["best"]
    assert best["ratio"] > 1


@pytest.mark.parametrize(("algorithm", "steps"), [("reinforce", 6), ("ppo", 3072)])
def test_a_stopped_run_resumes(tpa, algorithm, steps):
    settings = {"steps": steps, "evaluations": 3, "validation_networks": 2, "rules": Rules(4)}
    config = Config.tuned(algorithm, origin=Origin("small"), **settings)

    def stop(step):
        if step > steps // 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.train(config, Path("run"), on_step=stop)
    assert tpa("train --out run").refused("--resume")
    assert tpa("train --out run --resume --seed 5").refused("seed")
    curve = tpa("train --out run --resume --json").json["curve"]
    assert [row["step"] for row in curve] == list(range(0, steps + 1, steps // 3))
    if algorithm == "reinforce":
        unbroken = training.train(config, Path("unbroken"))
        assert [row["train_return"] for row in curve] == [row["train_return"] for row in unbroken]


def test_fine_tuning_starts_from_the_shipped_agent_and_holds_networks_out(tpa):
    nets = [tpa_env.scenario("small").network(seed, "train") for seed in range(10)]
    np.save("mine.npy", [net.beta for net in nets])
    curve = tpa("train --init agent-fair --gains mine.npy --pilots 4 --steps 4 --evaluations 1 --json").json
    assert curve["curve"][0]["ratio"] > 1 and curve["curve"][1]["train_return"] > 0
    curriculum = Curriculum(Config.load(Path("runs/agent")))
    trained_on = {curriculum.draw(np.random.default_rng(seed)).net.fingerprint() for seed in range(100)}
    assert trained_on == {net.fingerprint() for net in nets[:8]}
    assert [problem.net.fingerprint() for problem in curriculum.validation] == [
        net.fingerprint() for net in nets[8:]
    ]


def edit(change):
    def damage(folder):
        content = json.loads((folder / "config.json").read_text())
        change(content)
        (folder / "config.json").write_text(json.dumps(content))

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / "config.json").unlink(), "no config.json"),
        (lambda folder: (folder / "config.json").write_text("{"), "config.json cannot be read"),
        (lambda folder: (folder / "weights.safetensors").unlink(), "no such file"),
        (lambda folder: (folder / "weights.safetensors").write_bytes(b"cut short"), "cannot be read"),
        (edit(lambda content: content["config"].update(width=8)), "does not match"),
        (edit(lambda content: content.update(version=99)), "version is 99"),
    ],
)
def test_a_damaged_run_gets_one_line(tpa, damage, cause):
    damage(shutil.copytree(SHIPPED / "agent-fair", Path("run")))
    assert tpa("solve --policy run").refused(cause)


def test_without_the_extra_the_error_gives_the_install_command(tpa, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    for line in ("train", "solve --policy agent-fair", "benchmark --policy agent-sum"):
        assert tpa(line).refused("pip install 'tpa-env[agents]'")


def test_ppo_trains_for_coverage(tpa):
    curve = tpa(f"{SMALL} --objective coverage --steps 1024 --evaluations 1 --out run --json").json["curve"]
    assert 0 < curve[-1]["train_return"] <= 1 and 0 < curve[-1]["validation"] <= 1
    one, best = (tpa(f"solve --scenario small --policy run(samples={n}) --json").json for n in (1, 4))
    assert best["coverage"] >= one["coverage"]
