"""Coded plans whose weights are tiny, huge or nearly dependent get the rates that they deserve."""

import numpy as np
import pytest

from tests.tpa_env.physics import twin
from tests.tpa_env.physics.cases import NET, PAIRS, PLANS, every_physics
from tests.tpa_env.physics.test_rates import drawn
from tpa_env import Assignment, Network, Physics, Rules, RuleViolation, Scorer, associate, check, rates

PLAN = PLANS["coded"]
RULES = Rules(density=1)
KINDS = [physics for pair in PAIRS for physics in every_physics(*pair, realizations=16)]
KINDS += [Physics(power="fair", realizations=16)]
KINDS += [Physics(power="sqrt", estimator=name, realizations=16) for name in ("per-pilot", "ls")]


def scaled(index, factor):
    pilots = PLAN.pilots.copy()
    pilots[index] *= factor
    return PLAN.replace(pilots=pilots)


@pytest.mark.parametrize("physics", KINDS, ids=str)
def test_a_factor_on_all_weights_changes_no_rate(physics):
    scorer = Scorer(NET, physics=physics)
    for factor in (1e-300, 1e-158, 1e155, 1e300):
        plan = scaled(..., factor)
        check(NET, RULES, plan)
        np.testing.assert_allclose(scorer.rates(plan), scorer.rates(PLAN), atol=1e-5)


@pytest.mark.parametrize("physics", KINDS, ids=str)
@pytest.mark.parametrize("index", [0, (0, 0)], ids=["a row", "the weight that its links name"])
def test_the_rates_reach_their_limit_as_weights_vanish(index, physics):
    scorer = Scorer(NET, physics=physics)
    limit = scorer.rates(scaled(index, 1e-7))
    for factor in (1e-22, 1e-45, 1e-160, 1e-300):
        np.testing.assert_allclose(scorer.rates(scaled(index, factor)), limit, atol=1e-3)


@pytest.mark.parametrize("gap", [1e-4, 1e-8, 1e-12])
def test_zero_forcing_of_nearly_dependent_rows_matches_its_twin(gap):
    pilots = PLAN.pilots.copy()
    pilots[1] = pilots[0] + gap * pilots[1]
    plan = PLAN.replace(pilots=pilots)
    check(NET, RULES, plan)
    effective, _ = twin.simulate(NET, plan, "ls", "sqrt", *drawn(NET, plan, 32))
    found = rates(NET, plan, power="sqrt", realizations=32, estimator="ls")
    np.testing.assert_allclose(found, twin.rates(NET, plan, effective, "ergodic"), atol=1e-3)


@pytest.mark.parametrize("factor", [1e-300, 1e-161, 1e-20, 1e20, 1e300])
def test_a_rows_scale_has_no_say_in_its_independence(factor):
    net = Network(np.array([[3], [2], [1]]) * 1e-10)
    pilots = np.array([[1, 3], [0.1, 0.3], [1, 2]]) * [[1], [factor], [factor]]
    plan = associate(net, RULES, pilots, "coded")
    assert plan.links.ravel().tolist() == [True, False, True]
    check(net, RULES, plan)
    with pytest.raises(RuleViolation, match="independent"):
        check(net, RULES, Assignment(pilots, [[0], [0], [-1]], coded=True))


@pytest.mark.parametrize("weight", [1e-300, 1e-9, 1 - 1e-15, -1, 1e300])
def test_an_uncoded_sender_cannot_escape_the_induced_rule_by_its_weight(weight):
    net = Network(np.full((2, 2), 1e-10))
    rules = Rules(density=1, kappa=1, induced=True)
    with pytest.raises(RuleViolation, match="binary"):
        check(net, rules, Assignment([[1], [weight]], [[0, -1], [-1, 0]]))
