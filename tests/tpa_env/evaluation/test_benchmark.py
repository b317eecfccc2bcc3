import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numba.core.compiler_lock import global_compiler_lock

import tpa_env
from tpa_env import Assignment, Physics, Rules, TpaError, benchmark, load_results
from tpa_env.evaluation import statistics
from tpa_env.evaluation.suite import tracks
from tpa_env.report.tables import sheets

SMALL = tpa_env.scenario("small")
QUICK = {"scenario": "small", "networks": 4, "realizations": 16}


def test_every_policy_meets_the_same_networks_and_fading():
    results = benchmark(["greedy", "semi-random"], seed=5, power="sqrt", **QUICK)
    assert len(results.rates) == 2 * 4 * 8
    for (policy, number), rows in results.rates.groupby(["policy", "network"]):
        net = SMALL.network(number)
        plan = tpa_env.make_policy(policy).solve(net, SMALL.rules, number)
        np.testing.assert_array_equal(rows["rate"], tpa_env.rates(net, plan, "ergodic", "sqrt", 16, number))


def test_the_physics_reaches_the_rates_the_policies_and_the_yardstick():
    physics, received = Physics(direction="uplink", processing="p-mmse", realizations=16), []

    def listening(net, rules, physics):
        received.append(physics)
        return [0] * net.ues

    results = benchmark([listening, "scalable"], "small", networks=2, physics=physics)
    real, clean = [], []
    for number in range(2):
        scorer = tpa_env.Scorer(net := SMALL.network(number), physics=physics, seed=number)
        plan = tpa_env.make_policy("scalable").solve(net, SMALL.rules, number)
        real.append(scorer.rates(plan))
        clean.append(scorer.uncontaminated(plan))
    np.testing.assert_array_equal(results.rates.query("policy == 'scalable'")["rate"], np.ravel(real))
    assert received == [physics] * 2 and set(results.table()["physics"]) == {str(physics)}
    mark = results.yardstick(0, "sum_rate")
    assert mark.policy == "scalable" and mark.ratio.value == pytest.approx(np.sum(clean) / np.sum(real))
    with pytest.raises(TpaError, match="not both"):
        benchmark(["scalable"], physics=physics, power="full")


def test_no_policy_affects_another(tmp_path):
    def vandal(net, rules, physics):
        plan = tpa_env.assign_links(net, rules, [0] * net.ues)
        net.beta.flags.writeable = net.link_order.flags.writeable = True
        net.beta[0], net.link_order[:] = 0, 0
        net.beta, net.antennas = net.beta * 100, 3
        vars(net.radio)["frame"], vars(rules)["max_pilots"], vars(physics)["realizations"] = 5, 1, 1
        np.seterr(all="raise")
        os.chdir(tmp_path)
        return plan

    policies, nets = {"vandal": vandal, "honest": lambda net, rules: [0] * net.ues}, [SMALL.network(0)]
    rates = benchmark(policies | {"greedy": "greedy"}, nets, realizations=16).rates["rate"].to_numpy()
    alone = benchmark(["greedy"], [SMALL.network(0)], realizations=16).rates["rate"]
    assert list(rates[:8]) == list(rates[8:16]) and list(rates[16:]) == list(alone)
    assert nets[0].fingerprint() == SMALL.network(0).fingerprint() and np.geterr()["under"] == "ignore"
    assert not tmp_path.samefile(".")


@pytest.mark.parametrize("gap", [None, np.inf, np.nan, "unknown", [0.1]])
def test_a_gap_that_is_no_figure_is_unknown(gap):
    def remarking(net, rules):
        plan = tpa_env.assign_links(net, rules, [0] * net.ues)
        plan.info |= {"gap": gap, "refused_share": gap}
        return plan

    row = benchmark([remarking], **QUICK).table().iloc[0]
    assert row["scored"] == 4 and np.isnan(row["gap"])


def test_compiling_is_not_on_the_clock(monkeypatch):
    now = [0.0]
    clocks = SimpleNamespace(perf_counter=lambda: now[0], process_time=lambda: now[0] / 2)
    monkeypatch.setattr("tpa_env.evaluation.stopwatch.time", clocks)

    def compiling(net, rules):
        now[0] += 2
        with global_compiler_lock, global_compiler_lock:
            now[0] += 100
        now[0] += 1
        return [0] * net.ues

    assert (
        benchmark([compiling], **QUICK).solves[["seconds", "cpu_seconds"]].values.tolist() == [[3, 1.5]] * 4
    )


def test_the_table_follows_from_the_rates():
    results = benchmark(["greedy", "scalable"], rules=Rules(2), **QUICK)
    mine, theirs = results.rates["rate"].to_numpy().reshape(2, 4, 8)
    fair, rival = (np.exp(np.log(rates + 0.01).mean(axis=1)) for rates in (mine, theirs))
    row = results.table().set_index("policy").loc["greedy"]
    expected = {
        "fair_rate": fair.mean(),
        "sum_rate": mine.sum() / 4,
        "p10_rate": np.percentile(mine, 10),
        "unserved": (mine == 0).sum() / 4,
        "ratio": fair.mean() / rival.mean(),
        "wins": (fair > rival).mean(),
    }
    assert dict(row[list(expected)]) == pytest.approx(expected) and row["unserved"] > 0


def test_the_interval_is_paired_and_as_wide_as_theory_says():
    rng = np.random.default_rng(0)
    base, noise = rng.uniform(1, 3, 400), rng.normal(0, 0.02, 400)
    found = statistics.paired_ratio(1.1 * base + noise, base)
    assert found.low < 1.1 < found.high
    assert found.high - found.low == pytest.approx(2 * 1.96 * 0.02 / 20 / 2, rel=0.15)


@pytest.mark.parametrize("networks", [2, 3, 5, 10, 40])
def test_the_interval_covers_the_true_ratio_95_times_in_100(networks):
    rng = np.random.default_rng(networks)
    reference = rng.lognormal(0, 0.15, (3000, networks))
    scores = reference * rng.normal(1.1, 0.05, reference.shape)
    _, low, high = np.transpose(list(map(statistics.paired_ratio, scores, reference)))
    assert np.mean((low < 1.1) & (high > 1.1)) == pytest.approx(0.95, abs=0.015)


def test_over_a_constant_reference_the_interval_is_students():
    scores = np.array([2.0, 2.3, 3.1])
    expected = scipy.stats.ttest_1samp(scores / 2, 0).confidence_interval()
    assert statistics.paired_ratio(scores, [2, 2, 2])[1:] == pytest.approx(expected)
    assert np.isnan(statistics.paired_ratio([2], [1]).low)


def test_failures_illegal_plans_and_limits_are_shown_and_the_rest_goes_on():
    def cheat(net, rules):
        return Assignment.from_links(np.zeros(net.shape, int))

    def flaky(net, rules, seed):
        return [1 // seed] * net.ues

    policies = {"cheat": cheat, "flaky": flaky, "hasty": "smwim(node_limit=1)", "greedy": "greedy"}
    table = benchmark(policies, **QUICK).table().set_index("policy")
    assert list(table.index[2:]) == ["flaky", "cheat"]
    assert table.loc["cheat", "illegal"] == 4 and np.isnan(table.loc["cheat", "fair_rate"])
    assert table.loc["flaky", "failed"] == 1 and "ZeroDivisionError" in table.loc["flaky", "message"]
    assert table.loc["hasty", "hit_limit"] > 0 and table.loc["hasty", "gap"] > 0


def test_the_table_says_when_the_reference_leaves_networks_out():
    def flaky(net, rules, seed):
        return [1 // seed] * net.ues

    results = benchmark([flaky, "greedy"], **QUICK)
    table, rates = results.table(reference="flaky"), results.solves.query("network > 0")["fair_rate"]
    assert list(table["compared"]) == [3, 3] and table["ratio"][0] == rates[3:].sum() / rates[:3].sum()
    (sheet,), (whole,) = sheets(results, table), sheets(results, results.table(reference="greedy"))
    assert sheet.rows[0][2].endswith("on 3 of 4 networks") and "its own on 3 of 4" in str(sheet.notes)
    assert "flaky has no plan on some" in str(sheet.notes) and "no plan on some" not in str(whole.notes)


def test_an_interrupted_sweep_resumes_and_repeats_no_solve(tmp_path):
    calls = []

    def counted(net, rules, seed):
        calls.append(seed)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return np.arange(net.ues) % 4

    with pytest.raises(KeyboardInterrupt):
        benchmark([counted], out=tmp_path, **QUICK)
    assert len(load_results(tmp_path).solves) == 2
    with (tmp_path / "records.jsonl").open("a") as file:
        file.write('{"network": 2, "sett')
    resumed = benchmark([counted], out=tmp_path, reuse=True, **QUICK)
    assert calls == [0, 1, 2, 2, 3]
    pd.testing.assert_frame_equal(resumed.rates, benchmark([counted], **QUICK).rates)


@pytest.mark.parametrize(
    "change",
    [
        {"power": "sqrt"},
        {"rules": Rules(3)},
        {"seed": 1},
        {"direction": "uplink"},
        {"scenario": tpa_env.scenario("small", antennas=2)},
    ],
)
def test_resuming_with_other_settings_is_refused_and_loses_nothing(tmp_path, change):
    before = benchmark(["greedy"], out=tmp_path, **QUICK).rates
    with pytest.raises(TpaError, match="other settings"):
        benchmark(["greedy"], out=tmp_path, **QUICK | change)
    assert load_results(tmp_path).rates.equals(before)
    assert not benchmark(["greedy"], out=tmp_path, overwrite=True, **QUICK | change).rates.equals(before)
    assert load_results(tmp_path / "replaced-1").rates.equals(before)


def test_the_second_suite_is_frozen_and_each_of_its_entries_can_be_made():
    found = {
        name: (sweep.fingerprint(), sweep.physics.realizations, str(sweep.physics), sweep.rules)
        for name, sweep in tracks("tpa-v2").items()
    }
    down, up = "downlink mr, ergodic rate, {} power", "uplink p-mmse, ergodic rate, full power"
    assert found == {
        "paper": ("5725c38d2113434a", 400, down.format("proportional"), (Rules(10),)),
        "paper-fair": ("28745a69802234f0", 200, down.format("fair"), (Rules(10),)),
        "paper-uplink": ("c1267b04861f6114", 200, up, (Rules(10),)),
        "book": ("1aa56b844bec7a2c", 128, up, (Rules(10),)),
        "crowd": ("709cd6036670c5cd", 96, up, (Rules(10),)),
        "munich": ("768c23b0121ccc80", 200, up, (Rules(10),)),
    }


def test_the_third_suite_adds_the_papers_problem_and_keeps_the_other_tracks_on_more_networks():
    new, old = tracks("tpa-v3"), tracks("tpa-v2", ["scalable"])
    assert {name: len(sweep.numbers) for name, sweep in new.items()} == dict.fromkeys(
        ["coverage", "weight", *old], 100
    ) | {"paper": 150, "munich": 20}
    for name, sweep in old.items():
        assert (new[name].physics, new[name].rules) == (sweep.physics, sweep.rules)
        assert new[name].fingerprint(sweep.numbers) == sweep.fingerprint()
    assert new["coverage"].rules == new["weight"].rules == (Rules(10, 0.2, 1, None, True),)


def test_the_suites_networks_have_not_changed():
    frozen = {
        "paper-10": "9d7b39cb89a0bc09",
        "paper-20-sqrt": "83d7e573b3d5f5f3",
        "small": "1389d8f9c20f0f7a",
    }
    found = tracks("tpa-v1", ["greedy"])
    assert {name: sweep.fingerprint() for name, sweep in found.items()} == frozen
    assert [sweep.rules for sweep in found.values()] == [
        (Rules(10),),
        (Rules(20),),
        (Rules(4, kappa_u=8),),
    ]
