import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings

import tpa_env
from tests.helpers import networks, random_network, rule_sets
from tpa_env import Network, Rules, make_policy
from tpa_env.policies.registry import registered

VARIANTS = [
    "smwim(solver=milp)",
    "smwim(solver=benders)",
    "greedy(solver=gmap)",
    "hungarian(objective=min_rate)",
    "hungarian(objective=fair_rate, association=largest)",
    "cell-free-greedy(objective=fair_rate, association=relative)",
    "smwim(objective=listeners, density=auto, leftover=quietest)",
    "smwim(objective=coverage)",
    "local-search(objective=coverage, effort=0.1)",
    "greedy(density=0.3, leftover=quietest)",
]
VARIANTS += [f"{name}(association=published)" for name in ("scalable", "structured", "matching")]
SHORTER = {"pilot-design": "pilot-design(steps=2, effort=0.1)", "sdp": "sdp(samples=20)"}
every_policy = pytest.mark.parametrize(
    "name", [*(SHORTER.get(name, name) for name in registered()), *VARIANTS]
)
CORNERS = {
    "one UE": random_network(0, 1, 4, 0),
    "one RRH": random_network(0, 4, 1, 0),
    "tied gains": Network(np.full((4, 5), 1e-10)),
    "an unheard UE": Network(random_network(0, 4, 5, 0).beta * [[1], [0], [1], [1]]),
    "no path at all": Network(np.zeros((2, 3))),
}


@every_policy
@settings(max_examples=15)
@given(networks, rule_sets)
def test_obeys_any_rules_repeats_and_replays(name, net, rules):
    policy = make_policy(name)
    plan = policy.solve(net, rules, seed=3)
    tpa_env.check(net, rules, plan)
    assert plan == policy.solve(net, rules, seed=3)
    if plan.coded:  # these environments cannot play a code
        return
    for env_id, method in [("TPA-Link-v0", "surrogate"), ("TPA-Pilot-v0", "ergodic")]:
        env = gymnasium.make(env_id, scenario=net, rules=rules, method=method, realizations=8, strict=True)
        env.reset(seed=0)
        expected = tpa_env.score(
            net, rules, plan, method=method, realizations=8, seed=env.unwrapped.fading_seed
        )
        assert tpa_env.replay(env, plan) == pytest.approx(expected) and env.unwrapped.assignment == plan


@every_policy
@pytest.mark.parametrize("corner", CORNERS)
def test_copes_with_corner_cases(name, corner):
    net = CORNERS[corner]
    for rules in (Rules(max_pilots=2), Rules(max_pilots=9), Rules(threshold_db=-105)):
        plan = make_policy(name).solve(net, rules)
        tpa_env.check(net, rules, plan)
        rates = tpa_env.rates(net, plan, realizations=8)
        assert np.isfinite(rates).all()
        assert rates.any() == rules.topology(net).any() or name == "random"


@pytest.mark.parametrize(
    "name",
    [
        "bqcqp",
        "sdp",
        "exhaustive",
        "smwim(solver=milp)",
        "smwim(solver=benders)",
        "lrmc",
        "coloring",
        "tabu",
        "hungarian",
    ],
)
def test_a_size_out_of_reach_is_refused_with_a_way_out(name):
    large = tpa_env.scenario("large")
    with pytest.raises(tpa_env.TpaError, match=r"serves up to .* use .*(smwim|scalable)"):
        make_policy(name).solve(large.network(0), large.rules)
