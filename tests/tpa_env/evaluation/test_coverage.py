"""The objective `coverage` in results, also in folders from before it was stored."""

import json

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA
from tpa_env import Rules, TpaError, benchmark, load_results, make_policy

SMALL = tpa_env.scenario("small")


def coverage(policy, number, rules, task=None):
    net = SMALL.network(number)
    return make_policy(policy, task=task).solve(net, rules, number).links.sum() / rules.topology(net).sum()


def test_commands_show_coverage_and_rank_by_it(tpa, no_figures):
    expected = coverage("scalable", 0, SMALL.rules)
    assert tpa("solve --scenario small --policy scalable --json").json["coverage"] == expected
    assert f"Coverage {expected:.3f}" in tpa("solve --scenario small --policy scalable").out
    line = "benchmark --scenario small --networks 2 --realizations 8 --policy scalable,smwim --out results"
    table = tpa(f"{line} --objective coverage --json").json["table"]
    told = tpa_env.Task("small", objective="coverage")
    means = {
        name: np.mean([coverage(name, n, SMALL.rules, told) for n in (0, 1)])
        for name in ("scalable", "smwim")
    }
    assert {row["policy"]: row["coverage"] for row in table} == pytest.approx(means)
    assert [row["policy"] for row in table] == sorted(means, key=means.get, reverse=True)


@pytest.mark.parametrize("version", ["794ec2f", "v1", "v2", "v3", "v4"])
def test_a_stored_folder_has_the_coverage_of_its_plans(version):
    results = load_results(DATA / "stored" / version / "results")
    for row in results.solves.to_dict("records"):
        rules = Rules(**results.settings["sweep"]["rules"][row["setting"]])
        assert row["coverage"] == row["links"] / rules.topology(SMALL.network(row["network"])).sum()
    assert results.table("coverage")["coverage"].notna().all()


@pytest.mark.parametrize("gains", ["in a file", "over a threshold"])
def test_coverage_that_cannot_be_worked_out_is_missing_until_the_policy_runs_again(gains, tmp_path):
    sweep = {"networks": 1, "realizations": 8, "out": tmp_path}
    if gains == "in a file":  # its zeros are no part of G
        sweep |= {"scenario": tpa_env.Network(SMALL.network(0).beta * (np.arange(20) < 9)), "rules": Rules(4)}
    else:
        sweep |= {"scenario": "small", "rules": Rules(4, threshold_db=-110)}
    first = benchmark(["scalable", "greedy"], **sweep).table("coverage").set_index("policy")["coverage"]
    settings, records = tmp_path / "settings.json", tmp_path / "records.jsonl"
    content = json.loads(settings.read_text())
    del content["sweep"]["scored_by"]
    settings.write_text(json.dumps(content | {"version": 2}))
    records.write_text(records.read_text().replace('"coverage"', '"unknown"'))

    assert load_results(tmp_path).table()["coverage"].isna().all()
    benchmark(["scalable"], **sweep)
    with pytest.raises(TpaError, match="coverage is missing for greedy: "):
        load_results(tmp_path).table("coverage")
    benchmark(["greedy"], **sweep)
    assert load_results(tmp_path).table("coverage").set_index("policy")["coverage"].equals(first)
