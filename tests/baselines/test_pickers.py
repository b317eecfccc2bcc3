from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tpa_env
from baselines.dsatur import dsatur
from tests.helpers import networks, random_network, reference, reference_network, reference_plan
from tpa_env import Assignment, Network, Rules, make_policy
from tpa_env.physics.kernels.conjugate import one_pilot
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.physics.settings import RRH_POWER_RULES as POWERS

FREE = {"density": 1, "kappa": None, "kappa_u": None}
PAPER = [tpa_env.scenario("paper").network(seed, "validation") for seed in range(4)]


def mean_score(name, objective="fair_rate", **options):
    rules = Rules(max_pilots=10)
    policy = make_policy(name)
    return np.mean(
        [tpa_env.score(net, rules, policy.solve(net, rules), objective, **options) for net in PAPER]
    )


@pytest.mark.parametrize("name", ["small", "four_antennas", "full_size"])
def test_scalable_as_published_gives_the_textbook_plan(name):
    content = reference(f"rates_{name}")
    policy = make_policy("scalable", association="published")
    rules = Rules(content["pilot_count"], **FREE)
    assert policy.solve(reference_network(content), rules) == reference_plan(content)


@given(networks, st.sampled_from(POWERS), st.sampled_from(["uatf", "surrogate"]), st.integers(0, 99))
def test_the_one_pilot_rates_match_the_general_ones_through_flips(net, power, method, seed):
    rng = np.random.default_rng(seed)
    model = one_pilot.Model.of(net, tpa_env.Physics(power=power, method=method))
    pilot = rng.integers(3, size=net.ues)
    links = (rng.random(net.shape) < 0.6) & (net.beta > 0)
    terms = one_pilot.draft_terms(model, pilot, links)
    for k, m in rng.permutation(np.argwhere(net.beta > 0)):
        if links[k].sum() > links[k, m]:
            one_pilot.draft_flip(model, terms, pilot, links, k, m)
    plan = Assignment.from_links(np.where(links, pilot[:, None], -1))
    np.testing.assert_allclose(
        one_pilot.draft_rates(model, terms), tpa_env.rates(net, plan, method, power), atol=1e-7
    )


def test_semi_random_is_balanced_and_seeded():
    plans = [make_policy("semi-random").solve(PAPER[0], Rules(15, **FREE), seed) for seed in (0, 1)]
    assert set(plans[0].pilots.sum(axis=0)) == {2, 3} and plans[0] != plans[1]


def test_cell_free_greedy_ends_with_its_worst_ue_on_the_quietest_pilot():
    net = PAPER[0]
    plan = make_policy("cell-free-greedy").solve(net, Rules(10, **FREE))
    worst = tpa_env.rates(net, plan, "uatf").argmin()
    loudness = np.delete(net.beta.sum(axis=1), worst) @ np.delete(plan.pilots, worst, axis=0)
    assert plan.pilots[worst, loudness.argmin()] == 1


@pytest.mark.parametrize("name", ["structured", "graph-coloring", "scalable", "tabu", "hungarian"])
def test_neighbours_get_different_pilots(name):
    towns = np.zeros((6, 10))
    towns[range(6), [0, 0, 1, 1, 2, 2]] = np.random.default_rng(0).uniform(1, 2, 6)
    pilot = make_policy(name).solve(Network(1e-10 * towns + 1e-14), Rules(2, **FREE)).pilots.argmax(axis=1)
    assert (pilot[::2] != pilot[1::2]).all()


def test_structured_as_published_serves_t_ues_at_each_rrh():
    plan = make_policy("structured", association="published").solve(PAPER[0], Rules(16, **FREE))
    assert (plan.links == (PAPER[0].beta >= np.sort(PAPER[0].beta, axis=0)[-16])).all()
    assert plan.pilots_used == 16


@pytest.mark.parametrize("name", ["tabu", "hungarian"])
def test_searches_improve_their_own_objective(name):
    assert mean_score(name, "sum_rate", method="uatf") > mean_score("semi-random", "sum_rate", method="uatf")


def test_dsatur_two_colours_an_even_ring_but_not_an_odd_one():
    for size in (8, 9):
        ring = np.roll(np.eye(size, dtype=bool), 1, axis=0)
        colour, proper = dsatur(ring | ring.T, 2, False)
        assert proper == (colour != np.roll(colour, 1)).all() == (size == 8)


def test_local_search_beats_scalable_by_13_percent():
    assert mean_score("local-search", realizations=200) >= 1.13 * mean_score("scalable", realizations=200)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_local_search_finds_the_optimum_of_a_tiny_network(objective):
    net = random_network(0, 3, 2, no_path=0)
    rules = Rules(2, **FREE)
    choices = product(product(range(2), repeat=3), product([False, True], repeat=6))
    plans = [
        Assignment.from_links(np.where(np.reshape(on, (3, 2)), np.c_[list(pilot)], -1))
        for pilot, on in choices
    ]
    found = make_policy("local-search", objective=objective).solve(net, rules)
    scores = [tpa_env.score(net, rules, plan, objective, method="surrogate") for plan in [found, *plans]]
    assert scores[0] >= 0.97 * max(scores)


def test_local_search_gains_under_uplink_p_mmse_on_the_rate_that_scores_it():
    physics = tpa_env.Physics(direction="uplink", processing="p-mmse", realizations=64)
    scorer = tpa_env.Scorer(PAPER[0], physics=physics)
    rules = Rules(max_pilots=10)
    plans = [
        make_policy(name, physics=physics).solve(PAPER[0], rules)
        for name in ("scalable", "local-search(effort=0.1)")
    ]
    before, after = (np.log(scorer.rates(plan)).mean() for plan in plans)
    assert np.exp(after - before) > 1.035


@pytest.mark.parametrize(
    "options",
    [{}, {"power": "max-min"}, {"processing": "lp-mmse"}, {"direction": "uplink", "processing": "mmse"}],
    ids=str,
)
def test_local_search_obeys_the_rules_repeats_and_loses_nothing_under_any_physics(options):
    net = tpa_env.scenario("small", ues=5, rrhs=6, antennas=2, spread_deg=10).network(0)
    physics = tpa_env.Physics(**options).quick()
    rules = Rules(2, 0.6, 1, 3, True)
    policy = make_policy("local-search", physics=physics, effort=0.1)
    plan = policy.solve(net, rules, seed=1)
    start = make_policy("scalable").solve(net, rules)
    tpa_env.check(net, rules, plan)
    assert plan == policy.solve(net, rules, seed=1)
    found, first = (tpa_env.score(net, rules, each, physics=physics) for each in (plan, start))
    assert found >= first * (1 - 1e-4)


def test_local_search_prunes_links_on_a_network_too_large_to_search_blindly():
    net = tpa_env.scenario("paper", ues=110, rrhs=460, side_m=2000).network(0)
    rules = Rules(10, 0.1)
    plans = [
        make_policy(name).solve(net, rules)
        for name in ("scalable(association=relative)", "local-search(effort=0.2)")
    ]
    tpa_env.check(net, rules, plans[1])
    before, after = (tpa_env.score(net, rules, plan, method="surrogate") for plan in plans)
    assert after > 1.03 * before
