"""What RL libraries expect of the -v2 ids. `make test-libraries` runs the libraries themselves."""

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

import tpa_env
from agents import TpaVecEnv
from tests.helpers import IDS_V2, masked_action
from tpa_env import Physics, Rules, TpaError
from tpa_env.extend import Status
from tpa_env.wrappers import RllibObservation, TianshouObservation

every_id = pytest.mark.parametrize("env_id", IDS_V2)


@every_id
def test_the_mask_is_in_both_places_and_feeds_sample(env_id):
    env = gymnasium.make(env_id, scenario="small", strict=True)
    observation, first = env.reset(seed=0, options={"minari_autoseed": False})
    env.action_space.seed(0)
    info = first
    over = False
    while not over:
        assert info["action_mask"].dtype == np.int8
        assert (info["action_mask"] == observation["action_mask"]).all()
        action = torch.tensor(env.action_space.sample(info["action_mask"]) * 1.0, requires_grad=True)
        observation, _, over, _, info = env.step(action)
        assert info.keys() == first.keys()


@pytest.mark.parametrize(
    ("wrapper", "flat", "mask", "dtype"),
    [
        (TianshouObservation, "obs", "mask", bool),
        (RllibObservation, "observations", "action_mask", np.float32),
    ],
)
def test_a_wrapper_shows_the_mask_beside_one_vector(wrapper, flat, mask, dtype):
    plain = gymnasium.make("TPA-User-v2", scenario="small", observe=["pilots", "action_mask", "beta"])
    env = gymnasium.make(EnvSpec.from_json(wrapper(plain).spec.to_json()))
    env.reset(seed=0)
    plain.reset(seed=0)
    shown = env.step(3)[0]
    own = plain.step(3)[0]
    assert shown in env.observation_space and shown.keys() == {flat, mask}
    assert shown[mask].dtype == dtype and shown[mask].tolist() == [1, 1, 1, 0, 1, 1, 1, 1, 1]
    assert shown[flat].dtype == np.float32 and shown[flat].tolist() == [
        *own["beta"].flat,
        *own["pilots"].flat,
    ]
    for other, cause in [
        (gymnasium.make("TPA-User-v2", scenario="small", observe=["beta"]), "observes 'action_mask'"),
        (gymnasium.make("TPA-Pilot-v2", scenario="small"), "Discrete actions"),
        (gymnasium.make_vec("TPA-User-v2", 2, scenario="small"), "single environment"),
    ]:
        with pytest.raises(TpaError, match=cause):
            wrapper(other)


@every_id
def test_options_survive_json(env_id):
    options = {
        "max_pilots": 3,
        "kappa_u": None,
        "ues": 5,
        "shadowing_db": 4,
        "frame": 100,
        "direction": "uplink",
    }
    env = gymnasium.make(env_id, scenario="small", observe=("rates", "beta"), **options)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    source = tpa_env.scenario("small", ues=5, shadowing_db=4, frame=100)
    values = {"rules": Rules(3, kappa_u=None), "physics": Physics(direction="uplink").quick()}
    plain = gymnasium.make(env_id, scenario=source, observe=["beta", "rates"], **values)
    again.reset(seed=0)
    plain.reset(seed=0)
    mask = env.reset(seed=0)[1]["action_mask"]
    action = env.action_space.sample(mask)
    steps = [each.step(action) for each in (env, again, plain)]
    assert data_equivalence(steps[0], steps[1]) and data_equivalence(steps[0], steps[2])
    assert again.unwrapped.rules == values["rules"]


def test_gains_are_read_by_keywords(tmp_path):
    np.savetxt(tmp_path / "loss.csv", [[90, 100, 110], [95, 105, 115]], delimiter=",")
    options = {
        "unit": "pathloss-db",
        "layout": "ue-rrh",
        "antennas": 2,
        "frame": 50,
        "rules": {"max_pilots": 2},
    }
    env = gymnasium.make("TPA-User-v2", gains=str(tmp_path / "loss.csv"), **options).unwrapped
    env.reset()
    net = env.network
    assert net.beta[0, 1] == pytest.approx(1e-10)
    assert (net.antennas, net.radio.frame, env.rules) == (2, 50, Rules(2))


def test_a_users_network_says_which_rules_it_took():
    with pytest.warns(UserWarning, match=r"takes Rules\(max_pilots=20"):
        gymnasium.make("TPA-User-v2", scenario=tpa_env.scenario("small").network(0))


def test_the_default_observation_has_no_key_that_says_nothing():
    keys = {"action_mask", "beta", "open_senders", "pilots", "remaining", "status"}
    for options, more in [
        ({}, set()),
        ({"spread_deg": 9, "antennas": 2}, {"correlation"}),
        ({"association": "induced"}, {"topology"}),
    ]:
        assert (
            set(gymnasium.make("TPA-User-v2", scenario="small", **options).observation_space) == keys | more
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rules": Rules(), "kappa": 1}, "rules or kappa, not both"),
        ({"physics": Physics(), "direction": "uplink"}, "physics or direction, not both"),
        ({"observe": "beta"}, "list of one key or more"),
        ({"observe": ["bta"]}, "did you mean 'beta'"),
        ({"repeats": 2}, "option of a -v2 batch"),
        ({"one_pilot": True}, "association decides"),
        ({"association": "best"}, "unknown association"),
        ({"reward": lambda a, b, c, d: 0}, r"must take \(rates\)"),
        ({"scenario": tpa_env.Network([[1e-9]]), "ues": 3}, "your own networks stay"),
        ({"scenario": [tpa_env.Network([[1e-9]]), tpa_env.Network([[1e-9, 0]])], "kappa": 1}, "1 and 2 RRHs"),
    ],
)
def test_a_bad_option_names_its_cause(options, cause):
    with pytest.raises(TpaError, match=cause):
        gymnasium.make("TPA-User-v2", **options)


def test_an_unknown_keyword_fails_as_python_would():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gymnasium.make("TPA-User-v2", frameskip=1)


def test_the_batch_answers_call_and_get_attr_as_gymnasiums_own_does():
    native = gymnasium.make_vec("TPA-User-v2", 3, scenario="small")
    wrapped = gymnasium.make_vec(
        "TPA-User-v2", 3, "sync", wrappers=[gymnasium.wrappers.RecordEpisodeStatistics], scenario="small"
    )
    for envs in (gymnasium.wrappers.vector.RecordEpisodeStatistics(native), wrapped):
        envs.reset(seed=0)
        envs.step(torch.tensor([0, 1, 2]))
    for name in ("assignment", "fading_seed", "rules", "action_space", "render_mode"):
        assert native.get_attr(name) == wrapped.get_attr(name)
    plan = native.assignments[0]
    assert native.call("score", plan) == wrapped.call("score", plan)
    assert np.array_equal(native.call("action_masks"), wrapped.call("action_masks"))


@pytest.mark.parametrize("env_id", ["TPA-User-v0", "TPA-User-v1", "TPA-User-v2"])
def test_an_episode_that_was_paid_is_not_bootstrapped(env_id):
    envs = TpaVecEnv(env_id, 2, scenario="small", max_steps=2, dense=False)
    envs.reset()
    envs.step(np.array([0, 0]))
    _, rewards, done, infos = envs.step(np.array([1, 1]))
    assert done.all() and not infos[0]["TimeLimit.truncated"]
    assert rewards[0] == pytest.approx(infos[0]["score"])
    assert rewards[0] > 0


@pytest.mark.parametrize("env_id", ["TPA-User-v1", "TPA-User-v2"])
def test_a_forecast_pays_the_true_score_before_a_time_limit(env_id):
    options = {"scenario": "small", "forecast": True}
    made = gymnasium.make(env_id, max_episode_steps=2, **options)
    wrapped_by_hand = gymnasium.wrappers.TimeLimit(gymnasium.make(env_id, max_episode_steps=5, **options), 2)
    for env in (made, wrapped_by_hand):
        env.reset(seed=0)
        _, rewards, terminated, *_ = zip(env.step(0), env.step(1), strict=True)
        worth = env.unwrapped.score(env.unwrapped.assignment)
        assert sum(rewards) == pytest.approx(worth)
        assert terminated == (False, True)

    envs = gymnasium.make_vec(env_id, 1, max_episode_steps=2, **options)
    envs.reset(seed=0)
    _, rewards, terminated, truncated, _ = zip(envs.step([0]), envs.step([1]), strict=True)
    assert np.sum(rewards) == pytest.approx(worth)
    assert terminated[-1].all() and not truncated[-1].any()


def test_the_status_has_named_fields():
    net = tpa_env.Network(1e-10 * np.eye(2), 4, radio=tpa_env.Radio(frame=50))
    env = gymnasium.make("TPA-User-v2", scenario=net, rules=Rules(5, 0.5, 2, None, True), power="sqrt")
    env.reset(seed=0)
    env.step(0)
    observation, *_ = env.step(2)
    radio = net.radio
    expected = Status(
        closed_share=1 / 5,
        inverse_budget=1 / 5,
        inverse_kappa=1 / 2,
        inverse_kappa_u=0,
        induced=1,
        density=0.5,
        inverse_antennas=1 / 4,
        inverse_frame=1 / 50,
        pilot_power_share=radio.pilot_power_w / (radio.pilot_power_w + radio.data_power_w),
        sqrt_power=1,
        equal_power=0,
    )
    assert observation["status"].tolist() == pytest.approx(list(expected))


BATCHES = [
    {"dense": True, "observe": ["beta", "rates", "link_pilot"]},
    {"association": "induced", "reward": "coverage"},
    {"association": "worth", "direction": "uplink", "processing": "p-mmse", "spread_deg": 9, "antennas": 2},
    {"method": "ergodic", "realizations": 8, "serve_all": False},
]


@pytest.mark.parametrize("options", BATCHES, ids=str)
@pytest.mark.parametrize("speed", [{"repeats": 3}, {"repeats": 2, "threads": 2, "copy": False}], ids=str)
def test_repeats_threads_and_views_change_no_number(options, speed):
    options = {"scenario": "small", "ues": 3, "rrhs": 4, **options}
    native = gymnasium.make_vec("TPA-User-v2", 6, **options, **speed)
    singles = gymnasium.make_vec("TPA-User-v2", 6, "sync", **options)
    seeds = [7 + b // speed["repeats"] for b in range(6)]
    assert data_equivalence(native.reset(seed=7), singles.reset(seed=seeds), exact=True)
    rng = np.random.default_rng(0)
    for _ in range(80):
        # The first episode ends as soon as it may, so it runs many networks ahead of its group.
        actions = [masked_action(env, rng) for env in singles.envs]
        actions[0] = np.flatnonzero(native.action_masks()[0])[-1]
        assert data_equivalence(native.step(actions), singles.step(actions), exact=True)
    assert all(
        (a.beta == b.beta).all() for a, b in zip(native.networks, singles.get_attr("network"), strict=True)
    )
    native.reset()
    assert native.networks[0] is native.networks[1] and len(set(native.fading_seeds)) == 6 // speed["repeats"]
    native.close()


def test_repeats_refuse_what_would_part_a_group():
    with pytest.raises(TpaError, match="must divide"):
        gymnasium.make_vec("TPA-User-v2", 5, repeats=2)
    envs = gymnasium.make_vec("TPA-User-v2", 2, scenario="small", repeats=2, copy=False)
    assert not envs.reset()[0]["beta"].flags.writeable
    with pytest.raises(TpaError, match="reset them together"):
        envs.reset(seed=0, options={"reset_mask": np.array([True, False])})
