"""What the physics offers a learner, each held to `Scorer`."""

from functools import partial

import numpy as np
import pytest

import tpa_env
from tests.helpers import random_network
from tpa_env import Assignment, Physics, Rules, TpaError
from tpa_env.extend import Draft, link_worth, soft_beams, soft_estimates, soft_rates

NET = random_network(0, 5, 6, no_path=0, antennas=2)
PILOT = np.array([0, 1, 0, 1, 2])
LINKS = np.eye(5, 6, dtype=bool) | np.eye(5, 6, 1, dtype=bool)
SENDS = np.eye(3)[PILOT]


def plan(links):
    return Assignment(SENDS, np.where(links, PILOT[:, None], -1))


@pytest.mark.parametrize(
    ("options", "objective"),
    [
        ({}, "fair_rate"),
        ({"power": "sqrt", "tau_p": 9}, "sum_rate"),
        ({"power": "equal", "estimator": "per-pilot"}, "min_rate"),
        ({"estimator": "ls"}, "fair_rate"),
        ({"direction": "uplink", "method": "uatf"}, "sum_rate"),
    ],
)
def test_a_links_worth_is_the_change_in_the_score(options, objective):
    physics = Physics(realizations=16, **options)

    def score(k, m, on):
        changed = LINKS.copy()
        changed[k, m] = on
        return tpa_env.score(NET, Rules(), plan(changed), objective, physics=physics, seed=4)

    expected = np.reshape([score(k, m, True) - score(k, m, False) for k, m in np.ndindex(5, 6)], (5, 6))
    asked = np.arange(30).reshape(5, 6) != 1
    found = link_worth(NET, physics, PILOT, LINKS, asked, objective, seed=4)
    np.testing.assert_allclose(found, expected * asked, atol=1e-3)
    assert np.abs(expected).max() > 0.05


def test_a_silent_ues_links_are_worth_nothing_and_bad_shapes_are_refused():
    worth = link_worth(NET, Physics(realizations=16), [7, -1, 7, 3, 3], LINKS)
    assert worth.any(axis=1).tolist() == [True, False, True, True, True]
    with pytest.raises(TpaError, match="5 whole numbers"):
        link_worth(NET, Physics(), PILOT[1:], LINKS)
    with pytest.raises(TpaError, match="links and asked"):
        link_worth(NET, Physics(), PILOT, LINKS.T)


@pytest.mark.parametrize("power", ["proportional", "sqrt", "equal"])
def test_soft_beams_give_the_surrogate_on_a_hard_plan(power):
    radio = NET.radio
    estimates = soft_estimates(NET.beta * radio.data_snr, SENDS, radio.pilot_power_w / radio.data_power_w)
    errors = tpa_env.estimation_mse(NET, plan(LINKS))
    np.testing.assert_allclose((NET.beta * (1 - estimates.quality))[LINKS], errors[LINKS], rtol=1e-6)
    beams = soft_beams(estimates, 1.0 * LINKS, power, NET.antennas)
    rates = (1 - 3 / radio.frame) * np.log2(1 + beams.sinr[:, 0])
    np.testing.assert_allclose(rates, tpa_env.rates(NET, plan(LINKS), "surrogate", power), rtol=1e-6)
    np.testing.assert_allclose((beams.power * LINKS).sum(axis=0), 1, rtol=1e-6)
    np.testing.assert_allclose((beams.contribution * LINKS).sum(axis=1), 1, rtol=1e-6)


@pytest.mark.parametrize("power", ["proportional", "sqrt", "equal"])
@pytest.mark.parametrize("silent", [[1], [4], [0, 3, 4]], ids=str)
def test_soft_beams_give_the_surrogate_when_some_ues_are_silent(power, silent):
    radio = NET.radio
    sending = ~np.isin(np.arange(5), silent)[:, None]
    sends = SENDS * sending
    links = LINKS & sending
    estimates = soft_estimates(NET.beta * radio.data_snr, sends, radio.pilot_power_w / radio.data_power_w)
    beams = soft_beams(estimates, 1.0 * links, power, NET.antennas)
    rates = (1 - sends.any(axis=0).sum() / radio.frame) * np.log2(1 + beams.sinr[:, 0])
    hard = Assignment(sends, np.where(links, PILOT[:, None], -1))
    np.testing.assert_allclose(rates, tpa_env.rates(NET, hard, "surrogate", power), rtol=1e-6)


@pytest.mark.parametrize(
    "call",
    [
        partial(tpa_env.score, NET, Rules(), plan(LINKS)),
        partial(tpa_env.rates, NET, plan(LINKS)),
        partial(tpa_env.estimation_mse, NET, plan(LINKS)),
        partial(tpa_env.Scorer, NET),
        partial(tpa_env.associate, NET, Rules(), PILOT),
        partial(Draft, NET),
        partial(soft_rates, NET),
        partial(link_worth, NET),
    ],
    ids=lambda call: call.func.__name__,
)
def test_a_field_of_the_physics_as_a_keyword_is_told_where_it_goes(call):
    with pytest.raises(
        TypeError, match=r"pass physics=tpa_env.Physics\(direction='uplink', processing='mmse'\)"
    ):
        call(direction="uplink", processing="mmse")
    with pytest.raises(TpaError, match=r"'phisics'.*physics"):
        call(phisics=Physics())
