"""A user's function ranks plans, as it rewards them."""

from pathlib import Path

import numpy as np
import pytest

import tpa_env
from tpa_env import Task, TpaError, benchmark, load_results, make_policy
from tpa_env.report.tables import sheets

QUICK = {"scenario": "small", "networks": 3, "method": "uatf"}
SOURCE = """
import pathlib
pathlib.Path("imported").touch()

def satisfied(rates):
    return float((rates >= 1).mean())
"""


def satisfied(rates):
    return (rates >= 1).mean()


def test_it_ranks_and_its_scores_are_those_of_the_rates():
    results = benchmark(["greedy", "scalable"], objective=satisfied, **QUICK)
    expected = (results.rates["rate"] >= 1).groupby(results.rates["policy"]).mean()
    table = results.table()
    assert dict(table.set_index("policy")["score"]) == pytest.approx(dict(expected))
    assert table["score"].is_monotonic_decreasing and 0 < expected.min() < expected.max()
    assert sheets(results, table)[0].header[1] == "satisfied"
    assert results.table("satisfied").equals(table)
    assert list(results.table("sum_rate")["score"]) == list(results.table("sum_rate")["sum_rate"])


def test_score_and_a_task_take_it_with_any_of_a_rewards_parameters():
    task = Task("small", objective=lambda plan, rules: plan.pilots_used / rules.max_pilots)
    net = task.network(0, "train")
    plan = make_policy("scalable").solve(net, tpa_env.Rules(2, kappa_u=8))
    assert task.score(net, plan) == 0.5
    assert tpa_env.score(net, task.rules, plan, np.median) == np.median(tpa_env.rates(net, plan))


def test_results_open_without_its_code(tpa, no_figures):
    Path("mine.py").write_text(SOURCE)
    line = "benchmark --scenario small --networks 3 --method uatf --policy greedy,scalable --out results"
    ran = tpa(f"{line} --objective mine.py:satisfied --workers 2 --json").json["table"]
    here = benchmark(["greedy", "scalable"], objective=satisfied, **QUICK).table()
    assert [row["score"] for row in ran] == pytest.approx(list(here["score"]))

    Path("imported").unlink()
    Path("mine.py").write_text(SOURCE + "# edited\n")
    assert "satisfied" in tpa("report results").out and not Path("imported").exists()
    assert list(load_results("results").table()["score"]) == [row["score"] for row in ran]
    assert "your objective has changed" in tpa(f"{line} --objective mine.py:satisfied --reuse").err
    assert tpa(line).refused("own_objective: satisfied then")


def test_it_cannot_pass_for_a_built_in_objective():
    def coverage(rates):
        return 7.0

    results = benchmark(["scalable"], objective=coverage, **QUICK)
    assert results.goal.objective == "own coverage"
    assert results.table()["score"][0] == 7 > results.table("coverage")["score"][0]


def test_negative_scores_get_wins_and_no_ratio():
    results = benchmark(["greedy", "scalable"], objective=lambda rates: rates.sum() - 100, **QUICK)
    table = results.table()
    assert table["ratio"].isna().all() and table["wins"].equals(results.table("sum_rate")["wins"])
    assert "no ratios" in str(sheets(results, table)[0].notes)


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        (lambda rates: np.nan, "the objective <lambda> returned nan"),
        (lambda rates: 1 / 0, "the objective <lambda> raised ZeroDivisionError"),
        (lambda rates: rates, "must return one real number"),
        (lambda a, b, c, d: 0, r"must take \(rates\)"),
        ("mine.py", "name the objective's function too"),
        ("missing.py:f", "no such file"),
        ("fairness", "unknown objective"),
    ],
)
def test_a_bad_objective_stops_the_sweep_and_blames_no_policy(objective, cause):
    with pytest.raises(TpaError, match=cause):
        benchmark(["scalable"], objective=objective, **QUICK)
