"""The matchings' options, their bounds, and Ctrl-C."""

import _thread
import sys
import threading

import highspy
import numpy as np
import pytest

import tpa_env
from baselines.smwim import branch_and_bound, regions
from baselines.smwim.matching import Round
from tests.baselines.test_matching import reaches
from tests.helpers import random_network
from tpa_env import Network, Rules, make_policy

PAPER = tpa_env.scenario("paper").network(0, "validation")
TEN = Rules(max_pilots=10)


@pytest.mark.parametrize("solver", ["bnb", "milp", "benders"])
@pytest.mark.parametrize("seed", range(3))
def test_as_printed_a_round_has_the_most_listeners_and_then_the_most_weight(solver, seed):
    net = random_network(seed, 7, 9)
    rules = Rules(3, 0.5, 1 + seed % 2, None)
    plan = make_policy("smwim", solver=solver, objective="listeners").solve(net, rules)
    topology = rules.topology(net)
    weights = net.beta * topology
    for t in range(plan.pilots_used):
        found, *every = (
            ((weights * links).any(axis=0).sum(), weights[links].sum())
            for links in [plan.link_pilot == t, *reaches(topology, rules.kappa)]
        )
        assert found == pytest.approx(max(every), rel=1e-5, abs=0)
        weights[plan.link_pilot == t] = 0


@pytest.mark.parametrize("name", ["smwim", "greedy"])
def test_a_density_of_its_own_is_that_of_the_rules(name):
    sparse = Rules(max_pilots=10, density=0.2)
    assert sparse.topology(PAPER).any(axis=1).all()
    assert make_policy(name, density=0.2).solve(PAPER, TEN) == make_policy(name).solve(PAPER, sparse)


def test_auto_serves_the_ues_that_a_dense_g_leaves_out():
    served = [
        make_policy("smwim", density=d).solve(PAPER, TEN).links.any(axis=1).sum() for d in (None, "auto")
    ]
    assert served[0] < 30 and served[1] == 40


@pytest.mark.parametrize("name", ["smwim", "greedy"])
def test_leftovers_are_served_and_displace_no_link(name):
    before, after = (make_policy(name, leftover=way).solve(PAPER, TEN) for way in ("silent", "quietest"))
    assert not before.links.any(axis=1).all() and after.links.any(axis=1).all()
    assert (after.link_pilot == before.link_pilot)[before.links.any(axis=1)].all()


def test_a_leftover_takes_the_pilot_that_is_quietest_at_its_best_rrh():
    net = Network(np.array([[9.0], [5.0], [1.0]]) * 1e-10)
    plan = make_policy("greedy", leftover="quietest").solve(net, Rules(2, 1, 2, None))
    assert plan.link_pilot.ravel().tolist() == [0, 1, 1]


def a_round(seed, bonus=0.0):
    net = tpa_env.scenario("paper", ues=30, rrhs=140).network(seed, "validation")
    topology = Rules(density=0.15).topology(net)
    return Round(net.beta * topology, topology, 2, bonus)


@pytest.mark.parametrize(("seed", "bonus"), [(0, 0.0), (1, 0.0), (2, 1e-8)])
def test_regions_bound_the_optimum_and_reach_it_with_enough_nodes(seed, bonus):
    problem = a_round(seed, bonus)
    exact = branch_and_bound.solve(problem, 10**9)
    whole = regions.divide(problem.topology, np.arange(140))
    stopped, finished = (regions.solve(problem, whole, nodes) for nodes in (100, 10**9))
    optimum = problem.value(exact.senders)
    assert exact.optimal and finished.optimal and not stopped.optimal
    assert problem.value(finished.senders) == pytest.approx(optimum, rel=1e-9, abs=0)
    assert 0.97 * optimum <= problem.value(stopped.senders) <= stopped.bound
    assert optimum <= stopped.bound < branch_and_bound.solve(problem, 100).bound


def test_a_search_in_pieces_is_the_same_search(monkeypatch):
    problem = a_round(0)
    whole = branch_and_bound.solve(problem, 1000)
    monkeypatch.setattr(branch_and_bound, "_PIECE", 7 * 140)
    pieces = branch_and_bound.solve(problem, 1000)
    assert (whole.senders == pieces.senders).all()
    assert whole.bound == pieces.bound
    assert not whole.optimal and not pieces.optimal


def test_ctrl_c_stops_highs(monkeypatch):
    run = highspy.Highs.run
    statuses = []
    stopped = threading.Event()

    def interrupted_run(solver):
        _thread.interrupt_main()
        run(solver)
        statuses.append(solver.getModelStatus())
        stopped.set()

    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    with pytest.raises(KeyboardInterrupt):
        make_policy("smwim", solver="milp").solve(random_network(1, 24, 40), Rules(1, 0.5))
    assert stopped.wait(100) and statuses == [highspy.HighsModelStatus.kInterrupt]


@pytest.mark.parametrize(
    ("seed", "pilots", "kappa", "kappa_u"), [(0, 1, 1, None), (1, 2, 1, 3), (2, 1, 2, None), (3, 2, 2, 3)]
)
def test_the_relaxation_bounds_the_joint_optimum_and_its_rounding_comes_close(seed, pilots, kappa, kappa_u):
    net = random_network(seed, 6, 8)
    rules = Rules(pilots, 0.7, kappa, kappa_u, True)
    rounded, exact = (make_policy(name).solve(net, rules) for name in ("sdp", "bqcqp"))
    found, optimum = (tpa_env.score(net, rules, plan, "weight") for plan in (rounded, exact))
    assert 0.9 * optimum <= found <= optimum + 1e-9 <= rounded.info["bound"] + 1e-6
    assert rounded.info["bound"] < (1.15 * optimum if rules.max_pilots == 1 else 0.99)  # it says something
    assert rounded.info["gap"] == pytest.approx(1 - found / rounded.info["bound"], abs=1e-5)


def test_sdp_names_its_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    with pytest.raises(tpa_env.TpaError, match=r"tpa-env\[sdp\]"):
        make_policy("sdp")
