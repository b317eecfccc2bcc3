from pathlib import Path

import gymnasium
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import tpa_env
from tests.helpers import DATA

BUSY = "live --scenario small --stay-s 8 --gap-s 2 --step-s 2 --speeds-mps 5,20 --horizon 6 --out run"
MINE = """
def roll(env, by=1):
    return [(k + by * env.steps) % 4 for k in range(8)]

def peek(env):
    env.step([0] * 8)
    return [0] * 8

def late(env):
    return [0] * 8 if env.steps < 2 else 1 / 0
"""


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("tpa_env.report.live_page._figures", lambda *arguments: [])


def episode(name, trace, price):
    options = {"stay_s": 8, "gap_s": 2, "step_s": 2, "speeds_mps": (5, 20), "horizon": 6, "price": price}
    env = gymnasium.make("TPA-Live-v0", scenario="small", split="benchmark", **options).unwrapped
    env.reset(seed=trace, options={"trace": trace})
    steps = [env.step(tpa_env.make_live_policy(name)(env)) for _ in range(6)]
    rates = np.concatenate([step[4]["rates"][step[4]["scored"]] for step in steps])
    return np.mean([step[1] for step in steps]), sum(step[4]["changed"].sum() for step in steps), rates


def test_the_table_has_what_stepping_the_environment_gives(tpa, no_figures):
    table = tpa(f"{BUSY} --policy keep,hysteresis(db=1) --traces 3 --seed 4 --price 0,0.5 --json").json[
        "table"
    ]
    row = next(row for row in table if (row["policy"], row["price"]) == ("hysteresis(db=1)", 0.5))
    rewards, changes, rates = zip(*(episode(row["policy"], trace, 0.5) for trace in (4, 5, 6)), strict=True)
    kept, rates = np.array([episode("keep", trace, 0.5)[0] for trace in (4, 5, 6)]), np.concatenate(rates)
    ratio = np.mean(rewards) / kept.mean()
    interval = stats.ttest_1samp((rewards - ratio * kept) / kept.mean() + ratio, 1).confidence_interval()
    assert len(table) == 4 and sum(changes) > 0
    assert [row[key] for key in ("reward", "ratio", "low", "high")] == pytest.approx(
        [np.mean(rewards), ratio, *interval]
    )
    assert row["changes_per_minute"] == pytest.approx(sum(changes) / (len(rates) * 2 / 60))
    assert row["p10_rate"] == pytest.approx(np.percentile(rates, 10), abs=1e-5)


def test_a_second_run_reuses_the_first_and_other_settings_are_refused(tpa, no_figures):
    first = tpa(f"{BUSY} --policy keep --traces 2 --json").json["table"]
    again = tpa(f"{BUSY} --policy keep,resolve(policy=scalable,every=2) --traces 2")
    assert "Reused 2 of 4" in again.err
    assert tpa(f"{BUSY} --traces 2 --association largest").refused(
        "(association: strongest then, largest now)"
    )
    assert tpa("benchmark --scenario small --policy scalable --networks 2 --out run").refused(
        "other settings"
    )
    reported = tpa("report run --json").json["table"]
    assert len(reported) == 2 and first[0] in reported
    assert tpa("report run --objective min_rate").refused("tpa live --reward min_rate")


def test_a_users_functions_run_or_fail_alone_and_the_report_is_whole(tpa):
    Path("mine.py").write_text(MINE)
    outcome = tpa(f"{BUSY} --traces 2 --policy keep,mine.py:roll(by=2),mine.py:peek,mine.py:late")
    assert "must not step or reset" in outcome.out and "ZeroDivisionError" in outcome.out
    results = tpa_env.load_results("run")
    steps = results.steps[results.steps["policy"] == "mine.py:roll(by=2)"]
    assert len(steps) == 12 and steps["changes"].sum() > 20 and len(results.rates) == 2 * steps["ues"].sum()
    assert Image.open("run/map.gif").n_frames == 6
    assert Path("run/report.html").read_text().count("<img") == 4


def test_a_report_never_ranks_by_another_objective_than_it_was_asked_for(tpa, no_figures):
    tpa(f"{BUSY} --traces 1 --policy keep --reward sum_rate")
    assert tpa("report run --objective sum_rate").code == 0
    assert tpa("report run --objective fair_rate").refused("rank by their reward, sum_rate")


def test_a_network_that_was_trained_on_is_found_in_any_step(tpa, no_figures):
    np.save("walk.npy", np.random.default_rng(0).uniform(1e-11, 1e-9, (6, 3, 4)))
    Path("met.py").write_text(
        "import tpa_env.extend\n"
        "def policy(env):\n    return [0, 1, 0]\n"
        "policy.trained_on = tpa_env.extend.TrainedOn.of([tpa_env.load_networks('walk.npy')[5]])\n"
    )
    shown = tpa("live --gains walk.npy --horizon 3 --pilots 2 --policy met.py:policy --out run")
    assert "trained or validated on 1 of these 2 traces" in shown.out
    assert tpa_env.load_results("run").settings["sweep"]["trained_on"]["met.py:policy"]["networks"] == [1]


def test_a_static_run_is_pointed_to_resolve(tpa):
    assert tpa("live --scenario small --policy", DATA / "stored" / "v1" / "ppo").refused("resolve(policy=")


def test_a_stack_is_cut_into_traces(tpa, no_figures):
    stack = np.random.default_rng(0).uniform(1e-11, 1e-9, (5, 3, 4))
    stack[2, 0] = 0
    np.save("walk.npy", stack)
    assert tpa("live --gains walk.npy --horizon 2 --pilots 2 --policy keep --out run").code == 0
    assert tpa_env.load_results("run").steps["ues"].tolist() == [3, 3, 2, 3]
    assert tpa("live --gains walk.npy --horizon 2 --traces 3").refused("a shorter --horizon gives more")
    stack[3, 1, 1] *= 2
    np.save("walk.npy", stack)
    changed = tpa("live --gains walk.npy --horizon 2 --pilots 2 --policy keep --out run")
    assert changed.code and "other settings (network_digest" in changed.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--price 0.1,dear", "price must be a number"),
        ("--speeds-mps 1,2,3", "the lowest and the highest"),
        ("--policy scalable", "resolve(policy=scalable)"),
        ("--policy kep", "did you mean 'keep'"),
        ("--reference best-published", "unknown reference policy"),
        ("--horizon 1000000000", "past the limit"),
    ],
)
def test_bad_flags_are_refused(tpa, flags, cause):
    assert tpa(f"live --scenario small {flags}").refused(cause)
    assert not Path("results").exists()


def test_stored_results_open():
    table = tpa_env.load_results(DATA / "stored" / "live-v1" / "results").table()
    assert sorted(table["policy"]) == ["hysteresis", "keep"] and table["scored"].tolist() == [2, 2]
