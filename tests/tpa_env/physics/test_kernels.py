"""Each kernel gives what the plain stages give, on the same fading."""

import numpy as np
import pytest

import tpa_env
from tests.tpa_env.physics.cases import NETS, PAIRS, PLANS, every_physics
from tpa_env import Network, Physics, Rules, Scorer, make_policy
from tpa_env.extend import Draft
from tpa_env.physics import fading
from tpa_env.physics.dispatch import Engine
from tpa_env.physics.kernels import draws
from tpa_env.physics.model import sampled


def both(net, plan, physics):
    engines = (Engine(net, physics, 7, compiled=compiled) for compiled in (True, False))
    return [engine.rates(plan.pilots, plan.link_pilot, plan.coded) for engine in engines]


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
@pytest.mark.parametrize("net", NETS)
def test_on_every_kind_of_plan(net, direction, processing):
    power = "fractional" if direction == "uplink" else None
    for physics in every_physics(direction, processing, realizations=20, power=power):
        for name, plan in PLANS.items():
            compiled, plain = both(NETS[net], plan, physics)
            np.testing.assert_allclose(compiled, plain, atol=2e-5, err_msg=f"{physics}: {name}")
            assert np.array_equal(compiled > 0, plan.links.any(axis=1))


@pytest.mark.parametrize("estimator", ["per-pilot", "ls"])
@pytest.mark.parametrize("power", ["proportional", "sqrt", "equal"])
def test_conjugate_beamforming_under_its_other_options(estimator, power):
    for physics in every_physics(
        "downlink", "mr", realizations=20, power=power, estimator=estimator, tau_p=5
    ):
        for plan in PLANS.values():
            np.testing.assert_allclose(*both(NETS["uncorrelated"], plan, physics), atol=2e-5)


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
@pytest.mark.parametrize("antennas", [1, 4])
def test_on_ray_traced_gains_that_span_100_db(antennas, direction, processing):
    city = tpa_env.load_network("munich")
    ues = np.argsort(-city.beta.max(axis=1))[::3]
    net = city.subset(ues).replace(antennas=antennas)
    net = net.with_scattering(3) if antennas > 1 else net
    assert net.beta.max() > 1e10 * net.beta[net.beta > 0].min()
    plan = make_policy("scalable").solve(net, Rules(max_pilots=7, kappa_u=6))
    for physics in every_physics(direction, processing, realizations=16):
        np.testing.assert_allclose(*both(net, plan, physics), atol=2e-3, err_msg=str(physics))


def test_a_solve_that_single_precision_fails_is_done_in_double(monkeypatch):
    net = Network(np.array([[1, 1, 1], [1e-9, 1e-9, 1e-9], [1e-9, 2e-9, 1e-9], [2e-9, 1e-9, 1e-9]]) * 1e-2)
    plan = tpa_env.assign_links(net, Rules(density=1), [0, 1, 2, 3])
    physics = Physics(direction="uplink", processing="mmse", realizations=16)
    np.testing.assert_allclose(*both(net, plan, physics), atol=2e-3)
    monkeypatch.setattr(draws, "_MOST_GROWTH", np.inf)
    assert np.abs(np.subtract(*both(net, plan, physics))).max() > 0.1


def test_the_surrogate_across_several_blocks_of_lanes():
    net = tpa_env.scenario("book", ues=19, rrhs=35, side_m=400, antennas=2).network(0)
    physics = Physics(direction="uplink", processing="p-mmse", method="surrogate")
    for policy, pilots in (("scalable", 1), ("scalable", 5), ("smwim", 4)):
        plan = make_policy(policy).solve(net, Rules(max_pilots=pilots, kappa=None, kappa_u=3))
        np.testing.assert_allclose(*both(net, plan, physics), atol=1e-8)


@pytest.mark.parametrize(("direction", "processing"), PAIRS)
def test_threads_and_memory_limits_change_no_number(direction, processing, monkeypatch):
    net = NETS["correlated"]
    plan = PLANS["coded"]
    physics = Physics(direction=direction, processing=processing, realizations=70)
    expected = Scorer(net, physics=physics).rates(plan)
    np.testing.assert_array_equal(Scorer(net, physics=physics, threads=3).rates(plan), expected)
    monkeypatch.setattr(fading, "_KEPT_BYTES", 0)
    monkeypatch.setattr(sampled, "_KEPT_BYTES", 0)
    np.testing.assert_array_equal(Scorer(net, physics=physics).rates(plan), expected)


@pytest.mark.parametrize(
    "options",
    [{"tau_p": 7}, {"power": "fair"}, {"estimator": "ls"}, {"direction": "uplink", "power": "max-min"}],
    ids=str,
)
@pytest.mark.parametrize("net", ["uncorrelated", "correlated"])
def test_a_draft_scores_as_a_scorer_and_holds_its_powers(net, options):
    net = NETS[net]
    plan = PLANS["one pilot each"]
    physics = Physics(**options).quick()
    draft = Draft(net, physics)
    pilot = np.array([0, 1, 0, 1])
    moved = np.array([0, 1, 1, 0])
    np.testing.assert_allclose(draft.rates(pilot, plan.links), tpa_env.rates(net, plan, physics=physics))
    watts = draft.hold_powers(pilot, plan.links)
    held = Physics(**physics.to_dict() | {"power": lambda net, plan: watts})
    other = tpa_env.Assignment.from_links(np.where(plan.links, moved[:, None], -1))
    np.testing.assert_allclose(draft.rates(moved, plan.links), tpa_env.rates(net, other, physics=held))
