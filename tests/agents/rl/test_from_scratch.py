"""`agent-rl` learned from random weights, and only from the rewards of its environment."""

from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pytest

from agents.core import training, weights
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.shipped import RL_RUNS, SHIPPED
from tpa_env import Rules
from tpa_env.extend import Origin


def untrained(config):
    return weights.new_model(config).frozen()


def flat(arrays):
    return np.concatenate([arrays[name].ravel() for name in sorted(arrays)])


@pytest.mark.parametrize("name", RL_RUNS)
def test_the_shipped_weights_descend_from_the_random_ones_of_their_seed(name):
    config = Config.load(SHIPPED / name)
    assert (config.env, config.init) == ("TPA-User-v2", None)
    assert {(track.rules.max_pilots, track.origin.from_files) for track in config.tracks} == {(10, False)}

    shipped = flat(weights.read(SHIPPED / name / "weights.safetensors").arrays)

    def likeness(seed):
        return np.corrcoef(shipped, flat(untrained(replace(config, seed=seed)).module.weights))[0, 1]

    assert likeness(config.seed) > 0.3
    assert abs(likeness(config.seed + 1)) < 0.1


@pytest.mark.parametrize("name", ["agent-rl-downlink", "agent-rl-uplink"])
def test_those_random_weights_give_the_first_row_of_the_shipped_curve(name):
    config = Config.load(SHIPPED / name)
    curriculum = TrackCurriculum(replace(config, tracks=config.tracks[:1]))
    ratios = curriculum.ratios(curriculum.scores(untrained(config)), curriculum.baseline_scores())
    first_row = pd.read_csv(SHIPPED / name / "curve.csv").iloc[0]
    assert ratios["ratio"] == pytest.approx(first_row["ratio_1"], rel=0.005)


@pytest.mark.parametrize("name", ["agent-rl-coverage", "agent-rl-weight"])
def test_those_for_links_score_nothing_as_the_first_row_says(name):
    config = replace(Config.load(SHIPPED / name), validation_networks=8)
    scores = TrackCurriculum(config).scores(untrained(config))
    assert scores.max() == pd.read_csv(SHIPPED / name / "curve.csv")["validation"][0] == 0


@pytest.mark.parametrize(("algorithm", "objective"), [("pomo", "fair_rate"), ("actor-critic", "coverage")])
def test_a_new_run_reads_no_weights_and_learns_nothing_if_its_steps_pay_nothing(
    algorithm, objective, tmp_path, monkeypatch
):
    task = {"origin": Origin("small"), "rules": Rules(3, 0.4, 1, None, induced=True), "objective": objective}
    config = Config.tuned(algorithm, steps=16, evaluations=1, validation_networks=1, **task)
    start = flat(untrained(config).module.weights)
    make_vec = gymnasium.make_vec

    def unpaid(*arguments, **options):
        envs = make_vec(*arguments, **options)
        step = envs.step

        def step_for_nothing(actions):
            observations, rewards, *rest = step(actions)
            return observations, 0 * rewards, *rest

        envs.step = step_for_nothing
        return envs

    def trained(folder, make_envs):
        with monkeypatch.context() as patch:
            patch.setattr(weights, "safe_open", lambda *arguments: pytest.fail("it read stored weights"))
            patch.setattr(gymnasium, "make_vec", make_envs)
            training.train(config, folder)
        saved = weights.read(folder / "checkpoint.safetensors").arrays
        return flat({name: array for name, array in saved.items() if name.startswith("model/")})

    assert np.array_equal(trained(tmp_path / "unpaid", unpaid), start)
    assert np.mean(trained(tmp_path / "paid", make_vec) != start) > 0.3
