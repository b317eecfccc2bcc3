from itertools import permutations

import gymnasium
import numpy as np
import pytest

import tpa_env
from baselines.live import renamed
from scripts.suites.choose_live_options import PRICES, rewards
from tpa_env import Network, TpaError, make_live_policy


def run(policy, steps):
    env = gymnasium.make("TPA-Live-v0", scenario=[Network(1e-10 * np.array(s)) for s in steps], max_pilots=2)
    env.reset(seed=0)
    actions = []
    for _ in steps:
        actions.append(policy(env).tolist())
        env.step(actions[-1])
    return actions


# UE 2 arrives where UE 0 is the louder. Then UE 1 comes close: at RRH 0 it is 3 dB, then 10 dB, above UE 0.
STEPS = [
    [[4, 9, 1], [1, 1, 99], [0, 0, 0]],
    [[4, 9, 1], [1, 1, 99], [50, 1, 1]],
    [[4, 9, 1], [8, 1, 99], [50, 1, 1]],
    [[4, 9, 1], [40, 1, 99], [50, 1, 1]],
]


@pytest.mark.parametrize(
    ("policy", "pilots"), [("keep", [1, 1, 1]), ("hysteresis", [1, 1, 0]), ("hysteresis(db=2)", [1, 0, 0])]
)
def test_keep_and_hysteresis_by_hand(policy, pilots):
    actions = run(make_live_policy(policy), STEPS)
    assert [action[:2] for action in actions] == [[0, 1]] * 4
    assert [action[2] for action in actions[1:]] == pilots


def test_renaming_changes_the_fewest_ues():
    rng = np.random.default_rng(0)
    for _ in range(30):
        pilot, last = rng.integers(-1, 4, (2, 9))
        named = renamed(pilot, last, 4)
        assert np.array_equal(named[:, None] == named, pilot[:, None] == pilot)
        assert np.array_equal(named < 0, pilot < 0)
        best = max(((np.array([*p, -2])[pilot] == last).sum()) for p in permutations(range(4)))
        assert ((named == last) & (last >= 0)).sum() == best


@pytest.mark.parametrize("name", ["scalable", "greedy"])
def test_resolve_takes_its_policys_sharing_on_time_and_else_keeps(name):
    env = gymnasium.make("TPA-Live-v0", scenario="small", stay_s=5, gap_s=2, speeds_mps=30).unwrapped
    policy = make_live_policy("resolve", policy=name, every=3)
    keep = make_live_policy("keep")
    env.reset(seed=0)
    for step in range(7):
        action = policy(env)
        net = env.active_network
        if step % 3:
            assert np.array_equal(action, keep(env))
        else:
            plan = tpa_env.make_policy(name, physics=env.physics).solve(net, env.rules, seed=step)
            served = plan.links.any(axis=1)
            own = plan.link_pilot[np.arange(net.ues), (net.beta * plan.links).argmax(axis=1)][served]
            taken = action[env.active][served]
            assert np.array_equal(taken[:, None] == taken, own[:, None] == own)
        env.step(action)


def test_a_users_function_takes_options():
    assert run(make_live_policy(lambda env, pilot: np.full(3, pilot), pilot=1), STEPS[:1]) == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("hysterisis", "did you mean 'hysteresis'"),
        ("hysteresis(db=-1)", "db must be a number"),
        ("hysteresis(dB=3)", "unknown option of hysteresis"),
        ("scalable", r"write resolve\(policy=scalable\)"),
        (lambda net, rules: 0, "makes static plans"),
        ("resolve", "needs the option policy"),
        ("resolve(policy=scalable, evry=2)", "unknown option of scalable 'evry'"),
        ("resolve(policy=keep)", "keep is a policy for the live network"),
        ("resolve(policy=local-search(effort=0))", "options beside it"),
        (3, "not a live policy"),
    ],
)
def test_a_bad_policy_is_refused(spec, cause):
    with pytest.raises(TpaError, match=cause):
        make_live_policy(spec)


def test_the_script_that_chooses_options_gives_each_prices_reward():
    options = {"scenario": "small", "horizon": 6, "speeds_mps": 30}
    env = gymnasium.make("TPA-Live-v0", price=PRICES[2], split="validation", **options).unwrapped
    env.reset(seed=1, options={"trace": 1})
    played = np.mean([env.step(make_live_policy("hysteresis(db=0)")(env))[1] for _ in range(6)])
    free, _, dear = rewards(["keep", "hysteresis(db=0)"], 1, **options)[1]
    assert free > dear == pytest.approx(played)


@pytest.mark.parametrize("reward", [None, "min_rate", np.median])
def test_resolve_tells_its_policy_a_reward_that_was_given(reward):
    told = []

    def static(net, rules, objective="sum_rate"):
        told.append(objective)
        return np.zeros(net.ues, int)

    given = {} if reward is None else {"reward": reward}
    env = gymnasium.make("TPA-Live-v0", scenario="small", **given).unwrapped
    env.reset(seed=0)
    make_live_policy("resolve", policy=static)(env)
    assert told == [reward or "sum_rate"]
