"""The searches take a user's function as their objective."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from baselines.rating import PlanRater
from tests.helpers import random_network
from tpa_env import Assignment, Network, Physics, Rules, Task, associate, make_policy
from tpa_env.errors import ObjectiveError
from tpa_env.extend import LINK_RULES

SEARCHES = ["local-search(effort=0.05)", "tabu", "hungarian", "cell-free-greedy", "exhaustive"]
every_search = pytest.mark.parametrize("name", SEARCHES)
SURROGATE = Physics(method="surrogate")
SCENARIO = tpa_env.scenario("small", ues=5, rrhs=6)
NET = Network(SCENARIO.network(0, "validation").beta * np.c_[[1, 0, 1, 1, 1]])  # nobody hears UE 1
TARGETS = np.array([4.0, 1.0, 0.5, 0.5, 2.0])


def shortfall(rates):
    """It is below 0, and it fits only five UEs."""
    return -1 - np.maximum(TARGETS - rates, 0).sum()


def best_rrh(net, rules, pilots):
    links = net.beta == net.beta.max(axis=1, keepdims=True)
    return tpa_env.assign_links(net, rules, np.where(pilots.any(axis=1), pilots.argmax(axis=1), -1), links)


@every_search
@pytest.mark.parametrize("rule", [*LINK_RULES, best_rrh])
@pytest.mark.parametrize("induced", [False, True])
def test_the_function_sees_legal_plans_of_the_link_rule_with_their_rates(name, rule, induced):
    rules = Rules(2, 0.6, 2, 3, induced)
    seen = []

    def watched(rates, plan, net):
        seen.append((rates, plan, net))
        return shortfall(rates)

    found = make_policy(name, objective=watched, association=rule, physics=SURROGATE).solve(NET, rules)
    tpa_env.check(NET, rules, found)
    assert found == associate(NET, rules, found.pilots, rule, physics=SURROGATE)
    for rates, plan, net in seen[:: 1 + len(seen) // 3]:
        assert net is NET
        tpa_env.check(NET, rules, plan)
        np.testing.assert_allclose(rates, tpa_env.rates(NET, plan, physics=SURROGATE), atol=1e-6)
    best_seen = max(shortfall(rates) for rates, _, _ in seen)
    assert tpa_env.score(NET, rules, found, shortfall, physics=SURROGATE) >= 1.05 * best_seen


@every_search
@pytest.mark.parametrize("induced", [False, True])
def test_a_function_of_the_plan_alone_gets_its_way(name, induced):
    def on_one_pilot(plan, rules):
        return plan.pilots[0] @ plan.pilots[4] + plan.pilots[2] @ plan.pilots[3]

    task = Task(NET, rules=Rules(2, 1, 2, None, induced), objective=on_one_pilot)
    assert task.score(NET, make_policy(name, task=task).solve(NET, task.rules)) == 2


def test_exhaustive_matches_brute_force():
    task = Task(NET, rules=Rules(2, 1, 1, 3), physics=SURROGATE, objective=shortfall)
    plans = [associate(NET, task.rules, pilot) for pilot in product(range(2), repeat=5)]
    found = make_policy("exhaustive", task=task).solve(NET, task.rules)
    assert task.score(NET, found) == pytest.approx(max(task.score(NET, plan) for plan in plans))


def test_local_search_finds_the_best_links_too():
    net = random_network(0, 3, 2, no_path=0)
    task = Task(
        net, rules=Rules(2, 1, None, None), physics=SURROGATE, objective=lambda rates: rates @ [1, 9, 3]
    )
    choices = product(product(range(2), repeat=3), product([False, True], repeat=6))
    plans = [
        Assignment.from_links(np.where(np.reshape(on, (3, 2)), np.c_[list(pilot)], -1))
        for pilot, on in choices
    ]
    found = make_policy("local-search", task=task).solve(net, task.rules)
    assert task.score(net, found) == pytest.approx(max(task.score(net, plan) for plan in plans))


def test_at_its_anchor_a_rater_has_the_ergodic_rates_and_not_the_surrogates():
    rules = Rules(2)
    pilot = np.array([0, 0, 1, 0, 1])
    plan = associate(NET, rules, pilot)
    ergodic = tpa_env.rates(NET, plan, realizations=5000)
    rater = PlanRater(NET, rules, shortfall, SURROGATE, Physics(), np.random.default_rng(0), None)
    assert np.abs(rater.rates(pilot, plan.links) - ergodic).max() > 0.25
    rater.anchor(pilot, plan.links)
    assert np.abs(rater.rates(pilot, plan.links) - ergodic).max() < 0.15


@every_search
@pytest.mark.parametrize(
    "physics", [Physics(power="fair"), Physics(direction="uplink", processing="p-mmse")], ids=str
)
def test_another_physics_repeats_and_obeys_the_rules(name, physics):
    rules = Rules(2, 0.6, 2, 3)
    policy = make_policy(name, objective=shortfall, physics=physics)
    plan = policy.solve(NET, rules, seed=1)
    tpa_env.check(NET, rules, plan)
    assert plan == policy.solve(NET, rules, seed=1)


@every_search
@pytest.mark.parametrize(
    ("objective", "cause"), [(lambda rates: np.nan, "returned nan"), (lambda rates: rates[99], "IndexError")]
)
def test_a_failing_objective_stops_a_search_and_a_benchmark(name, objective, cause):
    task = Task(SCENARIO, physics=SURROGATE, objective=objective)
    with pytest.raises(ObjectiveError, match=cause):
        make_policy(name, task=task).solve(NET, task.rules)
    with pytest.raises(ObjectiveError, match=cause):
        tpa_env.benchmark([name], task=task, networks=1, workers=1)


def test_a_benchmark_shows_the_objective_no_network_of_another_size():
    sizes = set()

    def fitted(rates):
        sizes.add(len(rates))
        return shortfall(rates)

    task = Task(SCENARIO, physics=SURROGATE, objective=fitted)
    results = tpa_env.benchmark(SEARCHES, task=task, networks=1, workers=1)
    assert set(results.solves["outcome"]) == {"ok"} and sizes == {5}
    assert not results.table()["off_aim"].any()


def test_an_option_names_a_function_in_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("goal.py").write_text("def first(rates):\n    return rates[0]\n")
    from_file = make_policy("tabu(objective=goal.py:first)").solve(NET, Rules(2))
    assert from_file == make_policy("tabu", objective=lambda rates: rates[0]).solve(NET, Rules(2))
