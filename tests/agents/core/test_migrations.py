"""Runs of every earlier format open with all that they had, and go on."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import tpa_env
from agents.core.config import Config
from agents.core.shipped import SHIPPED
from agents.rl.hyperparameters import PomoHyperparameters
from tests.helpers import DATA
from tpa_env import Physics, Rules
from tpa_env.extend import Origin

STORED = DATA / "stored"
RUNS = STORED / "f6e1678" / "runs"
EARLIER = [*sorted(RUNS.iterdir()), STORED / "v1" / "ppo", STORED / "v2" / "probe", SHIPPED / "agent-ppo"]


def stored(folder):
    return json.loads((folder / "config.json").read_text())


@pytest.mark.parametrize("folder", EARLIER, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_an_earlier_run_gets_the_hyperparameters_that_are_still_the_defaults(folder, tmp_path):
    """The migration and the defaults are written apart. If a default changes, give the old value here."""
    config = Config.load(folder)
    assert config.hyperparameters == config.recipe.hyperparameters_class()()
    config.save(tmp_path)
    assert stored(tmp_path)["version"] == 4
    assert stored(tmp_path)["config"]["hyperparameters"] == asdict(config.hyperparameters)
    assert Config.load(tmp_path) == config


def test_an_earlier_run_does_not_follow_a_changed_default(monkeypatch):
    defaults = PomoHyperparameters.__init__.__defaults__
    monkeypatch.setattr(PomoHyperparameters.__init__, "__defaults__", (None,) * len(defaults))
    assert tuple(asdict(Config.load(RUNS / "pomo").hyperparameters).values()) == defaults


@pytest.mark.parametrize("folder", [SHIPPED / "agent-fair", STORED / "794ec2f" / "ppo"])
def test_version_1_keeps_every_setting(folder):
    assert stored(folder)["version"] == 1
    old = stored(folder)["config"]
    config = Config.load(folder)
    (track,) = config.tracks
    assert track.physics == Physics(power=old.pop("power"), realizations=128)
    assert track.origin == Origin(**old.pop("origin"))
    assert track.rules == Rules(**old.pop("rules"))
    assert old.items() <= vars(config).items()


def test_an_unfinished_version_1_run_goes_on_unless_its_networks_changed(tpa):
    path = shutil.copytree(STORED / "794ec2f" / "reinforce", Path("run")) / "config.json"
    content = json.loads(path.read_text())
    content["config"]["steps"] += 2
    origin = content["config"]["origin"]
    path.write_text(
        json.dumps(content).replace(json.dumps(origin), json.dumps(origin | {"parameters": {"side_m": 900}}))
    )
    assert tpa("train --resume --out run").refused("have changed")
    path.write_text(json.dumps(content))
    assert tpa("train --resume --out run --json").json["curve"][-1]["step"] == content["config"]["steps"]


def test_an_earlier_live_run_keeps_every_setting(tmp_path):
    content = stored(RUNS / "pair-q")
    content["config"] |= {"highest_price": 0.2, "validation_traces": 5, "seed": 3}
    (tmp_path / "config.json").write_text(json.dumps(content))
    config = Config.load(tmp_path)
    old = content["config"]
    assert config.algorithm == old.pop("learner")
    assert config.network == f"live_{old.pop('network')}"
    assert config.validation_networks == old.pop("validation_traces")
    assert config.hyperparameters.highest_price == old.pop("highest_price")
    assert old.items() <= vars(config).items()


def test_a_half_finished_live_run_of_the_earlier_format_resumes_with_its_whole_curve(tpa):
    before = pd.read_csv(shutil.copytree(RUNS / "pair-q", Path("run")) / "curve.csv")
    assert tpa("train --resume --out run --scenario paper").refused("keeps its networks")
    assert tpa("train --resume --out run").code == 0
    after = pd.read_csv("run/curve.csv")
    assert after["step"].tolist() == [0, 80, 160]
    assert after.iloc[1:].notna().all(axis=None)
    before = before.rename(columns={"cpu_seconds": "seconds", "train_reward": "train_return"})
    pd.testing.assert_frame_equal(after[before.columns].iloc[:2], before, check_dtype=False)
    assert (after["validation"] / after["baseline"]).tolist() == pytest.approx(after["ratio"], rel=0.01)


@pytest.mark.parametrize("name", ["pomo", "pair-q"])
def test_a_half_finished_run_of_version_4_keeps_its_own_hyperparameters_and_resumes(name, tpa):
    run = shutil.copytree(STORED / "v4" / name, Path("run"))
    assert (
        asdict(Config.load(run).hyperparameters).items() >= stored(run)["config"]["hyperparameters"].items()
    )
    assert Config.load(run).hyperparameters.repeats == 4
    make = tpa_env.make_live_policy if name == "pair-q" else tpa_env.make_policy
    assert make(run).config.algorithm == name
    saved = pd.read_csv(run / "curve.csv")["validation"].tolist()
    *kept, last = tpa("train --resume --json --out run").json["curve"]
    assert [row["validation"] for row in kept] == pytest.approx(saved, rel=1e-5)
    assert last["step"] == stored(run)["config"]["steps"] > kept[-1]["step"]
