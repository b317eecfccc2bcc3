"""sMWIM, the joint program and the greedy algorithm, against reference data and brute force."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy.optimize import linprog

import tpa_env
from baselines.smwim.benders import subproblem
from tests.helpers import random_network, reference, reference_network
from tpa_env import Assignment, Network, Rules, RuleViolation, make_policy

ROUNDS = reference("smwim_rounds")


def reaches(topology, kappa):
    """The links of every set of senders."""
    for senders in product([False, True], repeat=len(topology)):
        heard = topology & np.array(senders)[:, None]
        yield heard & (heard.sum(axis=0) <= kappa)


@pytest.mark.parametrize("case", ROUNDS["cases"], ids=lambda case: f"{case['density']}-{case['kappa']}")
def test_smwim_matches_the_reference_rounds(case):
    net = reference_network(ROUNDS)
    plan = make_policy("smwim").solve(net, Rules(5, case["density"], case["kappa"], None, True))
    np.testing.assert_allclose(
        [net.beta[plan.link_pilot == t].sum() for t in range(5)], case["round_weights"], 1e-6
    )
    assert plan.info["status"] == "optimal"


@pytest.mark.parametrize("solver", ["bnb", "milp", "benders"])
@pytest.mark.parametrize("seed", range(6))
def test_every_round_matches_brute_force(solver, seed):
    net = random_network(seed, 7, 9)
    rules = Rules(3, (0.4, 0.75)[seed % 2], 1 + seed % 3, None)
    plan = make_policy("smwim", solver=solver).solve(net, rules)
    topology = rules.topology(net)
    weights = net.beta * topology
    for t in range(plan.pilots_used):
        best = max(weights[links].sum() for links in reaches(topology, rules.kappa))
        assert weights[plan.link_pilot == t].sum() == pytest.approx(best, rel=1e-6, abs=0)
        weights[plan.link_pilot == t] = 0
    assert plan.info["status"] == "optimal"


def test_branch_and_bound_is_exact_for_a_large_kappa():
    net = random_network(0, 12, 5, no_path=0)
    rules = Rules(1, 1, 9, None)
    best = max(net.beta[links].sum() for links in reaches(rules.topology(net), 9))
    assert make_policy("smwim").solve(net, rules).info["round_weights"] == pytest.approx(
        [best], rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "limit",
    [{"node_limit": 3}, {"solver": "milp", "time_limit": 1e-6}, {"solver": "benders", "iteration_limit": 1}],
)
def test_a_stopped_solver_says_so_and_its_gap_covers_the_optimum(limit):
    net = random_network(1, 24, 40)
    rules = Rules(1, 0.3, 2, None)
    stopped, optimum = (make_policy("smwim", **options).solve(net, rules) for options in (limit, {}))
    tpa_env.check(net, rules, stopped)
    assert stopped.info["status"] == "limit" and 0 < stopped.info["gap"] <= 1
    promised = (1 - stopped.info["gap"]) * net.beta[optimum.links].sum()
    assert net.beta[stopped.links].sum() >= promised * (1 - 1e-9)


def test_benders_cuts_are_tight_where_made_and_valid_everywhere():
    weights = np.random.default_rng(0).random((3, 2))
    choices = [np.split(np.array(bits), [3]) for bits in product([False, True], repeat=5)]
    for senders, listeners in choices:
        worth, a, b = subproblem(weights, senders, listeners)
        bounds = [(0, float(x and y)) for x in senders for y in listeners]
        assert worth.sum() == pytest.approx(-linprog(-weights.ravel(), bounds=bounds).fun)
        assert senders @ a + b.sum(axis=0) * listeners == pytest.approx(worth)
        for x, y in choices:
            assert (x @ a + b.sum(axis=0) * y >= x @ weights * y - 1e-12).all()


def test_the_joint_optimum_matches_brute_force_and_can_beat_smwim():
    gains = []
    for seed in range(8):
        net = random_network(seed, 5, 8)
        rules = Rules(2, 0.6, 1 + seed % 2, None)
        pairs = combinations_with_replacement(list(reaches(rules.topology(net), rules.kappa)), 2)
        joint, sequential = (make_policy(name).solve(net, rules) for name in ("bqcqp", "smwim"))
        assert net.beta[joint.links].sum() == pytest.approx(
            max(net.beta[a | b].sum() for a, b in pairs), 1e-7, 0
        )
        gains.append(net.beta[joint.links].sum() / net.beta[sequential.links].sum())
    assert min(gains) >= 1 and max(gains) > 1.001


def best_legal_weight(net, rules):
    """Over every plan, with the check as the only judge."""
    best = 0
    for links in product(range(-1, rules.max_pilots), repeat=net.beta.size):
        plan = Assignment.from_links(np.reshape(links, net.shape))
        try:
            tpa_env.check(net, rules, plan)
            best = max(best, net.beta[plan.links].sum())
        except RuleViolation:
            continue
    return best


@pytest.mark.parametrize("seed", range(3))
def test_exact_solvers_respect_kappa_u(seed):
    net = random_network(seed, 2, 3, no_path=0)
    for name, rules in (("bqcqp", Rules(2, 0.85, 1, 1, True)), ("greedy(solver=gmap)", Rules(1, 1, 1, 2))):
        plan = make_policy(name).solve(net, rules)
        assert net.beta[plan.links].sum() == pytest.approx(best_legal_weight(net, rules), rel=1e-9, abs=0)


def test_a_stopped_joint_program_claims_no_optimum():
    small = tpa_env.scenario("small")
    info = make_policy("bqcqp", time_limit=1e-6).solve(small.network(2), small.rules).info
    assert info["status"] == "limit" and info["gap"] > 0


@pytest.mark.parametrize(
    ("delta", "links"),
    [(100, [[0, -1, -1], [-1, -1, 0], [1, -1, -1]]), (0, [[0, 0, -1], [-1, 1, 1], [1, -1, -1]])],
)
def test_greedy_by_hand(delta, links):
    # UE 2 loses RRH 0 to UE 0 and waits. UEs 0 and 1 crowd RRH 1, whose merit is 9 - 4 delta; UE 1's is
    # 4 - 2 delta in all. So a large delta switches the RRH off, and a small one drops UE 1, which then
    # meets UE 2 at no RRH.
    net = Network(np.array([[9, 2, 0], [0, 1, 1.01], [8, 0, 0]]) * 1e-10)
    found = make_policy("greedy", delta=delta).solve(net, Rules(3, 1, 1, None)).link_pilot.tolist()
    assert found == links
