"""The batched scorer of whole plans, against `associate` and `score`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tpa_env
from tests.helpers import random_network, rule_sets
from tpa_env import Physics, Rules
from tpa_env.association import LINK_RULES
from tpa_env.envs.rewards import as_reward
from tpa_env.envs.whole_plans import WholePlans
from tpa_env.physics.settings import OBJECTIVES

SHAPE = 5, 6
PHYSICS = [
    Physics(method="surrogate"),
    Physics(method="uatf", estimator="ls"),
    Physics(realizations=8),
    Physics(direction="uplink", processing="p-mmse", method="surrogate"),
]


def random_pilots(rng, count, budget, one_pilot):
    """B x K x T, in which some UEs are silent."""
    ues, _ = SHAPE
    if one_pilot:
        return rng.integers(-1, budget, (count, ues, 1)) == np.arange(budget)
    return rng.random((count, ues, budget)) < 0.4


@pytest.mark.parametrize("association", LINK_RULES)
@settings(max_examples=20)
@given(rule_sets, st.sampled_from(PHYSICS), st.sampled_from(OBJECTIVES), st.booleans(), st.integers(0, 99))
def test_each_plan_gets_the_rules_links_and_its_score(association, rules, physics, objective, several, seed):
    rng = np.random.default_rng(seed)
    rule = LINK_RULES[association]
    one_pilot = rule.one_pilot or not several
    slots = np.array([0, 1, 1])
    plans = WholePlans(slots, SHAPE, rules, physics, rule, as_reward(objective), one_pilot=one_pilot)
    for sizes in ([5, 5], [2, 4], [5, 1]):  # smaller networks take the places of larger ones
        nets = [random_network(seed + ues + slot, ues, 6) for slot, ues in enumerate(sizes)]
        for slot, net in enumerate(nets):
            plans.load(slot, net, fading_seed=slot)
        plans.pilots[:] = random_pilots(rng, 3, rules.max_pilots, one_pilot)  # in the padding too
        scores = plans.score(np.ones(3, bool))
        for b, slot in enumerate(slots.tolist()):
            net = nets[slot]
            plan = tpa_env.associate(net, rules, plans.pilots[b, : net.ues], association, physics=physics)
            expected = tpa_env.score(net, rules, plan, objective, physics=physics, seed=slot)
            assert np.array_equal(plans.assignment(b).links, plan.links)
            assert scores[b] == pytest.approx(expected, rel=1e-5, abs=1e-7)
            assert not plans.rates[b, net.ues :].any()


def test_a_caller_may_give_the_links_and_unwanted_plans_stay():
    net = random_network(0, *SHAPE, no_path=0)
    rules = Rules(3)
    physics = Physics(method="surrogate")
    reward = as_reward(lambda rates, plan, net: rates.sum() - plan.links.sum() / net.rrhs)
    plans = WholePlans(
        np.zeros(2, int), SHAPE, rules, physics, LINK_RULES["strongest"], reward, one_pilot=True
    )
    plans.load(0, net, fading_seed=0)
    plans.pilots[:] = np.eye(3)[[0, 1, 2, 0, 1]]
    before = plans.score(np.ones(2, bool)).copy()

    plan = tpa_env.associate(net, rules, [2, 2, 1, 0, 0], "largest")
    plans.sent[:] = plan.pilots
    plans.link_pilot[:] = plan.link_pilot
    second = np.array([False, True])
    plans.rate(second)
    plans.apply_reward(second)
    expected = tpa_env.score(net, rules, plan, "sum_rate", physics=physics) - plan.links.sum() / 6
    assert plans.scores.tolist() == [before[0], pytest.approx(expected)]
    assert before[1] != pytest.approx(expected)
