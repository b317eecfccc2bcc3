"""`restore` goes on as the episode would have, or refuses."""

import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest

import tpa_env
from tests.helpers import random_network
from tests.tpa_env.envs.steps import finish
from tpa_env import Physics, TpaError

STACK = [random_network(step, 8, 4, no_path=0) for step in range(4)]


def started(env_id, **options):
    env = gymnasium.make(env_id, **{"scenario": "small", "max_pilots": 4} | options).unwrapped
    env.reset(seed=0)
    return env


def less_cost(rates, plan, cost):
    return rates.sum() - cost * plan.links.sum()


def costing(cost):
    return lambda rates, plan: less_cost(rates, plan, cost)


def linking(name):
    return lambda net, rules, pilots: tpa_env.associate(net, rules, pilots, name)


def powering(watts):
    return Physics(method="surrogate", power=lambda net, plan: watts * plan.links)


class Costly:
    def __init__(self, cost):
        self.cost = np.array([cost])

    def __call__(self, rates, plan):
        return less_cost(rates, plan, self.cost)


@pytest.mark.parametrize("env_id", ["TPA-User-v2", "TPA-Live-v0"])
@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        ("reward", "weight", "coverage"),
        ("reward", "fair_rate", "min_rate"),
        ("reward", lambda rates: rates.max(), lambda rates: rates.min()),
        ("reward", np.max, np.min),
        ("reward", costing(0.1), costing(0.2)),
        ("reward", partial(less_cost, cost=0.1), partial(less_cost, cost=0.2)),
        ("reward", Costly(0.1), Costly(0.2)),
        ("association", "strongest", "largest"),
        ("association", linking("strongest"), linking("largest")),
        ("physics", Physics(realizations=8), Physics(realizations=16)),
        ("physics", powering(0.01), powering(0.02)),
    ],
)
def test_a_snapshot_from_other_options_is_refused_by_name(env_id, name, ours, theirs):
    common = {"price": 0} if env_id == "TPA-Live-v0" else {"dense": True}
    saved = started(env_id, **common, **{name: theirs}).snapshot()
    with pytest.raises(TpaError, match=f"these differ: {name}$"):
        started(env_id, **common, **{name: ours}).restore(saved)
    started(env_id, **common, **{name: theirs}).restore(pickle.loads(pickle.dumps(saved)))


@pytest.mark.parametrize(
    ("env_id", "ours", "theirs", "name"),
    [
        ("TPA-User-v2", {}, {"serve_all": False}, "serve_all"),
        ("TPA-Link-v2", {}, {"one_pilot": True}, "one_pilot"),
        ("TPA-Live-v0", {}, {"side_m": 100}, "scenario"),
        ("TPA-Live-v0", {}, {"shadowing_db": 2}, "scenario"),
        ("TPA-Live-v0", {}, {"split": "validation"}, "split"),
        ("TPA-Live-v0", {}, {"speeds_mps": 0}, "speeds_mps"),
        ("TPA-Live-v0", {}, {"price": 0.5}, "price"),
        ("TPA-Live-v0", {"scenario": STACK}, {"scenario": [*STACK[:3], STACK[0]]}, "scenario"),
        ("TPA-Live-v0", {"scenario": STACK}, {"scenario": STACK, "horizon": 2}, "horizon"),
    ],
)
def test_so_is_one_from_another_game_or_trace(env_id, ours, theirs, name):
    with pytest.raises(TpaError, match=f"these differ: {name}$"):
        started(env_id, **ours).restore(started(env_id, **theirs).snapshot())


def test_a_snapshot_of_the_other_kind_is_refused():
    static = started("TPA-User-v2")
    live = started("TPA-Live-v0")
    for env, saved in [(static, live.snapshot()), (live, static.snapshot()), (live, None)]:
        with pytest.raises(TpaError, match=r"what snapshot\(\) returned"):
            env.restore(saved)


def test_equal_options_that_were_made_apart_pay_the_true_score():
    first = started("TPA-User-v2", reward=costing(0.1), dense=True, density=1)
    second = started(
        "TPA-User-v2", reward=costing(0.1), dense=True, density=1.0, physics=Physics(method="surrogate")
    )
    second.reset(seed=1)
    first.step(0)
    second.restore(first.snapshot())
    last = finish(second)[-1]
    rates = tpa_env.rates(first.network, second.assignment, physics=first.physics)
    assert last.info["score"] == pytest.approx(less_cost(rates, second.assignment, 0.1))


def test_editing_a_live_snapshot_does_not_dodge_the_price():
    editor = started("TPA-Live-v0", stay_s=None, price=0.5, observe=["rates"])
    free = started("TPA-Live-v0", stay_s=None, price=0, reward="sum_rate")
    editor.step([0] * 8)
    free.step([0] * 8)
    saved = editor.snapshot()
    action = saved.pilots
    action[:] = 1
    saved.rates[:] = 0
    assert editor.observation()["rates"].all()
    *_, info = editor.step(action)
    *_, unpriced = free.step(action)
    assert info["changed"].all()
    assert info["rates"] == pytest.approx(0.5 * unpriced["rates"])

    for frame in (saved.frame, pickle.loads(pickle.dumps(saved)).frame):
        assert not any(array.flags.writeable for array in (frame.active, frame.new, *frame.hidden))
