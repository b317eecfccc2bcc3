import pickle
import re

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import tpa_env
from tests.helpers import IDS, IDS_V1, IDS_V2, masked_action, networks, rule_sets
from tests.tpa_env.envs.steps import finish, total_reward
from tpa_env import Assignment, Rules, RuleViolation, TpaError
from tpa_env.envs.options import option_names
from tpa_env.extend import Status
from tpa_env.physics.settings import ESTIMATORS, METHODS, OBJECTIVES
from tpa_env.physics.settings import RRH_POWER_RULES as POWERS

every_id = pytest.mark.parametrize("env_id", IDS)


@pytest.mark.parametrize("env_id", IDS + IDS_V1 + IDS_V2)
@pytest.mark.filterwarnings("ignore:.*unconventional shape")
def test_passes_both_checkers(env_id):
    check_env(gymnasium.make(env_id, scenario="small").unwrapped)
    sb3_check_env(gymnasium.make(env_id, scenario="small"))


@every_id
def test_a_seed_or_a_pickle_repeats_the_episode(env_id):
    first, second = (gymnasium.make(env_id, scenario="small", method="ergodic") for _ in range(2))
    assert data_equivalence(first.reset(seed=1), second.reset(seed=1), exact=True)
    copy = pickle.loads(pickle.dumps(first))
    steps = finish(first)
    assert all(data_equivalence(steps, finish(env), exact=True) for env in (second, copy))
    assert not np.array_equal(first.reset(seed=2)[0]["beta"], steps[0].observation["beta"])


@every_id
@pytest.mark.parametrize("scenario", ["small", tpa_env.Network([[1e-9, 0]])])
def test_renders_the_plan(env_id, scenario):
    env = gymnasium.make(env_id, scenario=scenario, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step(
        np.ones(env.action_space.n, np.int8)
        if env_id == "TPA-Pilot-v0"
        else env.unwrapped.action_masks().argmax()
    )
    assert before.dtype == np.uint8 and before.shape[2] == 3 and (env.render() != before).any()


@every_id
@given(
    networks,
    rule_sets,
    st.sampled_from(OBJECTIVES),
    st.booleans(),
    st.fixed_dictionaries(
        {
            "method": st.sampled_from(METHODS),
            "power": st.sampled_from(POWERS),
            "estimator": st.sampled_from(ESTIMATORS),
        }
    ),
    st.integers(0, 99),
)
def test_masked_play_is_legal_and_earns_its_score(env_id, net, rules, reward, dense, physics, seed):
    physics |= {"realizations": 16}
    env = gymnasium.make(
        env_id, scenario=net, rules=rules, reward=reward, dense=dense, strict=True, **physics
    )
    env.reset(seed=seed)
    rng = np.random.default_rng(seed)
    total = 0.0
    over = False
    while not over:
        observation, paid, over, truncated, _ = env.step(masked_action(env, rng))
        total = total + paid
        plan = env.unwrapped.assignment
        tpa_env.check(net, rules, plan)
        assert observation in env.observation_space and not truncated and env.unwrapped.action_masks().any()
        expected = tpa_env.score(net, rules, plan, reward, seed=env.unwrapped.fading_seed, **physics)
        assert total == pytest.approx(expected if over or (dense and plan.links.any()) else 0, abs=1e-6)


@given(networks, rule_sets, st.integers(0, 99))
def test_the_link_mask_allows_exactly_what_the_check_does(net, rules, seed):
    env = gymnasium.make("TPA-Link-v0", scenario=net, rules=rules)
    observation, _ = env.reset(seed=0)
    rng = np.random.default_rng(seed)
    over = False
    while not over:
        for link, allowed in enumerate(env.unwrapped.action_masks()[:-1]):
            links = observation["link_pilot"].astype(int)
            legal = links.flat[link] < 0
            links.flat[link] = round(Status(*observation["status"]).closed_share * rules.max_pilots)
            try:
                tpa_env.check(net, rules, Assignment.from_links(links))
            except RuleViolation:
                legal = False
            assert allowed == legal
        observation, _, over, _, _ = env.step(masked_action(env, rng))


def test_a_masked_action_changes_nothing_and_the_cap_terminates():
    env = gymnasium.make("TPA-Link-v0", scenario="small", max_steps=2)
    before, _ = env.reset(seed=0)
    masked = env.unwrapped.action_masks().argmin()
    after, reward, terminated, truncated, info = env.step(masked)
    assert data_equivalence(before, after) and info["invalid_action"]
    assert not (reward or terminated or truncated)
    _, _, terminated, truncated, _ = env.step(masked)
    assert terminated and not truncated
    strict = gymnasium.make("TPA-Link-v0", scenario="small", strict=True)
    strict.reset(seed=0)
    with pytest.raises(RuleViolation, match="masked"):
        strict.step(masked)


def test_user_and_pilot_actions_take_the_strongest_links():
    net = tpa_env.Network(np.array([[1, 3, 2], [4, 9, 5]]) * 1e-10)
    rules = Rules(2, 1, kappa=1, kappa_u=2)
    user, pilot = (gymnasium.make(env_id, scenario=net, rules=rules) for env_id in IDS[1:])
    user.reset()
    pilot.reset()
    user.step(0)
    assert user.step(1)[0]["link_pilot"].tolist() == [[-1, 0, 0], [0, -1, -1]]
    observation, *_, info = pilot.step(np.ones(6, np.int8))
    assert observation["link_pilot"].tolist() == [[0, -1, -1], [-1, 0, 0]] and info["refused"] == 3


def test_a_pilot_action_is_flat_or_ue_by_rrh():
    options = {"scenario": tpa_env.Network(np.full((2, 3), 1e-10)), "rules": Rules(2, 1)}
    links = np.array([[0, 1, 0], [0, 0, 1]])
    env = gymnasium.make("TPA-Pilot-v2", **options).unwrapped
    for action in (links, links.ravel(), links[None], links.reshape(-1, 1)):
        env.reset()
        env.step(action)
        assert np.array_equal(env.assignment.links, links)
    with pytest.raises(TpaError, match=r"2 UEs x 3 RRHs, not shape \(3, 2\)"):
        env.step(links.T)

    envs = gymnasium.make_vec("TPA-Pilot-v2", 4, **options)
    stack = np.array([links] * 4)
    envs.reset()
    for actions in (stack.mT, stack.reshape(4, 6).T, stack.transpose(1, 0, 2)):
        with pytest.raises(TpaError, match="2 UEs x 3 RRHs"):
            envs.step(actions)
    envs.step(stack)
    assert all(np.array_equal(plan.links, links) for plan in envs.assignments)


def test_a_callable_reward_and_the_default_split():
    env = gymnasium.make("TPA-User-v0", scenario="small", reward=lambda rates: rates.max())
    env.reset(seed=3)
    total = total_reward(finish(env, 1))
    assert total == pytest.approx(
        tpa_env.rates(env.unwrapped.network, env.unwrapped.assignment, "surrogate").max()
    )
    other = gymnasium.make("TPA-User-v0", scenario="small", split="benchmark")
    assert not np.array_equal(env.reset(seed=3)[0]["beta"], other.reset(seed=3)[0]["beta"])


@every_id
def test_bad_actions_and_networks_are_refused(env_id):
    env = gymnasium.make(env_id, scenario="small").unwrapped
    with pytest.raises(TpaError, match="shape"):
        env.reset(options={"network": tpa_env.Network([[1e-9]])})
    env.reset(seed=0)
    for action in (-1, 10**6, 0.5, [1, 2], None):
        with pytest.raises(TpaError, match="action"):
            env.step(action)


def test_a_viewer_draws_in_place_of_the_map():
    def viewer(net, plan):
        return np.stack([255 * plan.links.astype(np.uint8)] * 3, axis=2)

    options = {"scenario": "small", "render_mode": "rgb_array", "viewer": viewer}
    env = gymnasium.make("TPA-User-v1", **options)
    batch = gymnasium.make_vec("TPA-User-v1", 2, **options)
    env.reset(seed=0)
    batch.reset(seed=0)
    env.step(3)
    batch.step([3, 4])
    assert np.flatnonzero(env.render().any(axis=(1, 2))).tolist() == [3]
    assert [np.flatnonzero(picture.any(axis=(1, 2))).tolist() for picture in batch.render()] == [[3], [4]]


@pytest.mark.parametrize("env_id", IDS + IDS_V1 + IDS_V2)
def test_the_docstring_names_every_key_and_option(env_id):
    single = gymnasium.make(env_id, scenario="small")
    batch = gymnasium.make_vec(env_id, scenario="small")
    for env in (single, batch):
        options = set(option_names(env.unwrapped.actions, env.unwrapped.version, env is batch))
        options -= {"one_pilot", "forecast", "observe_rates"} if env_id in IDS else set()
        words = set(re.findall(r"[\w-]+", env.unwrapped.__doc__))
        assert {env_id, *single.observation_space, *options} <= words


@pytest.mark.parametrize(
    ("env_id", "options", "cause"),
    [
        ("TPA-User-v1", {"physics": tpa_env.Physics(), "power": "sqrt"}, "physics or power, not both"),
        ("TPA-User-v1", {"physics": "uplink"}, "must be a tpa_env.Physics"),
        ("TPA-User-v1", {"procesing": "mr"}, "did you mean 'processing'"),
        ("TPA-User-v1", {"processing": "mmse", "method": "surrogate"}, "no surrogate"),
        ("TPA-User-v1", {"viewer": "map"}, "viewer must be a function"),
        ("TPA-User-v1", {"forecast": True, "dense": False}, "needs dense"),
        ("TPA-User-v0", {"one_pilot": True}, "-v1"),
    ],
)
def test_a_bad_option_names_its_cause(env_id, options, cause):
    with pytest.raises(TpaError, match=cause):
        gymnasium.make(env_id, scenario="small", **options)
