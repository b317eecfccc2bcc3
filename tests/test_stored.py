"""What users saved with a release opens in every later one. Add a folder for a new version; change none."""

import inspect
import json
import pkgutil
import runpy
import shutil
import zlib

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA

V1, FIRST_RELEASE = DATA / "stored" / "v1", DATA / "stored" / "794ec2f"
SECOND_RELEASE = DATA / "stored" / "a4fe41d"
NET, RULES = tpa_env.scenario("small").network(0), tpa_env.scenario("small").rules


@pytest.mark.parametrize("suffix", ["json", "mat", "csv"])
@pytest.mark.parametrize("name", ["smwim", "mds"])
def test_plans(name, suffix):
    expected = json.loads((V1 / f"{name}.json").read_text())
    plan = tpa_env.load_plan(V1 / f"{name}.{suffix}", NET)
    assert plan == tpa_env.Assignment(expected["pilots"], expected["link_pilot"], name == "mds")


@pytest.mark.parametrize("folder", [V1, FIRST_RELEASE])
def test_results(folder, tmp_path):
    results = tpa_env.load_results(folder / "results")
    records = map(json.loads, (folder / "results" / "records.jsonl").read_text().splitlines())
    assert sorted(results.rates["rate"]) == sorted(rate for r in records for rate in r.get("rates", ()))
    assert results.table()["scored"].sum() == 8 and results.report(tmp_path).with_name("map.pdf").exists()


@pytest.mark.parametrize("release", [FIRST_RELEASE, SECOND_RELEASE], ids=lambda folder: folder.name)
def test_a_users_program_prints_what_it_did(release, capsys):
    runpy.run_path(str(release / "program.py"))
    printed, expected = json.loads(capsys.readouterr().out), (release / "printed.json").read_text()
    expected = json.loads(expected)
    if release == FIRST_RELEASE:  # greedy's `low` was wrong: a bootstrap bound, which covered well under 95%
        assert printed["benchmark"].pop(6) < expected["benchmark"].pop(6)
    assert printed == {key: pytest.approx(row, rel=1e-5) for key, row in expected.items()}


def test_released_names_keep_their_parameters():
    for name, parameters in json.loads((SECOND_RELEASE / "names.json").read_text()).items():
        value = pkgutil.resolve_name(name)
        if parameters:
            now = inspect.signature(getattr(value, "py_func", value)).parameters
            assert [parameter for parameter in now if parameter in parameters] == parameters, name


@pytest.mark.parametrize(
    "pinned",
    json.loads((SECOND_RELEASE / "agent-plans.json").read_text()),
    ids=lambda pinned: " ".join([pinned["policy"], pinned["network"], *pinned["physics"].values()]),
)
def test_shipped_agents_make_the_plans_that_they_made(pinned):
    # On these networks, the plan stays the same when the gains' last digits change, and so on any processor.
    where, number = pinned["network"], pinned["number"]
    net = tpa_env.load_network(where) if where == "munich" else tpa_env.scenario(where).network(number)
    policy = tpa_env.make_policy(pinned["policy"], physics=tpa_env.Physics(**pinned["physics"]))
    plan = policy.solve(net, tpa_env.Rules(10))
    assert plan.link_pilot.max(axis=1).tolist() == pinned["pilot"]
    assert (plan.links.sum(), zlib.crc32(plan.link_pilot)) == (pinned["links"], pinned["crc32"])


def test_a_stored_plan_scores_as_it_did(tpa):
    then = json.loads((FIRST_RELEASE / "solve.json").read_text())
    now = tpa("evaluate --scenario small --power sqrt --json --plan", FIRST_RELEASE / "plan.json").json
    assert now["rates"] == pytest.approx(then["rates"], rel=1e-5)
    assert now.keys() >= then.keys() - {"seconds"} and now["power"] == then["power"]


@pytest.mark.parametrize("folder", [V1, FIRST_RELEASE])
@pytest.mark.parametrize("name", ["ppo", "reinforce"])
def test_runs_make_the_plans_that_they_made_and_resume(folder, name, tpa, tmp_path):
    plan = tpa_env.make_policy(folder / name).solve(NET, RULES)
    assert plan.links.any() and plan == tpa_env.load_plan(folder / f"{name}-plan.json")
    curve = tpa("train --resume --json --out", shutil.copytree(folder / name, tmp_path / name)).json["curve"]
    saved = np.genfromtxt(folder / name / "curve.csv", delimiter=",", names=True)["validation"]
    assert [row["validation"] for row in curve] == pytest.approx(saved, rel=1e-5)
