"""The task as one value: what it holds, how it scores, and what may be given beside it."""

import pickle
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from tpa_env import Assignment, Physics, Rules, RuleViolation, Task, TpaError, benchmark, make_policy

UPLINK = Physics(direction="uplink", processing="p-mmse", realizations=16)
OWN = Task("small", rules=Rules(3), physics=UPLINK, objective="min_rate")


def test_a_track_is_a_task():
    task = tpa_env.task("tpa-v3/coverage")
    assert (task.rules, task.objective) == (Rules(10, 0.2, 1, None, True), "coverage")
    assert (
        task.network(3, "train").fingerprint() == tpa_env.scenario("paper").network(3, "train").fingerprint()
    )
    assert task == pickle.loads(pickle.dumps(task)) != tpa_env.task("tpa-v3/weight")
    with pytest.raises(FrozenInstanceError):
        task.rules = Rules(40)


def test_a_track_of_fixed_networks_trains_on_none_of_them():
    task = tpa_env.task("tpa-v3/munich")
    ranked = {task.network(number, "benchmark").fingerprint() for number in range(20)}
    assert len(ranked) == 20 and task.network(0, "train").fingerprint() not in ranked


def test_a_score_checks_the_plan_first():
    with pytest.raises(RuleViolation):
        OWN.score(OWN.network(0, "train"), Assignment.from_links(np.zeros((8, 20), int)))


@pytest.mark.parametrize("task", [OWN, tpa_env.task("tpa-v3/paper")], ids=["own", "track"])
def test_a_task_scores_as_its_benchmark_does(task):
    solves = benchmark(["scalable"], task=task, networks=2, seed=1).solves
    nets = [task.network(number, "benchmark") for number in (1, 2)]
    plans = [make_policy("scalable", task=task).solve(net, task.rules, n) for n, net in enumerate(nets, 1)]
    assert list(map(task.score, nets, plans)) == pytest.approx(list(solves[task.objective]), rel=1e-9)


def test_only_a_new_task_hides_its_draws_from_a_solve():
    predicted = []

    def peeks(net, rules, seed):
        plan = make_policy("scalable").solve(net, rules)
        predicted.append(tpa_env.score(net, rules, plan, "min_rate", physics=UPLINK, seed=seed))
        return plan

    hidden = benchmark([peeks], task=OWN, networks=3).solves["min_rate"]
    shared = benchmark([peeks], "small", OWN.rules, physics=UPLINK, networks=3).solves["min_rate"]
    assert list(shared) == pytest.approx(predicted[:3]) and not np.isclose(hidden, predicted[:3]).any()


def test_a_policy_gets_what_it_can_take_unless_the_user_sets_it():
    got = []

    def asks(net, rules, objective="fair_rate", method=None, physics=None):
        got.append((objective, method, physics))
        return [0] * net.ues

    def means_other_things(net, rules, objective=0.5, method="mine"):
        got.append((objective, method))
        return [0] * net.ues

    net = OWN.network(0, "train")
    for policy in (
        make_policy(asks, task=OWN),
        make_policy(asks, task=OWN, objective="sum_rate"),
        make_policy(asks, physics=UPLINK),
        make_policy(means_other_things, task=OWN),
    ):
        policy.solve(net, OWN.rules)
    told = [("min_rate", "ergodic", UPLINK), ("sum_rate", "ergodic", UPLINK), ("fair_rate", None, UPLINK)]
    assert got == [*told, (0.5, "mine")]


def test_the_older_suites_tell_their_policies_nothing():
    assert make_policy("tabu", task="tpa-v1/small").objective == make_policy("tabu").objective == "sum_rate"
    assert make_policy("tabu", task="tpa-v3/paper").objective == "fair_rate"


def test_options_that_agree_with_a_task_are_taken():
    agreeing = {"scenario": "small", "rules": Rules(3), "direction": "uplink", "power": "full", "ues": 8}
    assert benchmark(["scalable"], task=OWN, networks=1, **agreeing).table()["scored"][0] == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"rules": Rules(4)}, "rules=.* contradicts"),
        ({"scenario": "paper"}, "scenario=paper contradicts .* scenario=small"),
        ({"direction": "downlink"}, "direction=downlink contradicts .* direction=uplink"),
        ({"ues": [8, 9]}, "ues=8,9 contradicts"),
        ({"objective": "coverage"}, "objective=coverage contradicts"),
        ({"quick": True}, "only a suite's track has a quick form"),
        ({"colour": 1}, "unknown option of benchmark 'colour'"),
        ({"task": "tpa-v3/covrage"}, "did you mean 'tpa-v3/coverage'"),
        ({"task": "coverage"}, "did you mean 'tpa-v3/coverage'"),
        ({"task": "tpa-v3"}, "a whole suite"),
        ({"task": "tpa-v3/munich", "networks": 21}, "too few for 21"),
        ({"task": "tpa-v3/weight", "networks": 2, "seed": 99}, "too few for 2"),
        ({"task": 3}, "not int"),
    ],
)
def test_bad_input_names_its_cause(given, cause):
    with pytest.raises(TpaError, match=cause):
        benchmark(["scalable"], **{"task": OWN} | given)


def test_commands_take_a_track_or_a_file(tpa, no_figures):
    solved = tpa("solve --task tpa-v3/weight --kappa 1 --policy smwim --seed 2 --out plan.json --json").json
    task = tpa_env.task("tpa-v3/weight")
    assert solved["score"] == task.score(task.network(2, "benchmark"), tpa_env.load_plan("plan.json"))
    assert (
        tpa("evaluate --task tpa-v3/weight --seed 2 --plan plan.json --json").json["rates"] == solved["rates"]
    )
    for command in ("solve", "benchmark", "evaluate --plan plan.json"):
        assert tpa(f"{command} --task tpa-v3/weight --kappa 2").refused("kappa=2 contradicts")
        assert tpa(f"{command} --task tpa-v3/weight --set scale=2").refused("takes no parameter scale")
        assert tpa(f"{command} --task tpa-v9/weight").refused("unknown task")

    Path("mine.toml").write_text(
        'scenario = "small"\nmax_pilots = 3\nkappa_u = 20\ndirection = "uplink"\nprocessing = "p-mmse"\n'
        'realizations = 16\nobjective = "min_rate"\n'
    )
    assert tpa_env.task("mine.toml") == OWN
    (row,) = tpa("benchmark --task mine.toml --policy scalable --networks 1 --json").json["table"]
    assert row["score"] == pytest.approx(tpa("solve --task mine.toml --policy scalable --json").json["score"])


def test_a_title_has_all_that_was_changed():
    def factory(ues, rrhs, wrap_m, rng):
        return np.full((len(ues), len(rrhs)), 1e-9)

    assert Task("paper").title == "paper"
    assert Task(tpa_env.scenario("paper", shadowing_db=4, ues=5)).title == "paper (ues 5, shadowing_db 4)"
    results = benchmark(
        ["scalable"], tpa_env.scenario("small", propagation=factory), networks=1, method="uatf"
    )
    assert results.settings["name"] == "small (propagation factory)"


def test_scale_keeps_the_density_of_ues_and_the_links_of_each():
    grown = tpa_env.scenario("paper", scale=4)
    assert (grown.shape, grown.side_m) == ((160, 400), 2000)
    assert grown.rules.topology(grown.network(0)).sum() / 160 == 75
