"""An environment that is given a task plays that task's game."""

import gymnasium
import numpy as np
import pytest

import tpa_env
from tests.helpers import IDS, IDS_V1, IDS_V2, masked_action
from tpa_env import Physics, Rules, Task, TpaError

INDUCED = Task("small", rules=Rules(3, 0.3, 1, None, True), objective="coverage")
UPLINK = Task("small", physics=Physics(direction="uplink", realizations=16), objective="min_rate")


def episode(env, seed=0):
    env.reset(seed=seed)
    rng = np.random.default_rng(seed)
    paid = 0
    over = False
    while not over:
        _, reward, over, _, _ = env.step(masked_action(env, rng))
        paid += reward
    return paid


@pytest.mark.parametrize("env_id", [*IDS, *IDS_V1, *IDS_V2])
def test_the_return_is_the_tasks_score(env_id):
    env = gymnasium.make(env_id, task=INDUCED)
    paid = episode(env)
    assert 0 < paid == pytest.approx(INDUCED.score(env.unwrapped.network, env.unwrapped.assignment))


def test_a_track_is_the_game_that_its_options_spell_out():
    spelled = {"rules": Rules(10, 0.2, 1, None, True), "reward": "coverage", "association": "induced"}
    assert episode(gymnasium.make("TPA-User-v2", task="tpa-v3/coverage")) == episode(
        gymnasium.make("TPA-User-v2", split="train", **spelled)
    )
    batches = [
        gymnasium.make_vec("TPA-User-v2", 2, **given) for given in ({"task": "tpa-v3/coverage"}, spelled)
    ]
    first, second = (batch.reset(seed=1)[0] for batch in batches)
    assert all(np.array_equal(first[key], second[key]) for key in second)


@pytest.mark.filterwarnings("error")
def test_no_benchmark_network_is_played():
    task = tpa_env.task("tpa-v3/munich")
    env = gymnasium.make("TPA-User-v2", task=task).unwrapped
    env.reset(seed=0)
    assert env.network.fingerprint() not in {task.network(n, "benchmark").fingerprint() for n in range(20)}
    with pytest.raises(TpaError, match="never plays the benchmark networks"):
        gymnasium.make("TPA-User-v2", task=task, split="benchmark")


def test_it_pays_the_quick_rate_unless_the_tasks_own_is_named():
    def physics(**given):
        return gymnasium.make("TPA-User-v2", task=UPLINK, **given).unwrapped.physics

    quick = UPLINK.physics.quick()
    assert physics() == physics(method="surrogate") == physics(physics=quick, direction="uplink") == quick
    assert physics(method="ergodic") == physics(physics=UPLINK.physics) == UPLINK.physics != quick


@pytest.mark.parametrize("task", [INDUCED, UPLINK])
def test_the_live_network_takes_one(task):
    env = gymnasium.make("TPA-Live-v0", task=task, horizon=2, stay_s=None).unwrapped
    env.reset(seed=0)
    action = np.arange(8) % 3
    expected = tpa_env.score(env.network, task.rules, env.plan(action), task.objective, physics=env.physics)
    assert env.association == task.association and env.step(action)[1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("env_id", ["TPA-User-v2", "TPA-Live-v0"])
@pytest.mark.parametrize(
    "given",
    [
        {"max_pilots": 9},
        {"kappa": None},
        {"reward": "sum_rate"},
        {"ues": 9},
        {"scale": 2},
        {"method": "uatf"},
        {"gains": "munich"},
        {"scenario": "paper"},
    ],
    ids=str,
)
def test_an_option_that_contradicts_it_is_named(env_id, given):
    with pytest.raises(TpaError, match=f"{next(iter(given))}.* contradicts|takes no parameter scale"):
        gymnasium.make(env_id, task=UPLINK, **given)


def test_a_player_meets_the_game_that_it_trained_in():
    @tpa_env.plays("TPA-User-v2")
    def first_allowed(observation, mask):
        return mask.argmax()

    net = INDUCED.network(0, "train")
    env = gymnasium.make("TPA-User-v2", task=INDUCED).unwrapped
    env.reset(options={"network": net})
    while not env.step(env.action_masks().argmax())[2]:
        pass
    told, untold = (tpa_env.make_policy(first_allowed, task=task) for task in (INDUCED, None))
    assert told.solve(net, INDUCED.rules) == env.assignment != untold.solve(net, INDUCED.rules)
