"""A task tells each policy what is ranked, and the policy aims at that or says what it seeks instead."""

from functools import cache

import numpy as np
import pytest

import tpa_env
from tpa_env import Physics, Rules, Task, make_policy
from tpa_env.extend import OBJECTIVES
from tpa_env.physics.settings import METHODS
from tpa_env.policies.registry import registered

BASELINES = [name for name, point in registered().items() if point.module.startswith("baselines")]
RIVALS = ["tabu", "hungarian", "cell-free-greedy"]
SHORTER = {"local-search": {"effort": 0.2}, "sdp": {"samples": 5}}
SCENARIO = tpa_env.scenario("small", ues=7, rrhs=10)
RULES = Rules(3, 0.75, 2, 5)
NETWORKS = [SCENARIO.network(number, "validation") for number in range(6)]
# These searches are heuristics, and the ergodic rate is one that they only approach.
TOLERANCE = 0.02


def lower_half(rates):
    return np.sort(rates)[: len(rates) // 2].mean()


def takes(name, objective):
    """What the manual promises, and not what the classes declare."""
    if objective in ("weight", "coverage"):
        return name in ("local-search", "smwim")
    return name in (*RIVALS, "local-search", "exhaustive")


def task_of(objective, **physics):
    return Task(SCENARIO, rules=RULES, physics=Physics(realizations=100, **physics), objective=objective)


def plans_of(name, **told):
    policy = make_policy(name, **told, **SHORTER.get(name, {}))
    return [policy.solve(net, RULES, seed) for seed, net in enumerate(NETWORKS)]


@cache
def untold_plans(name, physics):
    return plans_of(name, physics=physics)


def mean_score(task, plans):
    return np.mean([task.score(net, plan) for net, plan in zip(NETWORKS, plans, strict=True)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", BASELINES)
def test_a_policy_aims_at_the_objective_and_loses_nothing_by_it_or_says_what_it_seeks(name, method):
    tiny = NETWORKS[0].subset(np.arange(7) < 4)
    for objective in (*OBJECTIVES, lower_half):
        task = task_of(objective, method=method)
        policy = make_policy(name, task=task, **SHORTER.get(name, {}))
        if takes(name, objective):
            assert policy.aim == objective
            told = mean_score(task, plans_of(name, task=task))  # which checks each plan
            assert told >= (1 - TOLERANCE) * mean_score(task, untold_plans(name, task.physics)), objective
        else:
            assert policy.aim == make_policy(name).aim
            assert policy.aim in OBJECTIVES or 2 <= len(policy.aim.split()) <= 4
            tpa_env.check(tiny, RULES, policy.solve(tiny, RULES))


def test_a_search_that_is_told_the_rates_method_gains_by_it():
    task = task_of("min_rate", method="uatf")
    told = mean_score(task, plans_of("local-search", task=task))
    objective_alone = mean_score(task, plans_of("local-search", physics=task.physics, objective="min_rate"))
    assert told > 1.1 * objective_alone


@pytest.mark.parametrize("name", [*RIVALS, "local-search"])
def test_only_a_task_keeps_the_estimator_and_the_pilot_length(name):
    task = task_of("fair_rate", method="surrogate", estimator="ls", tau_p=20)
    assert make_policy(name, task=task).physics == task.physics
    untold = make_policy(name, physics=task.physics).physics
    assert untold.estimator == "joint" and untold.tau_p is None
    told = mean_score(task, plans_of(name, task=task))
    assert told > mean_score(task, plans_of(name, task=task, ranked=False))


@pytest.mark.parametrize(
    ("objective", "physics", "searched"),
    [
        ("fair_rate", {}, "uatf"),  # as in the leaderboard's rows
        ("sum_rate", {}, "surrogate"),
        ("fair_rate", {"method": "surrogate"}, "surrogate"),
        ("sum_rate", {"method": "uatf"}, "uatf"),
        ("min_rate", {"method": "uatf", "direction": "uplink", "processing": "p-mmse"}, "surrogate"),
        ("min_rate", {"method": "uatf", "processing": "lp-mmse"}, "uatf"),
    ],
)
def test_the_rate_that_a_rival_searches_on(objective, physics, searched):
    assert make_policy("tabu", task=task_of(objective, **physics)).physics.method == searched


def test_what_the_user_sets_stays():
    policy = make_policy(
        "tabu", task=task_of("min_rate", method="uatf"), objective="sum_rate", method="surrogate"
    )
    assert policy.aim == "sum_rate" and policy.physics.method == "surrogate"


def test_a_published_objective_reports_the_aim_that_it_has():
    task = task_of("fair_rate")
    assert make_policy("tabu(objective=published)", task=task).aim == "sum_rate"
    as_in_paper = plans_of("cell-free-greedy(objective=published)", task=task_of("min_rate"))
    assert as_in_paper == plans_of("cell-free-greedy")
    uplink = task_of("min_rate", direction="uplink")
    assert make_policy("cell-free-greedy(objective=published)", task=uplink).aim == "downlink mr min rate"


def test_smwim_told_coverage_makes_up_for_the_links_that_kappa_u_drops():
    task = Task("small", objective="coverage")
    policies = [
        make_policy("smwim", task=task),
        make_policy("smwim"),
        make_policy("smwim", objective="coverage"),
    ]
    net = task.network(1, "validation")
    told, by_weight, by_count = (task.score(net, policy.solve(net, task.rules)) for policy in policies)
    assert told == by_weight > by_count
