"""The estimators with correlation and several pilots, which the book's code does not cover."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from tests.tpa_env.physics.cases import NETS, PLANS
from tpa_env import Assignment, Physics, Radio, Scorer, estimation_mse, rates
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.model.filters.base import Filter
from tpa_env.physics.settings import ESTIMATORS

NET = NETS["correlated"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", PLANS)
def test_errors_match_the_textbook_formulas(kind, estimator):
    plan = PLANS[kind]
    size = NET.antennas
    energy = plan.pilots_used * NET.ues * NET.radio.pilot_snr / (plan.pilots**2).sum()
    mixing = np.sqrt(energy) * np.kron(plan.pilots.T, np.eye(size))  # y = mixing h + noise
    expected = NET.beta.copy()
    for k, m in np.argwhere(plan.links):
        prior = block_diag(*(NET.beta[:, m, None, None] * NET.correlation[:, m]))
        heard = mixing @ prior @ mixing.T + np.eye(len(mixing))
        pick = np.kron(np.eye(NET.ues)[k], np.eye(size))
        own = np.kron(np.eye(plan.pilots_used)[plan.link_pilot[k, m]], np.eye(size))
        if estimator == "joint":
            taps = pick @ prior @ mixing.T @ np.linalg.inv(heard)
        elif estimator == "per-pilot":
            taps = pick @ prior @ mixing.T @ own.T @ np.linalg.inv(own @ heard @ own.T) @ own
        elif plan.coded:
            linked = list(np.flatnonzero(plan.links[:, m]))
            taps = np.kron(np.linalg.pinv(plan.pilots[linked].T)[linked.index(k)], np.eye(size)) / energy**0.5
        else:
            taps = own / energy**0.5
        missed = pick - taps @ mixing
        expected[k, m] = np.trace(missed @ prior @ missed.conj().T + taps @ taps.conj().T).real / size
    np.testing.assert_allclose(estimation_mse(NET, plan, estimator=estimator), expected, rtol=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_new_filter_is_one_line_and_its_draws_match_the_closed_form(direction, estimator, monkeypatch):
    monkeypatch.setitem(FILTERS, "mine", Filter(lambda estimates, known: 3 * estimates, centralised=False))
    options = {"direction": direction, "method": "uatf", "estimator": estimator, "realizations": 8000}
    power = "sqrt" if direction == "downlink" else "fractional"
    drawn, exact = (
        rates(NET, PLANS["coded"], physics=Physics(processing=name, power=power, **options))
        for name in ("mine", "mr")
    )
    np.testing.assert_allclose(drawn, exact, atol=0.05)


def test_without_contamination_is_a_pilot_each_at_the_same_cost():
    plan = PLANS["one pilot each"]
    apart = Assignment.from_links(np.where(plan.links, np.arange(4)[:, None], -1))
    quieter = NET.replace(radio=Radio(pilot_power_w=0.05))
    physics = Physics(direction="uplink", processing="p-mmse", realizations=32)
    expected = rates(quieter, apart, physics=physics) * (200 - 2) / (200 - 4)
    np.testing.assert_allclose(Scorer(NET, physics=physics).uncontaminated(plan), expected, rtol=1e-5)
