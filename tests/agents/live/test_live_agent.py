from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

import tpa_env
from agents.core.config import Config
from agents.core.shipped import SHIPPED
from agents.core.training import train
from agents.core.weights import new_model
from agents.live.curriculum import LiveCurriculum
from agents.live.search import change_cost, cheapest_pilots
from tpa_env import TpaError, make_live_policy

UPLINK = {"direction": "uplink", "processing": "p-mmse"}


def make(**options):
    env = gymnasium.make("TPA-Live-v0", split="validation", **options).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("price", [0, 0.2])
def test_the_search_finds_the_cheapest_pilots_of_small_cases(price):
    rng = np.random.default_rng(0)
    every = np.array(list(product(range(3), repeat=6)))
    for _ in range(10):
        cost = np.triu(rng.random((6, 6)), 1)
        last = rng.integers(-1, 3, 6)
        pilots = np.vstack([cheapest_pilots(cost + cost.T, last, change_cost(price), 3), every])
        shared = ((pilots[:, :, None] == pilots[:, None]) * cost).sum(axis=(1, 2))
        totals = shared - np.log(1 - price) * ((pilots != last) & (last >= 0)).sum(axis=1)
        assert totals[0] == pytest.approx(totals.min())


def test_the_costs_do_not_depend_on_how_ues_and_rrhs_are_numbered():
    model = new_model(Config.tuned("pair-q", environment={}))
    rng = np.random.default_rng(0)
    shown = make(scenario="book", ues=7, rrhs=12, stay_s=None, **UPLINK).observation()
    ues, rrhs = rng.permutation(7), rng.permutation(12)
    turned = shown["correlation"].reshape(7, 12, 2)[ues][:, rrhs].reshape(7, -1)
    other = shown | {"beta": shown["beta"][ues][:, rrhs], "correlation": turned}
    first, second = (model(model.inputs(each), 0.1).total().detach().numpy() for each in (shown, other))
    assert second == pytest.approx(first[ues][:, ues], rel=1e-4)


def test_a_run_learns_keeps_its_best_weights_and_is_a_policy(tmp_path):
    game = {"scenario": "small", "max_pilots": 3, "horizon": 10, "stay_s": 5, "gap_s": 2, **UPLINK}
    settings = {"steps": 320, "learning_rate": 0.02, "width": 16, "evaluations": 2, "validation_networks": 3}
    config = Config.tuned("pair-q", environment=game, **settings)

    def stop(row):
        if row["step"]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(config, tmp_path, on_row=stop)
    resumed = []
    ratios = [row["ratio"] for row in train(config, tmp_path, resume=True, on_row=resumed.append)]
    assert [row["step"] for row in resumed] == [320] and max(ratios) > ratios[0] + 0.03
    curriculum = LiveCurriculum(config)
    mine = curriculum.mean_rewards(make_live_policy(tmp_path))
    kept = curriculum.mean_rewards(make_live_policy("keep"))
    assert (mine / kept).mean() == pytest.approx(max(ratios))
    with pytest.raises(TpaError, match="seed = 0, not 1"):
        train(replace(config, seed=1), tmp_path, resume=True)


def test_a_run_of_the_other_kind_is_refused_with_the_way_to_use_it(tpa):
    with pytest.raises(TpaError, match="use tpa live"):
        tpa_env.make_policy(SHIPPED / "agent-live")
    with pytest.raises(TpaError, match=r"write resolve\(policy=.*agent-rl-uplink\)"):
        make_live_policy(SHIPPED / "agent-rl-uplink")
    assert tpa("train --init", SHIPPED / "agent-live").refused("live network")
    assert tpa("train --env TPA-Live-v0").refused("scripts.training.train_live")


def test_the_shipped_agent_beats_hysteresis_and_changes_less_at_a_higher_price():
    def play(name, price):
        env = make(scenario="book", price=price, **UPLINK)
        policy = make_live_policy(name)
        steps = [env.step(policy(env)) for _ in range(40)]
        _, rewards, _, _, infos = zip(*steps, strict=True)
        return np.mean(rewards), sum(info["changed"].sum() for info in infos)

    reward, changes = play("agent-live", 0.1)
    assert reward > play("hysteresis(db=8)", 0.1)[0]
    assert changes > play("agent-live", 0.3)[1]


def test_the_shipped_agent_plays_any_size_and_says_what_it_needs_to_see():
    agent = make_live_policy("agent-live")
    env = make(scenario="small", ues=2, rrhs=3, stay_s=2, gap_s=2)
    loads = set()
    for _ in range(20):
        action = agent(env)
        active = env.active
        assert len(set(action[active])) == active.sum()
        loads.add(active.sum())
        env.step(action)
    assert loads == {0, 1, 2}
    with pytest.raises(TpaError, match="needs 'correlation'"):
        agent(make(scenario="book", observe=["beta"], **UPLINK))


def test_too_many_ues_are_refused_before_any_pair_is_looked_at(monkeypatch):
    monkeypatch.setattr("agents.live.network.pair_features", lambda *arguments: pytest.fail("too late"))
    env = make(scenario="small", ues=1001, rrhs=2, stay_s=None)
    with pytest.raises(TpaError, match="up to 1,000 active UEs, not 1,001; use hysteresis"):
        make_live_policy("agent-live")(env)
