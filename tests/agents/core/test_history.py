"""A run knows which of the user's networks it has learned from."""

import json
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.shipped import SHIPPED_NAMES, run_folder
from tests.helpers import DATA
from tpa_env import make_policy
from tpa_env.extend import TrainedOn

NETS = [tpa_env.scenario("small").network(seed, "train") for seed in range(10)]
TINY = "train --env TPA-User-v2 --width 4 --depth 1 --realizations 16 --max-pilots 4 --steps 0"
RANK = "benchmark --gains site.npy --max-pilots 4 --realizations 16 --policy run"


@pytest.fixture(autouse=True)
def site(tmp_path):
    np.save(tmp_path / "site.npy", [net.beta for net in NETS])


def test_a_run_never_meets_the_part_that_is_held_out(tpa, no_figures):
    assert tpa(f"{TINY} --gains site.npy --holdout 0.3 --out run").code == 0
    curriculum = TrackCurriculum(Config.load(Path("run")))
    rng = np.random.default_rng(0)
    assert TrainedOn.of(curriculum.draw(rng).net for _ in range(60)).among(NETS) == [0, 1, 2, 3, 4, 5]
    assert TrainedOn.of(problem.net for problem in curriculum.validation).among(NETS) == [6]

    held = tpa(f"{RANK} --holdout 0.3")
    whole = tpa(RANK)
    assert held.code == 0 and "trained" not in held.out + held.err
    assert "run was trained or validated on 7 of these 10" in whole.out
    assert tpa("train --resume --out run --holdout 0.2").refused("holdout = 0.3")


def test_the_record_passes_to_runs_that_build_on_it_and_outlives_the_file(tpa):
    assert tpa(f"{TINY} --gains site.npy --out parent").code == 0
    assert tpa(f"{TINY} --scenario small --validation-networks 2 --init parent --out child").code == 0
    Path("site.npy").unlink()
    assert tpa("train --resume --out child").code == 0
    for spec in ("child", "agent-fair(pilots=parent)"):
        assert make_policy(spec).trained_on.among(NETS) == list(range(10))


def test_a_version_2_run_is_judged_by_its_files_or_says_that_it_cannot_be(tpa, no_figures):
    assert tpa(f"{TINY} --gains site.npy --out run").code == 0
    content = json.loads(Path("run/config.json").read_text())
    for newer in ("trained_on", "environment", "reward_realizations", "hyperparameters"):
        del content["config"][newer]
    Path("run/config.json").write_text(json.dumps(content | {"version": 2}))
    assert make_policy("run").trained_on.among(NETS) == list(range(10))
    np.save("site.npy", [net.beta for net in NETS[:2]])
    assert "run kept no record of the networks in site.npy" in tpa(RANK).out


def test_a_stored_run_from_the_munich_stack_is_marked_there_and_no_shipped_agent_is():
    city = tpa_env.load_networks("munich-stack")
    assert make_policy(DATA / "stored" / "v3" / "munich").trained_on.among(city) == list(range(20))
    assert all(make_policy(run_folder(name)).trained_on == TrainedOn() for name in SHIPPED_NAMES)
