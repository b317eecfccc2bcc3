"""What users saved with a release opens in every later one. Add a folder for a new version; change none."""

import json
import pickle
import pkgutil
import runpy
import shutil

import gymnasium
import numpy as np
import pandas as pd
import pytest

import tpa_env
from tests import surface
from tests.helpers import DATA

V1, FIRST_RELEASE = DATA / "stored" / "v1", DATA / "stored" / "794ec2f"
SECOND_RELEASE = DATA / "stored" / "a4fe41d"
THIRD_RELEASE = DATA / "stored" / "f6e1678"
NET, RULES = tpa_env.scenario("small").network(0), tpa_env.scenario("small").rules
# A search's or an agent's plan depends on the processor's last digits, and its score may fall by this share.
ROUNDING = 0.005


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def keeps(now, then):
    """Whether all the old names are still there, in their order."""
    return [name for name in now if name in then] == then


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


@pytest.mark.parametrize(
    "release", [FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE], ids=lambda folder: folder.name
)
def test_a_users_program_prints_what_it_did(release, capsys):
    runpy.run_path(str(release / "program.py"))
    printed, expected = json.loads(capsys.readouterr().out), (release / "printed.json").read_text()
    expected = json.loads(expected)
    if release == FIRST_RELEASE:  # greedy's `low` was wrong: a bootstrap bound, which covered well under 95%
        assert printed["benchmark"].pop(6) < expected["benchmark"].pop(6)
    if release == SECOND_RELEASE:  # `max-min` left these rates unequal, and so the lowest was too low
        for network, corrected in (("plain", [0.644, 0.757]), ("correlated", [1.048, 1.295])):
            key = f"{network}: uplink p-mmse, ergodic rate, max-min power"
            assert printed.pop(key) == pytest.approx(corrected, abs=0.002)
            del expected[key]
    assert printed == {key: pytest.approx(row, rel=1e-5) for key, row in expected.items()}


@pytest.mark.parametrize("release", [SECOND_RELEASE, THIRD_RELEASE], ids=lambda folder: folder.name)
def test_released_names_keep_their_parameters(release):
    for name, parameters in stored(release, "names").items():
        assert keeps(surface.parameters(pkgutil.resolve_name(name)), parameters), name


def test_released_commands_keep_their_flags():
    now = surface.flags()
    for command, flags in stored(THIRD_RELEASE, "flags").items():
        assert set(flags) <= set(now[command]), command


def test_released_policies_keep_their_options():
    now = surface.policies()
    for policy, options in stored(THIRD_RELEASE, "policies").items():
        assert keeps(now[policy], options), policy


def test_the_classes_that_stored_specs_name_are_still_those_of_their_ids():
    now = surface.environments()
    for name, paths in stored(THIRD_RELEASE, "environments").items():
        assert list(map(pkgutil.resolve_name, paths)) == list(map(pkgutil.resolve_name, now[name])), name


def test_pickled_values_open():
    scenario, net, rules, physics, plan = pickle.loads((THIRD_RELEASE / "values.pickle").read_bytes())
    assert scenario.network(0).fingerprint() == net.replace().fingerprint()
    assert rules == scenario.rules
    assert physics == tpa_env.Physics(direction="uplink", processing="p-mmse")
    assert plan.replace() == tpa_env.make_policy("scalable").solve(net, rules)


@pytest.mark.parametrize(
    "pinned",
    stored(SECOND_RELEASE, "plans") + stored(THIRD_RELEASE, "plans"),
    ids=lambda pinned: " ".join([pinned["policy"], pinned["network"], *pinned["physics"].values()]),
)
def test_searches_and_agents_make_legal_plans_that_score_no_worse(pinned):
    if pinned["network"] == "munich":
        net = tpa_env.load_network("munich")
    else:
        net = tpa_env.scenario(pinned["network"], **pinned["sizes"]).network(pinned["number"])
    rules = tpa_env.Rules(**pinned["rules"])
    physics = tpa_env.Physics(**pinned["physics"])
    plan = tpa_env.make_policy(pinned["policy"], physics=physics).solve(net, rules, pinned["seed"])
    tpa_env.check(net, rules, plan)
    score = tpa_env.score(net, rules, plan, pinned["objective"], physics=physics)
    assert score >= (1 - ROUNDING) * pinned["score"]


@pytest.mark.parametrize(
    "folder",
    ["f6e1678/results", "f6e1678/track-results", "f6e1678/live-results", "v5/results", "live-v2/results"],
)
def test_results_of_each_kind_give_the_table_that_they_gave(folder):
    then = pd.read_csv(DATA / "stored" / folder / "table.csv")
    now = tpa_env.load_results(DATA / "stored" / folder).table(reference=then["reference"][0])
    now = now[now["policy"].isin(then["policy"])]  # a track's table also has the stored rows
    figures = ["scored", "ratio", "low", "high"]
    then, now = (table.sort_values(["setting", "policy"])[figures].astype(float) for table in (then, now))
    assert now.to_numpy() == pytest.approx(then.to_numpy(), rel=1e-5, nan_ok=True)


@pytest.mark.parametrize("learner", ["pomo", "self-labelling", "actor-critic", "ppo", "probe", "reinforce"])
def test_a_half_finished_run_of_each_learner_solves_and_resumes(learner, tpa, tmp_path):
    run = shutil.copytree(THIRD_RELEASE / "runs" / learner, tmp_path / learner)
    config = stored(run, "config")["config"]
    rules = tpa_env.Rules(**config["tracks"][0]["rules"])
    plan = tpa_env.make_policy(run).solve(NET, rules)
    tpa_env.check(NET, rules, plan)
    score = tpa_env.score(NET, rules, plan, config["objective"])
    assert score >= (1 - ROUNDING) * stored(THIRD_RELEASE, "scores")[learner]

    saved = pd.read_csv(run / "curve.csv")["validation"].tolist()
    *kept, last = tpa("train --resume --json --out", run).json["curve"]
    assert [row["validation"] for row in kept] == pytest.approx(saved, rel=1e-5)
    assert last["step"] >= config["steps"] > kept[-1]["step"]


@pytest.mark.parametrize("name", ["pair-q", "agent-live"])
def test_live_agents_earn_no_less(name):
    run = THIRD_RELEASE / "runs" / "pair-q"
    policy = tpa_env.make_live_policy(run if name == "pair-q" else name)
    env = gymnasium.make("TPA-Live-v0", **stored(run, "config")["config"]["environment"]).unwrapped
    env.reset(seed=0)
    earned = sum(env.step(policy(env))[1] for _ in range(env.horizon))
    assert earned >= (1 - ROUNDING) * stored(THIRD_RELEASE, "scores")[name]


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
