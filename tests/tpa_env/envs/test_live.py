import copy
import gc
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import tpa_env
from tests.helpers import random_network
from tpa_env import Network, Physics, TpaError
from tpa_env.traces.base import Frame

UPLINK = {"direction": "uplink", "processing": "p-mmse"}
BUSY = {"scenario": "small", "stay_s": 4, "gap_s": 2, "horizon": 8}


def make(**options):
    return gymnasium.make("TPA-Live-v0", **options).unwrapped


def play(env, seed=0):
    rng = np.random.default_rng(seed)
    return [env.step(rng.integers(env.action_space.nvec)) for _ in range(env.horizon - env.steps)]


def test_gymnasiums_checker_passes():
    check_env(
        make(**BUSY, observe=["beta", "pilots", "rates", "topology", "physics"]), skip_render_check=True
    )
    check_env(make(**BUSY, antennas=2, spread_deg=10, **UPLINK), skip_render_check=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {**UPLINK, "antennas": 2, "spread_deg": 15, "association": "relative", "reward": "min_rate"},
        {"physics": Physics(realizations=16), "association": "induced", "reward": "sum_rate"},
        {**UPLINK, "association": "worth"},
        {"association": "coded"},
        {
            "association": lambda net, rules, pilots: np.eye(*net.shape) * rules.topology(net),
            "reward": "coverage",
            "price": 0,
        },
    ],
)
def test_a_step_pays_the_static_rates_of_the_active_ues_less_the_price(options):
    env = make(**BUSY | {"price": 0.25} | options)
    rng = np.random.default_rng(0)
    paid = 0
    observation, _ = env.reset(seed=1)
    last = None
    for step in range(8):
        action = rng.integers(4, size=8)
        active = env.active
        new = env.new
        net = env.active_network
        plan = tpa_env.associate(net, env.rules, action[active], env.association, physics=env.physics)
        changed = np.zeros(8, bool) if last is None else active & ~new & (action != last)
        rates = tpa_env.rates(net, plan, physics=env.physics, seed=env.fading_seed)
        rates[changed[active]] *= 1 - env.price
        expected = {
            "fair_rate": np.exp(np.log(rates + 0.01).mean()),
            "min_rate": rates.min(),
            "sum_rate": rates.sum(),
            "coverage": plan.links.sum() / env.rules.topology(net).sum(),
        }[options.get("reward", "fair_rate")]
        assert np.array_equal(
            env.plan(action).link_pilot[active], np.where(plan.links, action[active, None], -1)
        )
        assert env.score(action) == pytest.approx(expected, rel=1e-5)
        observation, reward, terminated, truncated, info = env.step(action)
        assert reward == pytest.approx(expected, rel=1e-5)
        assert info["rates"][active] == pytest.approx(rates, rel=1e-5)
        assert not info["rates"][~active].any()
        assert (info["changed"] == changed).all() and (info["scored"] == active).all()
        assert (terminated, truncated) == (False, step == 7)
        stayed = env.active & ~env.new
        assert np.array_equal(observation["pilots"], np.where(stayed[:, None], np.eye(4)[action], 0))
        last = action
        paid = paid + changed.sum()
    assert paid > 10
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(action)


def test_still_users_with_no_price_give_the_static_games_network_and_score():
    options = {"scenario": "book", "ues": 12, "rrhs": 9, "max_pilots": 3, **UPLINK}
    live = make(**options, speeds_mps=0, stay_s=None, price=0)
    static = gymnasium.make("TPA-User-v2", **options)
    shown, _ = static.reset(options={"network": tpa_env.scenario("book", ues=12, rrhs=9).network(5, "train")})
    observation, _ = live.reset(options={"trace": 5})
    net = static.unwrapped.network
    rules = live.rules
    rng = np.random.default_rng(0)
    for _ in range(3):
        assert all(np.allclose(observation[key], shown[key], atol=1e-6) for key in ("beta", "correlation"))
        action = rng.integers(3, size=12)
        observation, reward, *_ = live.step(action)
        assert reward == pytest.approx(
            static.unwrapped.score(tpa_env.associate(net, rules, action)), rel=1e-6
        )


def test_actions_never_change_the_trace():
    env = make(**BUSY)
    runs = []
    for actions in (0, 1):
        env.reset(seed=3)
        observations, rewards, *_ = zip(*play(env, actions), strict=True)
        trace = [[shown[key] for key in ("beta", "active", "new")] for shown in observations]
        runs.append((trace, env.fading_seed))
        assert len(set(rewards)) == 8
    assert data_equivalence(*runs, exact=True)
    env.reset()
    assert not np.array_equal(env.observation()["beta"], env.reset(seed=3)[0]["beta"])


def test_snapshots_and_copies_go_on_alike():
    env = make(**BUSY)
    env.reset(seed=0)
    env.step(np.zeros(8, int))
    saved = env.snapshot()
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env)
    fresh = make(**BUSY)
    env.restore(saved)
    fresh.restore(saved)
    assert all(data_equivalence(play(other), expected, exact=True) for other in (env, fresh, *copies))
    with pytest.raises(TpaError, match="same options"):
        make(scenario="paper").restore(saved)


def test_memory_does_not_grow_with_the_horizon():
    def kept():
        gc.collect()
        return sum(type(item) in (Frame, Network) for item in gc.get_objects())

    before = kept()
    env = make(scenario="small", horizon=10**9)
    env.reset(seed=0)
    for _ in range(50):
        env.step(np.zeros(8, int))
    assert kept() - before <= 7


def test_a_file_is_a_trace_and_a_step_with_nobody_pays_nothing(tmp_path):
    stack = np.random.default_rng(0).uniform(1e-11, 1e-9, (3, 4, 5))
    stack[0, 1] = stack[1] = 0
    np.save(tmp_path / "walk.npy", stack)
    env = make(gains=tmp_path / "walk.npy", max_pilots=2, render_mode="rgb_array")
    env.reset(seed=0)
    rewards = [env.step([0, 1, 0, 1])[1]]
    assert env.active_network is None and env.render().ndim == 3
    rewards += [env.step([1, 1, 0, 0])[1] for _ in range(2)]
    expected = [0.0] * 3
    for step, beta, pilots in ((0, stack[0, [0, 2, 3]], [0, 0, 1]), (2, stack[2], [1, 1, 0, 0])):
        plan = tpa_env.associate(Network(beta), env.rules, pilots)
        expected[step] = tpa_env.score(Network(beta), env.rules, plan, physics=env.physics)
    assert rewards == pytest.approx(expected)


def test_a_holdout_divides_a_trace_in_time():
    steps = [random_network(step, 3, 4, no_path=0) for step in range(10)]
    env = make(scenario=steps, max_pilots=1, holdout=0.3, split="benchmark")
    env.reset(seed=0)
    assert (env.horizon, env.network.beta[0, 0]) == (3, steps[7].beta[0, 0])
    with pytest.raises(TpaError, match="not one stretch of time"):
        make(scenario=steps + steps[:1], max_pilots=1, holdout=0.3)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_runs_as_single_episodes_do_and_its_repeats_share_a_trace(mode):
    options = BUSY | {"horizon": 3}
    rng = np.random.default_rng(0)
    batch = gymnasium.make_vec("TPA-Live-v0", 4, repeats=2, autoreset_mode=mode, **options)
    singles = gymnasium.make_vec("TPA-Live-v0", 4, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(batch.reset(seed=7), singles.reset(seed=[7, 7, 8, 8]), exact=True)
    for _ in range(8):
        actions = rng.integers(4, size=(4, 8))
        assert data_equivalence(batch.step(actions)[:4], singles.step(actions)[:4], exact=True)
        first, twin, other, _ = batch.get_attr("active_network")
        assert first is twin is not other


def test_repeats_meet_again_after_a_partial_reset():
    single = make(**BUSY)
    traces = [single.reset(seed=0)[0]["beta"], *(single.reset()[0]["beta"] for _ in range(3))]
    batch = gymnasium.make_vec("TPA-Live-v0", 2, repeats=2, **BUSY)
    batch.reset(seed=0)
    second_only = {"reset_mask": np.array([False, True])}
    batch.reset(options=second_only)
    assert np.array_equal(batch.reset(options=second_only)[0]["beta"], [traces[0], traces[2]])
    with pytest.raises(TpaError, match="reset them together"):
        batch.reset(seed=1, options=second_only)
    assert np.array_equal(batch.reset()[0]["beta"], [traces[3], traces[3]])
    assert len(set(batch.get_attr("fading_seed"))) == 1


def test_a_batch_takes_a_trace_for_each_episode():
    expected = [make(**BUSY).reset(options={"trace": number})[0]["beta"] for number in (5, 3)]
    batch = gymnasium.make_vec("TPA-Live-v0", 2, **BUSY)
    assert np.array_equal(batch.reset(options={"trace": [5, 3]})[0]["beta"], expected)
    with pytest.raises(TpaError, match="the trace's number"):
        batch.reset(options={"trace": [1, -1]})
    assert np.array_equal(batch.envs[0].observation()["beta"], expected[0])
    assert not np.array_equal(batch.reset()[0]["beta"][0], expected[0])


def test_unseeded_repeats_share_a_trace_and_a_bad_action_costs_no_step():
    batch = gymnasium.make_vec("TPA-Live-v0", 2, repeats=2, **BUSY)
    assert np.array_equal(*batch.reset(seed=[None, None])[0]["beta"])
    with pytest.raises(TpaError, match="from 0 to 3"):
        batch.step([[0] * 8, [4] * 8])
    assert batch.get_attr("steps") == (0, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"price": 1.5}, "price must be a number from 0 to 1"),
        ({"horizon": 0}, "horizon must be a whole number"),
        ({"speeds_mps": (5, 1)}, "the highest speed in speeds_mps"),
        ({"speeds_mps": (1, 2, 3)}, "one speed, or the lowest and the highest"),
        ({"speeds_mps": "fast"}, "a speed in speeds_mps"),
        ({"stay_s": 0.5}, "at least one step"),
        ({"step_s": 20}, "a gap is 0 or at least one step of 20 s"),
        ({"prize": 0.1}, "did you mean 'price'"),
        ({"reward": "coverage"}, "give price=0"),
        ({"gains": np.ones((2, 2, 2))}, "for a stack in memory"),
        ({"observe": ["remaining"]}, "unknown observation key"),
        ({"scenario": [Network([[1e-9]])], "max_pilots": 1, "gap_s": 0}, "gap_s moves a scenario's UEs"),
        ({"scenario": [Network([[1e-9]])], "max_pilots": 1, "horizon": 2}, "has only 1 step"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(TpaError, match=cause):
        make(**options)


@pytest.mark.parametrize("action", [[0] * 7, [-1] * 8, [0.5] * 8, None, np.zeros((2, 4), int)])
def test_bad_actions_are_refused(action):
    env = make(**BUSY)
    env.reset(seed=0)
    with pytest.raises(TpaError, match="action"):
        env.step(action)
    assert env.steps == 0
