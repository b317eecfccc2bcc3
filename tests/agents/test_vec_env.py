"""`TpaVecEnv` against Stable-Baselines3's own `DummyVecEnv`."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from sb3_contrib.common.maskable.utils import is_masking_supported
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

import tpa_env
from agents import TpaVecEnv
from tests.helpers import masked_action
from tpa_env import TpaError

LIVE = "TPA-Live-v0"
TINY = tpa_env.scenario("small", ues=3, rrhs=4)
every_id = pytest.mark.parametrize("env_id", [name for name in gymnasium.registry if name.startswith("TPA-")])


def both(env_id, **options):
    options = {"scenario": TINY, **options}
    if env_id == LIVE:
        options["horizon"] = 4
    ours = TpaVecEnv(env_id, 3, **options)
    theirs = DummyVecEnv([partial(gymnasium.make, env_id, **options)] * 3)
    ours.seed(1)
    theirs.seed(1)
    return ours, theirs


def assert_same_answer(ours, theirs, ask):
    np.testing.assert_equal(ask(ours), ask(theirs))


def step_both(ours, theirs, steps):
    """Returns how many episodes ended."""
    rng = np.random.default_rng(0)
    endings = 0
    for _ in range(steps):
        if theirs.has_attr("action_masks"):
            assert_same_answer(ours, theirs, lambda envs: envs.env_method("action_masks"))
            actions = np.array([masked_action(env, rng) for env in theirs.envs])
        else:
            actions = rng.integers(4, size=(3, 3))
        outcome = ours.step(actions)
        np.testing.assert_equal(outcome, theirs.step(actions))
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        _, _, done, _ = outcome
        endings += done.sum()
    return endings


@every_id
def test_it_steps_as_dummy_vec_env_does(env_id):
    ours, theirs = both(env_id)
    assert_same_answer(ours, theirs, lambda envs: envs.reset())
    assert is_masking_supported(ours) == is_masking_supported(theirs) == (env_id != LIVE)
    assert step_both(ours, theirs, 30) > 3
    assert_same_answer(ours, theirs, lambda envs: envs.reset())


@pytest.mark.parametrize("env_id", ["TPA-User-v0", "TPA-User-v2"])
def test_so_it_does_under_a_time_limit(env_id):
    ours, theirs = both(env_id, max_episode_steps=2)
    assert_same_answer(ours, theirs, lambda envs: envs.reset())
    assert step_both(ours, theirs, 8) >= 12


@every_id
def test_methods_and_attributes_are_each_episodes_own(env_id):
    ours, theirs = both(env_id)
    assert_same_answer(ours, theirs, lambda envs: envs.reset())
    step_both(ours, theirs, 1)
    own_plan = "pilots" if env_id == LIVE else "assignment"
    for name in (own_plan, "action_space", "observation_space", "fading_seed", "rules", "render_mode"):
        assert_same_answer(ours, theirs, lambda envs, name=name: envs.get_attr(name, [2, 0]))
    assert ours.get_attr("spec")[0].id == env_id
    assert not ours.has_attr("no_such_thing")

    saved = {envs: envs.env_method("snapshot") for envs in (ours, theirs)}
    step_both(ours, theirs, 1)
    assert_same_answer(ours, theirs, lambda envs: envs.env_method("reset", indices=0))
    assert_same_answer(ours, theirs, lambda envs: envs.get_attr("reset", 2)[0](seed=9))
    assert_same_answer(ours, theirs, lambda envs: envs.env_method("observation"))
    assert_same_answer(ours, theirs, lambda envs: envs.env_method("restore", saved[envs][2], indices=[1]))
    assert_same_answer(ours, theirs, lambda envs: envs.env_method("observation"))
    assert step_both(ours, theirs, 20) > 0
    with pytest.raises(TpaError, match="step together"):
        ours.env_method("step", 0, indices=0)


@pytest.mark.parametrize(
    ("env_id", "options"), [("TPA-User-v2", {"network": TINY.network(7)}), (LIVE, {"trace": 7})]
)
def test_reset_options_reach_their_episodes(env_id, options):
    ours, theirs = both(env_id)
    assert_same_answer(
        ours, theirs, lambda envs: envs.env_method("reset", indices=2, seed=3, options=options)
    )
    ours.set_options([{}, options, {}])
    theirs.set_options([{}, options, {}])
    assert_same_answer(ours, theirs, lambda envs: envs.reset())
    assert_same_answer(ours, theirs, lambda envs: envs.reset())
    ours.set_options({"netwrok": None})
    with pytest.raises(TpaError, match="unknown reset option"):
        ours.reset()


@pytest.mark.parametrize("env_id", ["TPA-User-v2", LIVE])
def test_ppo_stores_the_observations_that_it_acted_on_even_without_copies(env_id):
    options = {"scenario": TINY, "observe": ["pilots"]}
    stored = []
    for envs in (
        TpaVecEnv(env_id, 2, copy=False, **options),
        DummyVecEnv([partial(gymnasium.make, env_id, **options)] * 2),
    ):
        model = PPO("MultiInputPolicy", envs, n_steps=8, batch_size=16, n_epochs=1, seed=0, device="cpu")
        model.learn(16)
        stored.append(model.rollout_buffer.observations["pilots"])
    ours, theirs = stored
    assert theirs.any() and np.array_equal(ours, theirs)
