from functools import partial

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as state_test

import tpa_env
from tpa_env import Network, TpaError

BUSY = {"scenario": "small", "stay_s": 4, "gap_s": 2, "horizon": 8}


@pytest.mark.filterwarnings("error")
def test_pettingzoos_checkers_pass():
    make = partial(tpa_env.parallel_env, **BUSY)
    parallel_api_test(make())
    parallel_seed_test(make)
    state_test(make())


@pytest.mark.parametrize("team", [True, False])
def test_it_is_the_single_environments_game(team):
    agents = tpa_env.parallel_env(team=team, **BUSY)
    single = gymnasium.make("TPA-Live-v0", **BUSY)
    agents.reset(seed=2)
    single.reset(seed=2)
    for action in np.random.default_rng(0).integers(4, size=(8, 8)):
        chosen = {f"ue_{k}": action[k] for k in np.flatnonzero(single.unwrapped.active)}
        observations, rewards, *_ = agents.step(chosen)
        observation, reward, *_, info = single.step(action)
        assert list(rewards.values()) == ([reward] * 8 if team else info["rates"].tolist())
        assert np.array_equal(agents.state(), gymnasium.spaces.flatten(single.observation_space, observation))
        assert all(shown in agents.observation_space(name) for name, shown in observations.items())
    assert not agents.agents


def test_a_local_observation_by_hand():
    snr = np.array([[10, 1000], [100, 1], [900, 9], [0, 0]])
    net = Network(snr / tpa_env.Radio().data_snr)
    agents = tpa_env.parallel_env(scenario=[net, net], max_pilots=2, nearest=3)
    agents.reset(seed=0)
    shown = agents.step({"ue_0": 0, "ue_1": 1, "ue_2": 1})[0]
    own = [0.3, 0.1, -1]
    first = [-1] * 3
    second = [0.1, 0.3, -1]
    assert shown["ue_0"]["observation"] == pytest.approx([1, 0, 1, 0, *own, *first, *second])
    assert shown["ue_3"]["observation"].tolist() == [0] * 4 + [-1] * 9
    assert [shown[name]["action_mask"].tolist() for name in ("ue_0", "ue_3")] == [[1, 1], [1, 0]]
    large = tpa_env.parallel_env(scenario="paper", max_pilots=2, nearest=3)
    assert large.observation_space("ue_39") == agents.observation_space("ue_0")


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({}, "ue_0 is active"),
        ({"ue_0": 4}, "from 0 to 3"),
        ({"ue_0": 0, "ue_9": 0}, "unknown agent"),
        ([0], "dictionary"),
    ],
)
def test_bad_actions_are_refused(actions, cause):
    agents = tpa_env.parallel_env(scenario="small", ues=1, stay_s=None)
    agents.reset(seed=0)
    with pytest.raises(TpaError, match=cause):
        agents.step(actions)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr("tpa_env.envs.live.agents.find_spec", lambda name: None)
    with pytest.raises(TpaError, match=r"tpa-env\[pettingzoo\]"):
        tpa_env.parallel_env()
