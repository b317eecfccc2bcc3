import numpy as np
import pytest
from scipy import optimize, stats

import tpa_env
from tests.tpa_env.physics.cases import NETS, PAIRS, PLANS
from tpa_env import Assignment, Network, Physics, Rules, Scorer, TpaError, make_policy, rates
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.settings import UPLINK_POWERS

NET = NETS["correlated"]
PLAN = PLANS["one pilot each"]
BUDGET_W = {"uplink": 0.1, "downlink": 0.2}


def with_watts(physics, watts):
    return Physics(**physics.to_dict() | {"power": lambda net, plan: watts})


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
def test_no_budget_is_passed_and_the_powers_give_the_rates(direction, processing):
    for rule in UPLINK_POWERS if direction == "uplink" else FILTERS[processing].downlink_powers:
        physics = Physics(direction=direction, processing=processing, power=rule, realizations=16)
        for net, plan in zip(NETS.values(), PLANS.values(), strict=True):
            watts = Scorer(net, physics=physics).powers(plan)
            active = plan.links.any(axis=1) if direction == "uplink" else plan.links
            spent = watts if direction == "uplink" else watts.sum(axis=0)
            budget = BUDGET_W[direction]
            assert (watts[active] > 0).all() and not watts[~active].any()
            assert 0.2 * budget < spent.max() <= budget * (1 + 1e-9)
            same = rates(net, plan, physics=with_watts(physics, watts))
            np.testing.assert_allclose(same, rates(net, plan, physics=physics), atol=1e-5)


def test_the_fractional_rules_by_hand():
    net = Network([[4e-9, 0], [1e-9, 0], [0, 9e-9]])
    plan = Assignment.from_links(np.array([[0, -1], [1, -1], [-1, 0]]))
    uplink = Scorer(net, physics=Physics(direction="uplink", power="fractional")).powers(plan)
    np.testing.assert_allclose(uplink, [0.05, 0.1, 0.1])
    variance = net.beta - tpa_env.estimation_mse(net, plan)
    claims = variance[:2, 0] / np.sqrt([4, 1])
    np.testing.assert_allclose(
        Scorer(net, power="fractional").powers(plan)[:2, 0], 0.2 * claims / claims.sum()
    )


def independent_optimum(net, plan, physics, rule):
    """SLSQP over the amplitudes, knowing the rates only as a black box."""
    uplink = physics.direction == "uplink"
    active = plan.links.any(axis=1) if uplink else plan.links
    budget = BUDGET_W[physics.direction]

    def shares(x):
        full = np.zeros(active.shape)
        full[active] = x[1:] ** 2
        return full

    def found(x):
        watts = budget * shares(x) / np.maximum(1, shares(x) if uplink else shares(x).sum(axis=0))
        return rates(net, plan, physics=with_watts(physics, watts))[plan.links.any(axis=1)]

    limits = [] if uplink else [{"type": "ineq", "fun": lambda x: 1 - shares(x).sum(axis=0)}]
    if rule == "max-min":
        limits.append({"type": "ineq", "fun": lambda x: found(x) - x[0]})
    loss = (lambda x: -x[0]) if rule == "max-min" else lambda x: -np.log(found(x) + 0.01).sum()
    start = np.full(active.sum() + 1, 0.3)
    bounds = [(0, 20)] + [(0, 1)] * active.sum()
    result = optimize.minimize(loss, start, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-9)
    return found(result.x)


@pytest.mark.parametrize("rule", ["fair", "max-min"])
@pytest.mark.parametrize(
    ("net", "plan", "direction", "method"),
    [
        ("correlated", "one pilot each", "downlink", "uatf"),
        ("uncorrelated", "coded", "downlink", "surrogate"),
        ("singular", "several pilots", "downlink", "uatf"),
        ("correlated", "one link each", "uplink", "uatf"),  # where no weight depends on the powers
    ],
)
def test_optimised_powers_match_an_independent_solver(net, plan, direction, method, rule):
    single = Assignment.from_links(np.array([[0, -1, -1], [1, -1, -1], [-1, -1, 0], [-1, 1, -1]]))
    net = NETS[net]
    plan = PLANS.get(plan, single)
    physics = Physics(direction=direction, method=method, power=rule)
    worth = np.min if rule == "max-min" else lambda found: stats.gmean(found + 0.01)
    ours = worth(rates(net, plan, physics=physics)[plan.links.any(axis=1)])
    assert ours == pytest.approx(worth(independent_optimum(net, plan, physics, rule)), rel=5e-4)


def test_fair_power_lifts_scalable_by_over_a_quarter():
    scores = np.zeros(2)
    for seed in range(6):
        net = tpa_env.scenario("paper").network(seed, "validation")
        rules = Rules(max_pilots=10)
        plan = make_policy("scalable").solve(net, rules)
        scores += [tpa_env.score(net, rules, plan, power=rule, realizations=96) for rule in ("fair", None)]
    assert scores[0] > 1.25 * scores[1]


def test_optimised_powers_never_see_the_fading_that_scores():
    physics = Physics(direction="uplink", processing="p-mmse", power="fair", realizations=16)
    first, second = (Scorer(NET, physics=physics, seed=seed) for seed in (0, 1))
    np.testing.assert_array_equal(first.powers(PLAN), second.powers(PLAN))
    assert not np.allclose(first.rates(PLAN), second.rates(PLAN))


@pytest.mark.parametrize(
    ("direction", "watts", "cause"),
    [
        ("downlink", np.full((4, 3), 0.1), "RRH 0 0.3 W, over its budget of 0.2"),
        ("downlink", np.full(4, 0.01), r"shape \(4, 3\)"),
        ("uplink", [0.1, 0.2, 0, 0], "UE 1 0.2 W, over"),
        ("uplink", [0.1, np.nan, 0, 0], "nan W"),
        ("uplink", [0.1, -1, 0, 0], "0 or more"),
        ("uplink", None, "real watts"),
    ],
)
def test_a_users_rule_is_checked(direction, watts, cause):
    with pytest.raises(TpaError, match=cause):
        rates(NET, PLAN, physics=with_watts(Physics(direction=direction), watts))
