import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tpa_env
from tests.helpers import networks
from tests.tpa_env.physics.cases import NET, NETS, PAIRS, PLANS, correlated, every_physics
from tpa_env import Assignment, Network, Physics, Rules, Scorer, TpaError, make_policy, rates
from tpa_env.extend import soft_rates

seeds = st.integers(0, 10**6)


def random_plan(net, seed):
    rng = np.random.default_rng(seed)
    return Assignment.from_links(np.where(rng.random(net.shape) < 0.5, rng.integers(3, size=net.shape), -1))


@given(networks, seeds)
def test_mmse_is_never_below_p_mmse(net, seed):
    net = correlated(net, seed)
    plan = random_plan(net, seed)
    full, partial = (
        rates(net, plan, physics=Physics(direction="uplink", processing=name, realizations=16), seed=seed)
        for name in ("mmse", "p-mmse")
    )
    assert (full >= partial - 1e-5).all()


@given(networks, seeds, st.sampled_from(PAIRS))
def test_identity_correlation_equals_none(net, seed, pair):
    eyes = np.broadcast_to(np.eye(net.antennas), (*net.shape, net.antennas, net.antennas))
    plan = Assignment.from_links(np.where(net.beta > 0, random_plan(net, seed).link_pilot, -1))
    for physics in every_physics(*pair, realizations=16):
        same = rates(net.replace(correlation=eyes), plan, physics=physics)
        np.testing.assert_allclose(same, rates(net, plan, physics=physics), atol=2e-5)


@settings(max_examples=20)
@given(networks, seeds, st.sampled_from([None, "fractional", "fair"]))
def test_relabelling_ues_permutes_the_closed_forms(net, seed, power):
    net = correlated(net, seed)
    plan = random_plan(net, seed)
    order = np.random.default_rng(seed).permutation(net.ues)
    moved = net.subset(order)
    choices = [
        Physics(direction=direction, method="uatf", power=power) for direction in ("downlink", "uplink")
    ]
    for physics in [*choices, Physics(direction="uplink", processing="p-mmse", method="surrogate")]:
        found = rates(moved, Assignment(plan.pilots[order], plan.link_pilot[order]), physics=physics)
        np.testing.assert_allclose(found, rates(net, plan, physics=physics)[order], atol=1e-5)


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
def test_relabelling_ues_permutes_the_drawn_rates(direction, processing):
    net = NETS["correlated"]
    plan = PLANS["coded"]
    order = [2, 0, 3, 1]
    moved = net.subset(order)
    physics = Physics(direction=direction, processing=processing, realizations=2000)
    found = rates(moved, Assignment(plan.pilots[order], plan.link_pilot[order], True), physics=physics)
    np.testing.assert_allclose(found, rates(net, plan, physics=physics)[order], atol=0.15)


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
def test_empty_plans_and_deaf_ues(direction, processing):
    deaf = Network(NET.beta * [[0], [1], [1], [1]], 2)
    powers = [None]
    if direction == "uplink":
        powers += ["fractional", "max-min"]
    elif processing == "mr":
        powers += ["fair", "max-min"]
    for power in powers:
        for physics in every_physics(direction, processing, realizations=16, power=power):
            scorer = Scorer(deaf, physics=physics)
            empty = Assignment(np.zeros((4, 0)), np.full((4, 3), -1))
            assert not scorer.rates(empty).any() and not scorer.powers(empty).any()
            found = scorer.rates(PLANS["one pilot each"])
            assert found[0] == 0 and (found[1:] > 0).all()


@pytest.mark.parametrize(
    ("direction", "processing"),
    [("downlink", "mr"), ("uplink", "mr"), ("uplink", "p-mmse"), ("uplink", "mmse")],
)
def test_surrogates_rank_as_ergodic_does_and_soft_rates_equal_them(direction, processing):
    net = tpa_env.scenario("book", ues=12, rrhs=16, side_m=400).network(0)
    rules = Rules(3, kappa_u=6)
    plans = [make_policy("semi-random").solve(net, rules, seed) for seed in range(12)]
    physics = Physics(direction=direction, processing=processing, realizations=160)
    drawn = np.array(list(map(Scorer(net, physics=physics).rates, plans)))
    quick = np.array(list(map(Scorer(net, physics=physics.quick()).rates, plans)))
    assert stats.spearmanr(*(stats.gmean(found + 0.01, axis=1) for found in (drawn, quick)))[0] > 0.85
    batch = (np.stack([getattr(plan, part) for plan in plans]) for part in ("pilots", "links"))
    np.testing.assert_allclose(soft_rates(net, physics, *batch), quick, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"direction": "up"}, "unknown direction"),
        ({"processing": "zf"}, "unknown processing"),
        ({"direction": "uplink", "power": "sqrt"}, "power rule for uplink mr"),
        ({"processing": "p-mmse", "power": "fair"}, "power rule for downlink p-mmse"),
        ({"processing": "mmse", "method": "surrogate"}, "downlink mmse has no surrogate"),
        ({"processing": "p-mmse", "estimator": "ls"}, "needs the joint estimator"),
        ({"power": 3}, "power rule"),
    ],
)
def test_a_combination_that_we_lack_is_refused_by_name(options, cause):
    with pytest.raises(TpaError, match=cause):
        Physics(**options)


def test_physics_is_one_frozen_value():
    physics = Physics(direction="uplink", processing="p-mmse")
    assert physics == Physics(**physics.to_dict()) != Physics() and physics.to_dict()["power"] == "full"
    assert str(physics) == "uplink p-mmse, ergodic rate, full power"
    assert dataclasses.replace(physics, direction="downlink").quick().realizations == 16
    with pytest.raises(dataclasses.FrozenInstanceError):
        physics.direction = "downlink"
    with pytest.raises(TpaError, match="physics or power, not both"):
        rates(NET, PLANS["coded"], power="sqrt", physics=physics)
    with pytest.raises(TpaError, match="unknown rate method"):
        tpa_env.score(NET, Rules(), PLANS["coded"], "weight", method="bogus")
