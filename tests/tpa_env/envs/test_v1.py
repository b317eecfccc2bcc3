"""What `-v1` adds: any physics, the correlation, the rates, and one pilot for each UE."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import tpa_env
from tests.helpers import IDS, IDS_V1, masked_action, networks, rule_sets
from tpa_env import Network, Physics, Rules, TpaError
from tpa_env.physics.model.filters import FILTERS

TINY = tpa_env.scenario("small", ues=5, rrhs=6, antennas=2, side_m=250)
RULES = Rules(max_pilots=3, kappa_u=3)
PHYSICS = [
    Physics(method="surrogate"),
    Physics(method="uatf", power="sqrt", estimator="ls"),
    Physics(method="surrogate", power="fair"),
    Physics(method="surrogate", power=lambda net, plan: 0.01 * plan.links),
    Physics(direction="uplink", method="surrogate"),
    Physics(direction="uplink", processing="p-mmse", method="surrogate"),
    Physics(direction="uplink", processing="lp-mmse", method="uatf", power="fractional", realizations=8),
    Physics(processing="mmse", realizations=8),
    Physics(realizations=8),
]


def make(env_id="TPA-User-v1", **options):
    return gymnasium.make(env_id, **{"scenario": TINY, "rules": RULES} | options)


def play_and_compare(env, net, physics, reward, seed):
    """A random episode, in which the rates are a `Scorer`'s at each step, and the return is the score."""
    env.reset(seed=seed, options={"network": net})
    base = env.unwrapped
    rng = np.random.default_rng(seed)
    total = 0.0
    over = False
    scorer = tpa_env.Scorer(net, physics=physics, seed=base.fading_seed)
    while not over:
        observation, paid, over, truncated, _ = env.step(masked_action(env, rng))
        total += paid
        assert observation in env.observation_space and not truncated
        np.testing.assert_allclose(observation["rates"], scorer.rates(base.assignment), rtol=1e-4, atol=1e-6)
    tpa_env.check(net, base.rules, base.assignment)
    score = tpa_env.score(net, base.rules, base.assignment, reward, physics=physics, seed=base.fading_seed)
    assert total == pytest.approx(score, rel=1e-6) and base.physics == physics
    return base.assignment


@pytest.mark.parametrize("physics", PHYSICS, ids=str)
@pytest.mark.parametrize("env_id", IDS_V1)
def test_the_return_is_the_score_under_the_physics_given(env_id, physics):
    env = make(env_id, physics=physics)
    for seed, net in enumerate([TINY.network(0), TINY.network(2).with_scattering()]):
        play_and_compare(env, net, physics, "fair_rate", seed)


@pytest.mark.parametrize("env_id", IDS_V1)
@settings(max_examples=25)
@given(
    networks, rule_sets, st.sampled_from(["fair_rate", "min_rate", "weight"]), st.booleans(), st.booleans()
)
def test_the_rates_are_current_whatever_is_paid(env_id, net, rules, reward, dense, one_pilot):
    options = {"reward": reward, "dense": dense, "one_pilot": one_pilot, "physics": PHYSICS[0]}
    plan = play_and_compare(make(env_id, scenario=net, rules=rules, **options), net, PHYSICS[0], reward, 0)
    assert not one_pilot or plan.pilots.sum(axis=1).max() <= 1


@pytest.mark.parametrize(("old_id", "new_id"), list(zip(IDS, IDS_V1, strict=True)))
def test_v1_shows_all_that_v0_does(old_id, new_id):
    old = make(old_id)
    new = make(new_id, observe_rates=False)
    rng = np.random.default_rng(3)
    old.reset(seed=0)
    new.reset(seed=0)
    over = False
    while not over:
        action = masked_action(old, rng)
        before, _, over, *_ = old.step(action)
        now, *_ = new.step(action)
        assert now.keys() - before.keys() == {"physics", "correlation"}
        assert data_equivalence(before, {key: now[key] for key in before}, exact=True)


def test_one_pilot_masks_a_ue_once_its_pilot_is_closed():
    net = Network(np.full((2, 4), 1e-10))
    for one_pilot in (False, True):
        env = make(scenario=net, rules=Rules(5, 1, kappa_u=2), one_pilot=one_pilot)
        env.reset()
        env.step(0)
        env.step(2)
        assert env.unwrapped.action_masks().tolist() == [not one_pilot, True, True]
        env.step(1)
        assert env.step(2)[2] == one_pilot  # nobody is left


@pytest.mark.parametrize("physics", [PHYSICS[0], PHYSICS[5]], ids=str)
@pytest.mark.parametrize("env_id", IDS_V1)
def test_a_forecast_changes_neither_the_return_nor_the_rates_shown(env_id, physics):
    play_and_compare(make(env_id, physics=physics, forecast=True), TINY.network(1), physics, "fair_rate", 3)


@pytest.mark.parametrize("physics", [PHYSICS[0], PHYSICS[5]], ids=str)
def test_a_forecast_charges_a_step_for_the_pilot_that_it_shares(physics):
    net = Network(TINY.network(0).beta[[0, 1, 2, 0, 4]], 2)  # UEs 0 and 3 stand together
    rules = Rules(max_pilots=3, kappa=None, kappa_u=3)
    env = make(scenario=net, rules=rules, physics=physics, reward="sum_rate", forecast=True)
    env.reset()

    def best_case(pilot):
        """By hand: the energy of 3 pilots and their share of the frame, however many the plan has."""
        count = len(set(pilot))
        radio = tpa_env.Radio(pilot_power_w=net.radio.pilot_power_w * 3 / count)
        plan = tpa_env.assign_links(net, rules, pilot)
        rates = tpa_env.rates(Network(net.beta, net.antennas, radio=radio), plan, physics=physics)
        return rates.sum() * (200 - 3) / (200 - count)

    apart = best_case([0, 1, 2, 3, 4])
    shared = best_case([0, 1, 2, 0, 4])
    rewards = [env.step(action)[1] for action in (0, 3, 5, 1)]
    assert rewards == pytest.approx([apart, shared - apart, 0, 0], abs=1e-4) and shared < apart - 0.01


def code(**options):
    return tuple(make(**options).reset(seed=0)[0]["physics"])


def test_each_physics_has_its_own_code_and_a_new_filter_keeps_the_shape(monkeypatch):
    monkeypatch.setitem(FILTERS, "new", FILTERS["mmse"])
    monkeypatch.setitem(FILTERS, "newer", FILTERS["mmse"])
    different = [
        Physics(processing=name, direction=way) for name in FILTERS for way in ("downlink", "uplink")
    ]
    different += [Physics(power=power) for power in ("sqrt", "equal", "fractional", "fair", "max-min", print)]
    different += [Physics(method="uatf"), Physics(estimator="ls"), Physics(estimator="per-pilot")]
    codes = {code(physics=physics.quick()) for physics in [*different, Physics(tau_p=9)]}
    assert len(codes) == len(different) + 1 and {len(each) for each in codes} == {22}
    assert code(method="ergodic") == code(method="surrogate")
    uplink = np.array(code(direction="uplink", processing="p-mmse"))
    assert np.flatnonzero(uplink).tolist() == [0, 1, 5, 12, 16, 21]  # as the docstring lays it out


def test_the_correlation_points_at_the_ue():
    angle = np.array([[0.5, -2.0]])
    steering = np.exp(-1j * angle[..., None] * np.arange(4))
    net = Network([[1e-9, 1e-10]], 4, correlation=steering[..., :, None] * steering[..., None, :].conj())
    env = make(scenario=net)
    seen = env.reset()[0]["correlation"]
    np.testing.assert_allclose(seen.view("complex64"), 3 / 4 * np.exp(1j * angle), rtol=1e-6)
    assert not env.reset(options={"network": Network(net.beta, 4)})[0]["correlation"].any()


def test_keywords_take_the_quick_physics_and_say_when_it_has_draws():
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert make(direction="uplink", processing="p-mmse").unwrapped.physics.method == "surrogate"
        assert make(processing="p-mmse", method="ergodic").unwrapped.physics.realizations == 200
    with pytest.warns(UserWarning, match="downlink p-mmse has no surrogate.*16 draws"):
        assert make(processing="p-mmse").unwrapped.physics == Physics(processing="p-mmse").quick()
    with pytest.warns(UserWarning, match="40 draws"):
        assert make(processing="p-mmse", realizations=40).unwrapped.physics.realizations == 40


def test_many_draws_at_each_step_earn_a_hint():
    with pytest.warns(UserWarning, match=r"1,000 draws.*physics\.quick\(\)"):
        make(physics=Physics())
    with warnings.catch_warnings(action="error", category=UserWarning):
        make(physics=Physics(), dense=False, observe_rates=False)
        make(physics=Physics().quick())


@pytest.mark.parametrize("physics", [Physics(power="equal", realizations=8), Physics(method="uatf")], ids=str)
def test_plays_hands_the_physics_and_its_options_on(physics):
    seen = []

    @tpa_env.plays("TPA-User-v1", one_pilot=True)
    def first(observation, mask):
        seen.append(observation)
        return mask.argmax()

    plan = tpa_env.make_policy(first, physics=physics).solve(TINY.network(0), RULES)
    assert tuple(seen[0]["physics"]) == code(physics=physics) and plan.pilots.sum(axis=1).max() == 1
    expected = tpa_env.rates(TINY.network(0), plan, physics=physics.quick())
    np.testing.assert_allclose(seen[-1]["rates"], expected, rtol=1e-5)


@pytest.mark.parametrize("env_id", ["TPA-Link-v1", "TPA-Pilot-v1"])
def test_replay_earns_the_score(env_id):
    net = TINY.network(0)
    physics = PHYSICS[-1]
    env = make(env_id, scenario=net, physics=physics)
    plan = tpa_env.assign_links(net, RULES, [0, 1, 2, 0, 1])
    env.reset(seed=0)
    score = tpa_env.score(net, RULES, plan, physics=physics, seed=env.unwrapped.fading_seed)
    assert tpa_env.replay(env, plan) == pytest.approx(score)

    env = make(env_id, scenario=Network([[1e-9, 1e-9]]), rules=Rules(2, 1), one_pilot=True)
    env.reset()
    with pytest.raises(TpaError, match="several pilots"):
        tpa_env.replay(env, tpa_env.Assignment.from_links([[0, 1]]))
