"""The policies against `associate`, which the environments replay them with."""

import _thread
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tpa_env
from baselines.local_search import senders
from baselines.rivals.base import PilotPicker
from tests.helpers import networks, random_network, rule_sets
from tpa_env import Network, Physics, Rules, associate, make_policy, score
from tpa_env.extend import LINK_RULES, OBJECTIVES
from tpa_env.policies.registry import registered

UPLINK = Physics(direction="uplink", processing="p-mmse")
# A search changes each of these: the first two to `uatf`, and the second loses its tau_p.
PHYSICS = st.sampled_from([Physics(), Physics(power="sqrt", tau_p=60), UPLINK])
POINTS = {name: point for name, point in registered().items() if point.module.startswith("baselines.rivals")}
RIVALS = [name for name, point in POINTS.items() if issubclass(point.load(), PilotPicker)]
SMALL = tpa_env.scenario("small")
PAPER = tpa_env.scenario("paper").network(0, "validation")
THE_PAPERS = Rules(10, density=0.2, kappa=1, kappa_u=None, induced=True)


def best_rrh(net, rules, pilots):
    """A user's rule. One RRH for each UE may be too many for the rules, which then drop some."""
    pilot = np.where(pilots.any(axis=1), pilots.argmax(axis=1), -1)
    return tpa_env.assign_links(net, rules, pilot, net.beta == net.beta.max(axis=1)[:, None])


ANY_RULE = [*LINK_RULES, best_rrh]


@pytest.mark.parametrize("name", [*RIVALS, "exhaustive"])
@settings(max_examples=25)
@given(networks, rule_sets, st.sampled_from(ANY_RULE), PHYSICS)
def test_a_rivals_plan_is_its_link_rules(name, net, rules, rule, physics):
    net = Network(net.beta[:4], net.antennas) if name == "exhaustive" else net
    plan = make_policy(name, association=rule, physics=physics).solve(net, rules)
    tpa_env.check(net, rules, plan)
    assert associate(net, rules, plan.pilots, rule, physics=physics) == plan


@pytest.mark.parametrize("name", ["scalable", "tabu", "cell-free-greedy(objective=published)"])
@pytest.mark.parametrize("physics", [Physics(), UPLINK], ids=str)
def test_worth_goes_by_the_physics_that_scores(name, physics):
    net = tpa_env.scenario("small", ues=12).network(0)
    rules = Rules(3, kappa_u=8)
    plan = make_policy(name, association="worth", physics=physics).solve(net, rules)
    assert plan == associate(net, rules, plan.pilots, "worth", physics=physics)
    assert plan != associate(net, rules, plan.pilots, "worth", physics=Physics(method="uatf"))


def test_commands_offer_worth_their_physics(tpa):
    spec = "scalable(association=worth)"
    physics = "--direction uplink --processing p-mmse"
    assert tpa(f"solve --scenario small --max-pilots 2 --policy {spec} {physics} --out plan.json").code == 0
    net = SMALL.network(0)
    rules = Rules(2, kappa_u=8)
    plan = tpa_env.load_plan("plan.json")
    assert plan == associate(net, rules, plan.pilots, "worth", physics=UPLINK)
    assert plan != associate(net, rules, plan.pilots, "worth")


def test_exhaustive_finds_the_best_pilots_under_worth():
    net = random_network(2, 4, 6)
    rules = Rules(2, kappa=1, kappa_u=3)
    physics = UPLINK.quick()
    plans = [associate(net, rules, pilot, "worth", physics=physics) for pilot in product(range(2), repeat=4)]
    found = make_policy("exhaustive", association="worth", physics=physics).solve(net, rules)
    best = max(score(net, rules, plan, physics=physics) for plan in plans)
    assert score(net, rules, found, physics=physics) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("rule", ANY_RULE)
@settings(max_examples=15)
@given(networks, rule_sets, st.sampled_from(OBJECTIVES), PHYSICS)
def test_local_search_keeps_to_a_link_rule_repeats_and_loses_nothing(rule, net, rules, objective, physics):
    policy = make_policy("local-search", association=rule, objective=objective, physics=physics, effort=0.1)
    plan = policy.solve(net, rules, 1)
    start = make_policy("scalable", association=rule, physics=physics)
    tpa_env.check(net, rules, plan)
    assert plan == associate(net, rules, plan.pilots, rule, physics=physics) == policy.solve(net, rules, 1)
    found, first = (
        score(net, rules, each, objective, physics=policy.physics) for each in (plan, start.solve(net, rules))
    )
    assert found >= first * (1 - 1e-4)


@pytest.mark.parametrize("rule", ANY_RULE)
def test_local_search_nears_the_best_pilots_under_a_link_rule(rule):
    net = random_network(3, 6, 4)
    rules = Rules(2, kappa_u=3)
    physics = Physics(method="surrogate")
    plans = [associate(net, rules, pilot, rule, physics=physics) for pilot in product(range(2), repeat=6)]
    found = make_policy("local-search", association=rule, physics=physics).solve(net, rules)
    best = max(score(net, rules, plan, physics=physics) for plan in plans)
    start = make_policy("scalable", association=rule, physics=physics).solve(net, rules)
    assert score(net, rules, found, physics=physics) >= 0.99 * best
    assert score(net, rules, start, physics=physics) < 0.99 * best


@pytest.mark.parametrize("objective", ["coverage", "weight"])
@pytest.mark.parametrize(("seed", "kappa", "kappa_u"), [(0, 1, None), (1, 2, None), (2, 1, 1), (3, 2, 2)])
def test_annealing_over_senders_matches_brute_force(objective, seed, kappa, kappa_u):
    net = random_network(seed, 4, 9)
    rules = Rules(2, 0.6, kappa, kappa_u, True)
    every = [np.reshape(entries, (4, 2)) for entries in product((0, 1), repeat=8)]
    plans = [associate(net, rules, pilots, "induced") for pilots in every]
    fixed = [plan for plan in plans if associate(net, rules, plan.pilots, "induced") == plan]
    found = make_policy("local-search", objective=objective).solve(net, rules)
    assert found in fixed
    best = max(score(net, rules, plan, objective) for plan in fixed)
    assert score(net, rules, found, objective) == pytest.approx(best)


@pytest.mark.parametrize("objective", ["coverage", "weight"])
def test_annealing_over_senders_beats_smwim_and_one_pilot_on_the_papers_problem(objective):
    names = [
        "local-search(effort=0.1)",
        "smwim(node_limit=20000)",
        "local-search(effort=0.1, one_pilot=true)",
    ]
    plans = [make_policy(name, objective=objective).solve(PAPER, THE_PAPERS) for name in names]
    found, *others = (score(PAPER, THE_PAPERS, plan, objective) for plan in plans)
    assert found > max(others) and plans[2].pilots.sum(axis=1).max() == 1


def test_ctrl_c_stops_a_long_annealing_within_one_piece(monkeypatch):
    anneal = senders.anneal
    counts = []

    def interrupted(graph, state, moves, temperature, rng):
        counts.append(moves)
        _thread.interrupt_main()
        anneal(graph, state, moves, temperature, rng)

    monkeypatch.setattr(senders, "anneal", interrupted)
    with pytest.raises(KeyboardInterrupt):
        make_policy("local-search", objective="coverage", effort=1e6).solve(PAPER, THE_PAPERS)
    assert len(counts) == 1 and counts[0] < 1e6


@pytest.mark.parametrize("objective", ["weight", "coverage", "listeners"])
@pytest.mark.parametrize("solver", ["bnb", "milp", "benders"])
@settings(max_examples=15)
@given(networks, rule_sets)
def test_smwims_plan_is_the_induced_rules(solver, objective, net, rules):
    plan = make_policy("smwim", solver=solver, objective=objective).solve(net, rules)
    assert associate(net, rules, plan.pilots, "induced") == plan


@pytest.mark.parametrize("seed", range(3))
def test_for_coverage_a_round_of_smwim_takes_the_most_links(seed):
    net = random_network(seed, 6, 9)
    rules = Rules(1, 0.5, 1 + seed % 2, None)
    every = [associate(net, rules, pilot, "induced") for pilot in product((-1, 0), repeat=6)]
    found = make_policy("smwim", objective="coverage").solve(net, rules)
    assert found.links.sum() == max(plan.links.sum() for plan in every)


@pytest.mark.parametrize("name", ["lrmc", "mds"])
@given(networks, rule_sets)
def test_a_minimisers_plan_is_the_coded_rules_where_g_fits(name, net, rules):
    rules = replace(rules, max_pilots=net.ues)
    plan = make_policy(name).solve(net, rules)
    assert associate(net, rules, plan.pilots, "coded") == plan
