"""The training loop, through the learners of today."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import tpa_env
from agents.core import extra, training, weights
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.shipped import SHIPPED
from tpa_env import Rules
from tpa_env.extend import Origin

TINY = "train --env TPA-User-v2 --scenario small --width 4 --validation-networks 2 --realizations 16"


def test_a_stopped_run_resumes_and_logs_each_row_once(tpa):
    settings = {"steps": 24, "evaluations": 3, "validation_networks": 2, "rules": Rules(4), "width": 4}
    config = Config.tuned("pomo", origin=Origin("small"), **settings)

    def stop(step):
        if step > 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.train(config, Path("run"), on_step=stop)
    assert tpa("train --out run").refused("--resume")
    assert tpa("train --out run --resume --seed 5").refused("seed")
    assert tpa("train --out run --resume --algorithm self-labelling").refused("algorithm = 'pomo'")
    curve = tpa("train --out run --resume --json").json["curve"]
    assert [row["step"] for row in curve] == [0, 8, 16, 24]
    unbroken = training.train(config, Path("unbroken"))
    assert [row["train_return"] for row in curve] == [row["train_return"] for row in unbroken]
    logged = EventAccumulator("run/tensorboard").Reload().Scalars("validation")
    assert [event.value for event in logged] == pytest.approx([row["validation"] for row in curve])


def test_a_hyperparameter_shapes_the_run_is_saved_and_cannot_change_on_resuming(tpa):
    line = f"{TINY} --steps 8 --evaluations 8 --json"
    usual = tpa(f"{line} --out usual").json["curve"]
    halved = tpa(f"{line} --hyperparameter ues_per_update=80 --out halved").json["curve"]
    assert [row["step"] for row in usual] == [0, 8]
    assert [row["step"] for row in halved] == [0, 4, 8]

    saved = json.loads(Path("halved/config.json").read_text())["config"]["hyperparameters"]
    assert saved["ues_per_update"] == 80 and saved["repeats"] == 16
    assert tpa("train --resume --out halved --hyperparameter repeats=16").code == 0
    assert tpa("train --resume --out halved --hyperparameter repeats=8").refused("repeats = 16, not 8")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("repeat=8", "did you mean 'repeats'"),
        ("repeats=1", "repeats must be a whole number of at least 2"),
        ("entropy_bonus=much", "entropy_bonus must be a number"),
        ("gae_lambda=0.5", "hyperparameters of pomo"),
    ],
)
def test_a_wrong_hyperparameter_gets_one_line(tpa, setting, cause):
    assert tpa(f"{TINY} --hyperparameter {setting}").refused(cause)


def test_the_folder_keeps_the_weights_that_validated_best(tpa):
    """At this rate, one update ruins the shipped weights."""
    flags = "--steps 8 --learning-rate 1 --hyperparameter warm_up_updates=1 --validation-networks 4"
    first, last = tpa(f"train --init agent-rl --scenario small {flags} --out run --json").json["curve"]
    assert last["ratio"] < first["ratio"]
    shipped = weights.read(SHIPPED / "agent-rl-downlink" / "weights.safetensors").arrays
    np.testing.assert_equal(weights.read(Path("run/weights.safetensors")).arrays, shipped)


def test_fine_tuning_starts_from_the_shipped_agent_and_holds_networks_out(tpa):
    nets = [tpa_env.scenario("small").network(seed, "train") for seed in range(10)]
    np.save("mine.npy", [net.beta for net in nets])
    curve = tpa("train --init agent-rl --gains mine.npy --pilots 4 --steps 4 --evaluations 1 --json").json
    assert curve["curve"][0]["ratio"] > 0.98 and curve["curve"][1]["train_return"] > 0
    curriculum = TrackCurriculum(Config.load(Path("runs/agent")))
    trained_on = {curriculum.draw(np.random.default_rng(seed)).net.fingerprint() for seed in range(100)}
    assert trained_on == {net.fingerprint() for net in nets[:8]}
    assert [problem.net.fingerprint() for problem in curriculum.validation] == [
        net.fingerprint() for net in nets[8:]
    ]


TYPO = {"hyperparameters": {"repeat": 8}}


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
        (edit(lambda content: content["config"].update(algorithm="dqn")), "unknown algorithm"),
        (edit(lambda content: content.update(version=4, config=content["config"] | TYPO)), "'repeats'"),
        (edit(lambda content: content.update(version=99)), "version is 99"),
    ],
)
def test_a_damaged_run_gets_one_line(tpa, damage, cause):
    damage(shutil.copytree(SHIPPED / "agent-rl-downlink", Path("run")))
    assert tpa("solve --policy run").refused(cause)


def test_without_the_extra_the_error_gives_the_install_command(tpa, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    for line in ("train", "solve --policy agent-rl", "benchmark --policy agent-sum"):
        assert tpa(line).refused("pip install 'tpa-env[agents]'")
