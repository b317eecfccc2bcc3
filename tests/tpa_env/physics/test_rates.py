import numpy as np
import pytest
from scipy import stats

from tests.helpers import reference, reference_network, reference_plan
from tests.tpa_env.physics import twin
from tests.tpa_env.physics.cases import NET, PLANS
from tpa_env import Assignment, Network, Rules, Scorer, TpaError, estimation_mse, rates, score
from tpa_env.physics import fading
from tpa_env.physics.settings import ESTIMATORS, METHODS
from tpa_env.physics.settings import RRH_POWER_RULES as POWERS


@pytest.mark.parametrize("power", ["proportional", "sqrt"])
@pytest.mark.parametrize("name", ["small", "four_antennas", "full_size"])
def test_rates_match_the_textbook_code(name, power):
    content = reference(f"rates_{name}")
    net = reference_network(content)
    plan = reference_plan(content)
    expected = content[f"ergodic_{power}"]
    np.testing.assert_allclose(rates(net, plan, "uatf", power), content[f"uatf_{power}"], atol=1e-6, rtol=0)
    ergodic = rates(net, plan, "ergodic", power, 5000)
    assert ergodic.sum() == pytest.approx(sum(expected), rel=0.015)
    np.testing.assert_allclose(ergodic, expected, atol=6 / content["realizations"] ** 0.5, rtol=0)


def drawn(net, plan, realizations):
    """The scorer's own channels and noise, as the twin takes them."""
    *blocks, _ = zip(*fading.Fading(net, realizations, 0).blocks(plan.pilots_used), strict=True)
    channels, noise = (np.concatenate(parts, axis=-1)[..., :realizations].astype(float) for parts in blocks)
    shape = realizations, -1, net.rrhs, net.antennas
    channels, noise = (
        (a[:, :, 0] + 1j * a[:, :, 1]).transpose(2, 0, 1).reshape(shape) for a in (channels, noise)
    )
    return channels / np.sqrt(net.radio.data_snr), noise


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", PLANS)
def test_ergodic_kernel_matches_its_twin_on_the_same_fading(kind, estimator, power):
    plan = PLANS[kind]
    effective, _ = twin.simulate(NET, plan, estimator, power, *drawn(NET, plan, 150), tau_p=7)
    ours = rates(NET, plan, "ergodic", power, 150, estimator=estimator, tau_p=7)
    np.testing.assert_allclose(ours, twin.rates(NET, plan, effective, "ergodic"), atol=1e-4)


@pytest.mark.parametrize(("estimator", "power"), list(zip(ESTIMATORS, POWERS, strict=True)))
@pytest.mark.parametrize("kind", PLANS)
def test_closed_forms_and_mse_match_a_simulation(kind, estimator, power):
    plan = PLANS[kind]
    channels, noise = drawn(NET, plan, 60_000)
    effective, estimates = twin.simulate(NET, plan, estimator, power, channels, noise)
    for method in ("uatf", "surrogate"):
        ours = rates(NET, plan, method, power, estimator=estimator)
        np.testing.assert_allclose(ours, twin.rates(NET, plan, effective, method), atol=0.025)
    simulated = (np.abs(channels - estimates) ** 2).mean(axis=(0, 3))
    np.testing.assert_allclose(estimation_mse(NET, plan, estimator=estimator), simulated, rtol=0.02)


def test_fading_is_white_complex_gaussian():
    _, noise = drawn(NET, PLANS["coded"], 4000)
    parts = np.concatenate([noise.real, noise.imag], axis=1).reshape(4000, -1) * 2**0.5
    assert stats.kstest(parts.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.cov(parts.T) - np.eye(parts.shape[1])).max() < 0.08


def test_polar_kernel_matches_numpy_around_the_circle():
    angle = np.linspace(-np.pi, np.pi, 100 * fading.WIDTH, dtype=np.float32).reshape(100, -1)
    block = np.empty((100, 2, fading.WIDTH), np.float32)
    fading._from_polar(block, np.full(100, 0.5, np.float32), np.full_like(angle, 3), angle)
    np.testing.assert_allclose(block[:, 0] + 1j * block[:, 1], 1.5 * np.exp(1j * angle), atol=1e-6)


def test_a_scorer_repeats_rates_whatever_it_scored_before(monkeypatch):
    scorer = Scorer(NET, realizations=200, seed=5)
    first = [scorer.rates(plan) for plan in PLANS.values()]
    monkeypatch.setattr(fading, "_KEPT_BYTES", 0)
    for plan, expected in zip(PLANS.values(), first, strict=True):
        np.testing.assert_array_equal(scorer.rates(plan), expected)
        np.testing.assert_array_equal(rates(NET, plan, realizations=200, seed=5), expected)
    assert not np.allclose(rates(NET, plan, realizations=200, seed=6), expected)


@pytest.mark.parametrize("method", METHODS)
def test_empty_plans_unused_pilots_and_zero_gains(method):
    assert not rates(NET, Assignment(np.zeros((4, 0)), np.full((4, 3), -1)), method).any()
    plan = PLANS["one pilot each"]
    padded = Assignment(np.pad(plan.pilots, ((0, 0), (2, 1))), np.where(plan.links, plan.link_pilot + 2, -1))
    np.testing.assert_array_equal(rates(NET, padded, method), rates(NET, plan, method))
    deaf = rates(Network(NET.beta * [[0], [1], [1], [1]]), plan, method)
    assert deaf[0] == 0 and (deaf[1:] > 0).all()


def test_objectives():
    plan = PLANS["several pilots"]
    rules = Rules(density=1)
    found = rates(NET, plan, "uatf")
    expected = {
        "fair_rate": stats.gmean(found + 0.01),
        "sum_rate": found.sum(),
        "min_rate": 0,
        "weight": NET.beta[plan.links].sum() / NET.beta.sum(),
    }
    assert {name: score(NET, rules, plan, name, method="uatf") for name in expected} == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "option", [{"method": "exact"}, {"realizations": 0}, {"realizations": 10**12}, {"tau_p": 1}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(TpaError, match=next(iter(option))):
        rates(NET, PLANS["coded"], **option)
