"""Sweeps over a scenario's parameters and over the physics, and what else a sweep keeps."""

import subprocess
import sys

import numpy as np
import pytest

import tpa_env
from tpa_env import Physics, TpaError, benchmark, load_results, make_policy
from tpa_env.evaluation.stopwatch import Stopwatch
from tpa_env.report.tables import sheets


def test_each_combination_has_the_numbers_of_a_benchmark_of_its_own(tpa, no_figures):
    line = "benchmark --scenario small --policy scalable --networks 2 --method uatf --out swept --json"
    rows = tpa(f"{line} --set ues=4,6 --direction uplink,downlink --pilots 2,3").json["table"]
    assert len({(row["ues"], row["direction"], row["max_pilots"]) for row in rows}) == len(rows) == 8
    for row in rows:
        alone = benchmark(
            ["scalable"],
            tpa_env.scenario("small", ues=row["ues"]),
            tpa_env.Rules(row["max_pilots"], kappa_u=8),
            networks=2,
            physics=Physics(direction=row["direction"], method="uatf"),
        )
        assert row["score"] == alone.table()["fair_rate"][0]
    results = load_results("swept")
    titles = [sheet.title for sheet in sheets(results, results.table())]
    assert titles[0].startswith("small (ues 4)") and "uplink" in titles[0] and "downlink" in titles[-1]
    assert results.settings["name"] == "small" and set(results.rates["ues"]) == {4, 6}
    assert tpa(f"{line} --set ues=4,7 --direction uplink,downlink --pilots 2,3").refused("ues: 6 then, 7 now")


def test_python_takes_lists_too_and_scale_changes_the_default_rules():
    table = benchmark(["scalable"], "small", networks=1, scale=[1, 2], method=["uatf", "surrogate"]).table()
    assert list(table["density"]) == [0.75, 0.75, 0.375, 0.375] and table["score"].nunique() == 4


def test_a_value_is_never_dropped_in_silence(tpa):
    assert tpa("benchmark --set ues=4 --set ues=6").refused("ues is given twice, as 4 and as 6")
    assert tpa("solve --set ues=4,6").refused("ues takes one value here")
    assert tpa("solve --direction uplink,downlink").refused("direction takes one value here")


def test_the_95_percent_likely_rate_pools_all_ues():
    results = benchmark(["scalable"], "small", networks=5, method="uatf")
    rates = np.sort(results.rates["rate"])
    assert rates[1] <= results.table()["p5_rate"][0] <= rates[2]  # 2 of these 40 UEs are below it


def test_plans_are_kept_if_asked(tmp_path, capsys):
    sweep = {"scenario": "small", "networks": 2, "method": "uatf", "out": tmp_path}
    with pytest.raises(TpaError, match="keep_plans"):
        benchmark(["mds"], **sweep).plan("mds", 1)
    benchmark(["mds"], keep_plans=True, **sweep)
    assert "plans were not kept" in capsys.readouterr().err
    small = tpa_env.scenario("small")
    assert load_results(tmp_path).plan("mds", 1) == make_policy("mds").solve(small.network(1), small.rules, 1)


def test_plans_that_were_made_for_another_objective_are_not_reused(tmp_path, capsys):
    sweep = {"scenario": "small", "networks": 2, "method": "uatf", "out": tmp_path}
    benchmark(["smwim", "scalable"], objective="weight", **sweep)
    benchmark(["smwim", "scalable"], objective="coverage", **sweep)
    said = capsys.readouterr().err
    assert "Running smwim afresh: the earlier plans were made for another" in said and "Reused 2 of 4" in said


def test_the_time_of_a_solvers_process_counts():
    watch = Stopwatch()
    code = "import time\nwhile time.process_time() < 0.2: pass"
    with watch.running():
        subprocess.run([sys.executable, "-c", code], check=True)
    assert watch.cpu_seconds > 0.15 or sys.platform == "win32"


def test_a_full_disk_names_the_file_and_the_way_to_resume(tpa, no_figures):
    resource = pytest.importorskip("resource")
    line = "benchmark --scenario small --policy scalable --networks 30 --method uatf --out full"
    tpa(line.replace("full", "warm").replace("30", "1"))
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8000, usual[1]))
    try:
        stopped = tpa(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert stopped.code == 2
    assert "cannot write full/records.jsonl" in stopped.err and f"To resume, run: tpa {line}" in stopped.err
    kept = len(load_results("full").solves)
    assert 0 < kept < 30 and f"Reused {kept} of 30" in tpa(line).err
