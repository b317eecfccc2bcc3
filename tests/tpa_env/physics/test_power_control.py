"""`max-min` and the uplink's `fair` reach the optimum of the rate that scores them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import tpa_env
from tests.helpers import reference
from tests.tpa_env.physics.cases import NETS, PLANS
from tpa_env import Assignment, Network, Physics, Radio, Rules, Scorer, make_policy, rates
from tpa_env.extend import fair_rate
from tpa_env.physics import dispatch
from tpa_env.physics.model.filters import FILTERS

NET = tpa_env.scenario("paper", ues=4, rrhs=8, side_m=300).network(0, "validation")
PLAN = make_policy("scalable").solve(NET, Rules(max_pilots=2, kappa_u=3))


def with_watts(physics, watts):
    return replace(physics, power=lambda net, plan: watts)


def slsqp_watts(net, plan, physics, rule):
    """Uplink powers from a solver that knows the rates only as a black box, on draws of its own.

    Its variables are the logarithms of a bound under the rates, and of each UE's share of the budget.
    """
    watts = np.empty(net.ues)
    scorer = Scorer(net, physics=with_watts(physics, watts), seed=77)

    def found(x):
        watts[:] = net.radio.uplink_power_w * np.exp(x[1:])
        return scorer.rates(plan)

    def loss(x):
        return -10 * (x[0] if rule == "max-min" else np.log(fair_rate(found(x))))

    limits = [{"type": "ineq", "fun": lambda x: np.log(found(x)) - x[0]}] if rule == "max-min" else []
    result = optimize.minimize(
        loss,
        np.full(net.ues + 1, -1.0),
        method="SLSQP",
        bounds=[(-9, 3)] + [(-14, 0)] * net.ues,
        constraints=limits,
        options={"eps": 1e-3, "ftol": 1e-3},
    )
    return net.radio.uplink_power_w * np.exp(result.x[1:])


def test_the_lowest_rate_under_p_mmse_matches_the_reference():
    content = reference("unequal_powers")["correlated"]
    correlation = np.array(content["correlation_real"]) + 1j * np.array(content["correlation_imag"])
    net = Network(content["beta"], 2, correlation=correlation, radio=Radio(noise_figure_db=7))
    assert net.radio.noise_w == pytest.approx(content["noise_w"], rel=1e-9, abs=0)
    plan = Assignment.from_links(np.where(content["links"], np.array(content["pilot"])[:, None], -1))
    physics = Physics(
        direction="uplink", processing="p-mmse", method="uatf", power="max-min", realizations=20_000
    )
    assert rates(net, plan, physics=physics).min() == pytest.approx(content["best_min_rate"], rel=0.03)


@pytest.mark.parametrize("processing", FILTERS)
def test_ergodic_max_min_is_within_a_percent_of_an_independent_solver(processing):
    physics = Physics(direction="uplink", processing=processing, realizations=1000)
    ours = Scorer(NET, physics=replace(physics, power="max-min")).powers(PLAN)
    theirs = slsqp_watts(NET, PLAN, physics, "max-min")
    long = replace(physics, realizations=6000)
    lowest, rivals_lowest = (rates(NET, PLAN, physics=with_watts(long, w)).min() for w in (ours, theirs))
    assert lowest > 0.99 * rivals_lowest


@pytest.mark.parametrize(
    ("processing", "rule"), [("mr", "fair"), ("mr", "max-min"), ("p-mmse", "max-min"), ("mmse", "max-min")]
)
@pytest.mark.parametrize(
    ("net", "plan"), [(NET, PLAN), (NETS["correlated"], PLANS["coded"])], ids=["uncoded", "coded"]
)
def test_a_surrogate_gets_its_own_optimum(net, plan, processing, rule):
    physics = Physics(direction="uplink", processing=processing, method="surrogate")
    objective = np.min if rule == "max-min" else fair_rate
    ours = rates(net, plan, physics=replace(physics, power=rule))
    theirs = rates(net, plan, physics=with_watts(physics, slsqp_watts(net, plan, physics, rule)))
    assert objective(ours) == pytest.approx(objective(theirs), rel=2e-3)


def test_downlink_max_min_evens_out_the_ergodic_rates():
    found = rates(NET, PLAN, power="max-min", realizations=10_000)
    watts = Scorer(NET, method="surrogate", power="max-min").powers(PLAN)
    uncorrected = rates(NET, PLAN, physics=with_watts(Physics(realizations=10_000), watts))
    assert found.max() < 1.04 * found.min()
    assert found.min() > 1.02 * uncorrected.min()


@pytest.mark.parametrize("method", ["ergodic", "uatf"])
@pytest.mark.parametrize(("direction", "processing"), [("downlink", "mr"), *(("uplink", f) for f in FILTERS)])
def test_max_min_never_reads_the_fading_that_scores(direction, processing, method, monkeypatch):
    physics = Physics(
        direction=direction, processing=processing, method=method, power="max-min", realizations=16
    )
    expected = Scorer(NET, physics=physics).powers(PLAN)
    fading = dispatch.Fading

    def without_scoring_draws(net, realizations, seed, *more, **options):
        return fading(net, realizations, seed, *more, **options) if seed is None else None

    monkeypatch.setattr(dispatch, "Fading", without_scoring_draws)
    np.testing.assert_array_equal(Scorer(NET, physics=physics).powers(PLAN), expected)
