from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

import tpa_env
from agents.interfaces import change_cost
from agents.live import LiveConfig
from agents.networks.live_pairs import cheapest
from agents.runs.live import train_live, validation_rewards
from tpa_env import TpaError, make_live_policy

UPLINK = {"direction": "uplink", "processing": "p-mmse"}


def make(**options):
    env = gymnasium.make("TPA-Live-v0", split="validation", **options).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("price", [0, 0.2])
def test_the_search_finds_the_cheapest_pilots_of_small_cases(price):
    rng, every = np.random.default_rng(0), np.array(list(product(range(3), repeat=6)))
    for _ in range(10):
        cost, last = np.triu(rng.random((6, 6)), 1), rng.integers(-1, 3, 6)
        pilots = np.vstack([cheapest(cost + cost.T, last, change_cost(price), 3), every])
        shared = ((pilots[:, :, None] == pilots[:, None]) * cost).sum(axis=(1, 2))
        totals = shared - np.log(1 - price) * ((pilots != last) & (last >= 0)).sum(axis=1)
        assert totals[0] == pytest.approx(totals.min())


def test_the_costs_do_not_depend_on_how_ues_and_rrhs_are_numbered():
    model, rng = LiveConfig().new_model(), np.random.default_rng(0)
    shown = make(scenario="book", ues=7, rrhs=12, stay_s=None, **UPLINK).observation()
    ues, rrhs = rng.permutation(7), rng.permutation(12)
    turned = shown["correlation"].reshape(7, 12, 2)[ues][:, rrhs].reshape(7, -1)
    other = shown | {"beta": shown["beta"][ues][:, rrhs], "correlation": turned}
    first, second = (model(model.inputs(each), 0.1).total().detach().numpy() for each in (shown, other))
    assert second == pytest.approx(first[ues][:, ues], rel=1e-4)


def test_a_run_learns_keeps_its_best_weights_and_is_a_policy(tmp_path):
    game = {"scenario": "small", "max_pilots": 3, "horizon": 10, "stay_s": 5, "gap_s": 2, **UPLINK}
    config = LiveConfig(game, steps=320, learning_rate=0.02, width=16, evaluations=2, validation_traces=3)

    def stop(row):
        if row["step"]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_live(config, tmp_path, stop)
    resumed = []
    ratios = [row["ratio"] for row in train_live(config, tmp_path, resumed.append)]
    assert [row["step"] for row in resumed] == [320] and max(ratios) > ratios[0] + 0.03
    mine, kept = (validation_rewards(config, make_live_policy(name)) for name in (tmp_path, "keep"))
    assert (mine / kept).mean() == pytest.approx(max(ratios))
    with pytest.raises(TpaError, match="other settings"):
        train_live(replace(config, seed=1), tmp_path)
    with pytest.raises(TpaError, match="tpa-run"):
        tpa_env.make_policy(tmp_path)


def test_the_shipped_agent_beats_hysteresis_and_changes_less_at_a_higher_price():
    def play(name, price):
        env, policy = make(scenario="book", price=price, **UPLINK), make_live_policy(name)
        steps = [env.step(policy(env)) for _ in range(40)]
        return np.mean([step[1] for step in steps]), sum(step[4]["changed"].sum() for step in steps)

    reward, changes = play("agent-live", 0.1)
    assert reward > play("hysteresis(db=8)", 0.1)[0]
    assert changes > play("agent-live", 0.3)[1]


def test_the_shipped_agent_plays_any_size_and_says_what_it_needs_to_see():
    agent, env = make_live_policy("agent-live"), make(scenario="small", ues=2, rrhs=3, stay_s=2, gap_s=2)
    loads = set()
    for _ in range(20):
        action, active = agent(env), env.active
        assert len(set(action[active])) == active.sum()
        loads.add(active.sum())
        env.step(action)
    assert loads == {0, 1, 2}
    with pytest.raises(TpaError, match="needs 'correlation'"):
        agent(make(scenario="book", observe=["beta"], **UPLINK))
