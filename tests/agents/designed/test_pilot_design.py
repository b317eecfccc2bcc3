import numpy as np
import pytest

import tpa_env
from tpa_env import Physics, Rules, make_policy

NET = tpa_env.scenario("small", rrhs=10).network(0, "validation")


def test_the_gradient_improves_the_code_with_no_more_energy_or_links():
    physics = Physics(direction="uplink", processing="mmse")
    rules = Rules(3, kappa_u=3)
    plan = make_policy("pilot-design", physics=physics, steps=40, effort=0.2).solve(NET, rules)
    tpa_env.check(NET, rules, plan)
    assert plan.coded and plan.links.sum(axis=1).max() <= 3
    np.testing.assert_allclose(np.linalg.norm(plan.pilots, axis=1), 1)
    assert plan.info["code"] == pytest.approx(tpa_env.score(NET, rules, plan, physics=physics.quick()))
    barely_moved = make_policy("pilot-design", physics=physics, steps=1, effort=0.2).solve(NET, rules)
    after, before = (tpa_env.score(NET, rules, each, physics=physics) for each in (plan, barely_moved))
    assert after > 1.01 * before


def test_it_holds_powers_that_have_no_gradient():
    plan = make_policy("pilot-design", physics=Physics(power="fair"), steps=3, effort=0).solve(NET, Rules(3))
    tpa_env.check(NET, Rules(3), plan)
    assert plan.links.any(axis=1).all() and plan.info["code"] > 0.8 * plan.info["assignment"]


def test_a_physics_with_no_closed_form_is_refused_at_once():
    with pytest.raises(tpa_env.TpaError, match=r"pilot-design cannot .* no closed form"):
        make_policy("pilot-design", physics=Physics(processing="p-mmse"))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr("agents.core.extra.find_spec", lambda name: None)
    with pytest.raises(tpa_env.TpaError, match=r"tpa-env\[agents\]"):
        make_policy("pilot-design")
