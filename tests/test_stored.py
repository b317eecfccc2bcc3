"""What users saved with a release opens in every later one. Add a folder for a new version; change none."""

import json
import shutil

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA

V1 = DATA / "stored" / "v1"
NET, RULES = tpa_env.scenario("small").network(0), tpa_env.scenario("small").rules


@pytest.mark.parametrize("suffix", ["json", "mat", "csv"])
@pytest.mark.parametrize("name", ["smwim", "mds"])
def test_plans(name, suffix):
    expected = json.loads((V1 / f"{name}.json").read_text())
    plan = tpa_env.load_plan(V1 / f"{name}.{suffix}", NET)
    assert plan == tpa_env.Assignment(expected["pilots"], expected["link_pilot"], name == "mds")


def test_results(tmp_path):
    results = tpa_env.load_results(V1 / "results")
    records = map(json.loads, (V1 / "results" / "records.jsonl").read_text().splitlines())
    assert sorted(results.rates["rate"]) == sorted(rate for r in records for rate in r.get("rates", ()))
    assert results.table()["scored"].sum() == 8 and results.report(tmp_path).with_name("map.pdf").exists()


@pytest.mark.parametrize("name", ["ppo", "reinforce"])
def test_runs_make_the_plans_that_they_made_and_resume(name, tpa, tmp_path):
    plan = tpa_env.make_policy(V1 / name).solve(NET, RULES)
    assert plan.links.any() and plan == tpa_env.load_plan(V1 / f"{name}-plan.json")
    curve = tpa("train --resume --json --out", shutil.copytree(V1 / name, tmp_path / name)).json["curve"]
    saved = np.genfromtxt(V1 / name / "curve.csv", delimiter=",", names=True)["validation"]
    assert [row["validation"] for row in curve] == pytest.approx(saved, rel=1e-5)
