"""`agent-fair` and `agent-sum`, and their learner."""

import subprocess
import sys

import numpy as np
import pytest

import tpa_env
from tpa_env import Network, Rules, make_policy

CASES = {
    "10 pilots": ({}, 1.10),
    "5 pilots": ({"rules": Rules(5)}, 1),
    "20 pilots": ({"rules": Rules(20)}, 1),
    "sqrt power": ({"power": "sqrt"}, 1),
    "half the size": ({"scenario": tpa_env.scenario("paper", ues=20, rrhs=50, side_m=707)}, 1),
    "Munich": ({"scenario": tpa_env.load_networks("munich-stack")}, 1),
}


def ratio(agent, objective, **options):
    results = tpa_env.benchmark([agent, "scalable"], **{"rules": Rules(10), "networks": 6} | options)
    row = results.table(objective).set_index("policy").loc[agent]
    assert row["scored"] == 6
    return row["ratio"]


@pytest.mark.parametrize("case", CASES)
def test_agent_fair_beats_scalable(case):
    options, least = CASES[case]
    assert ratio("agent-fair", "fair_rate", realizations=100, **options) > least


def test_agent_sum_beats_scalable():
    assert ratio("agent-sum", "sum_rate", realizations=100) > 1.10


def test_a_solve_scores_no_plan_and_loads_no_torch():
    code = """if True:
        import sys, tpa_env
        from tpa_env.physics.incremental import draft
        from tpa_env.physics import dispatch as engine
        engine.Engine.__init__ = draft.Draft.__init__ = None
        net = tpa_env.scenario("paper").network(0)
        plan = tpa_env.make_policy("agent-fair").solve(net, tpa_env.Rules(10))
        assert plan.links.any(axis=1).all() and plan.info["refused_share"] < 0.2
        assert "torch" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_sampling_and_borrowed_pilots_are_options():
    net = tpa_env.scenario("paper").network(0, "validation")
    rules = Rules(10)
    names = "agent-fair", "agent-fair(samples=8)", "agent-fair(pilots=scalable)", "scalable"
    plain, best, borrowed, scalable = (make_policy(name).solve(net, rules) for name in names)
    assert tpa_env.score(net, rules, best, method="surrogate") >= tpa_env.score(
        net, rules, plain, method="surrogate"
    )
    assert (borrowed.pilots == scalable.pilots).all() and borrowed != scalable


def test_the_planner_is_equivariant():
    net = tpa_env.scenario("small").network(0, "validation")
    ues, rrhs = (np.random.default_rng(0).permutation(count) for count in net.shape)
    plan = make_policy("agent-fair").solve(net, Rules(4))
    shuffled = make_policy("agent-fair").solve(Network(net.beta[ues][:, rrhs]), Rules(4))
    assert (shuffled.link_pilot == plan.link_pilot[ues][:, rrhs]).all()


def test_reinforce_learns_from_nothing(tpa):
    line = "train --algorithm reinforce --scenario small --validation-networks 4"
    best = tpa(f"{line} --steps 250 --evaluations 2 --json").json["best"]
    assert best["ratio"] > 1
