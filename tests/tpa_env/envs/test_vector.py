import multiprocessing
import threading

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import tpa_env
from tests.helpers import IDS, IDS_V2, masked_action, random_network, rule_sets
from tests.tpa_env.envs.steps import Step
from tpa_env.association import LINK_RULES
from tpa_env.envs import quick, threads


def both(env_id, mode, **options):
    """Our batch of three, and Gymnasium's own."""
    options["scenario"] = tpa_env.scenario("small", ues=3, rrhs=4)
    native = gymnasium.make_vec(env_id, 3, "vector_entry_point", autoreset_mode=mode, **options)
    return native, gymnasium.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "ergodic", "realizations": 8}, {"max_episode_steps": 2, "dense": False}],
    ids=str,
)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("env_id", [*IDS, "TPA-User-v1", *IDS_V2])
def test_steps_exactly_as_single_environments_do(env_id, mode, options):
    native, singles = both(env_id, mode, **options)
    assert data_equivalence(native.reset(seed=5)[0], singles.reset(seed=5)[0], exact=True)
    rng = np.random.default_rng(0)
    endings = 0
    over = np.zeros(3, bool)
    for _ in range(40):
        counts = ~over | (mode != "NextStep")  # the action that meets a next-step reset is ignored
        assert (native.action_masks() == singles.call("action_masks"))[counts].all()
        actions = np.array([masked_action(env, rng) for env in singles.envs])
        ours = Step(*native.step(actions))
        theirs = Step(*singles.step(actions))
        assert ours.observation in native.observation_space
        assert data_equivalence(ours.observation, theirs.observation, exact=True)
        assert data_equivalence(ours.reward, theirs.reward, exact=True)
        assert data_equivalence(ours.terminated, theirs.terminated, exact=True)
        # TimeLimit also flags an episode that was paid.
        assert (ours.truncated == theirs.truncated & ~theirs.terminated).all()
        if env_id in IDS_V2:
            assert ours.info.keys() == theirs.info.keys()
            assert (ours.info["action_mask"] == theirs.info["action_mask"]).all()
        for b in np.flatnonzero(theirs.info.get("_score", [])):
            assert ours.info["score"][b] == theirs.info["score"][b]
        over = ours.terminated | ours.truncated
        endings += over.sum()
        if mode == "SameStep":
            for b in np.flatnonzero(over):
                assert data_equivalence(ours.info["final_obs"][b], theirs.info["final_obs"][b])
        if mode == "Disabled" and over.any():
            shown, _ = native.reset(options={"reset_mask": over})
            expected, _ = singles.reset(options={"reset_mask": over})
            assert data_equivalence(shown, expected, exact=True)
    assert endings > 3


@pytest.mark.parametrize("association", LINK_RULES)
@settings(max_examples=10)
@given(st.lists(st.integers(1, 6), min_size=1, max_size=3), rule_sets, st.booleans(), st.integers(0, 99))
def test_any_padded_batch_plays_as_single_episodes_do(association, sizes, rules, dense, seed):
    nets = [random_network(seed + ues, ues, 5) for ues in sizes]
    options = {"scenario": nets, "rules": rules, "association": association, "dense": dense}
    native = gymnasium.make_vec("TPA-User-v2", 3, **options)
    singles = gymnasium.make_vec("TPA-User-v2", 3, "sync", **options)
    rng = np.random.default_rng(seed)
    assert data_equivalence(native.reset(seed=seed), singles.reset(seed=seed), exact=True)
    for _ in range(20):
        actions = [masked_action(env, rng) for env in singles.envs]
        assert data_equivalence(native.step(actions), singles.step(actions), exact=True)
    assert native.get_attr("assignment") == singles.get_attr("assignment")


@pytest.mark.parametrize("seed", [np.array([7, 2, 9], np.uint32), [np.int64(7), 2, 9]])
def test_a_masked_reset_takes_numpy_seeds_and_leaves_the_other_episodes(seed):
    native, singles = both("TPA-User-v1", "NextStep")
    native.reset(seed=np.uint8(255))
    singles.reset(seed=255)
    assert data_equivalence(native.step([0, 1, 2])[0], singles.step([0, 1, 2])[0], exact=True)
    mask = np.array([True, False, True])
    ours = native.reset(seed=seed, options={"reset_mask": mask})[0]
    assert data_equivalence(ours, singles.reset(seed=[7, 2, 9], options={"reset_mask": mask})[0], exact=True)
    assert ours["pilots"].sum(axis=(1, 2)).tolist() == [0, 1, 0]


def test_misuse_is_refused_and_loses_no_episode():
    envs = gymnasium.make_vec("TPA-User-v1", 2, scenario="small", autoreset_mode="Disabled")
    with pytest.raises(gymnasium.error.ResetNeeded, match="every episode"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    envs.reset(seed=0)
    envs.step([0, 8])
    plans = envs.assignments
    with pytest.raises(gymnasium.error.ResetNeeded, match="episode 1 is over"):
        envs.step([1, 0])
    for arguments, cause in [
        ({"options": {"reset_mask": np.array([0, 1])}}, "2 booleans"),
        ({"options": {"network": [None, tpa_env.Network([[1e-9]])]}}, "shape"),
        ({"seed": np.array([1.5, 2])}, "whole number"),
        ({"seed": np.arange(3)}, "2 seeds"),
    ]:
        with pytest.raises(tpa_env.TpaError, match=cause):
            envs.reset(**arguments)
    assert envs.assignments == plans and plans[0].links.any()


def test_reset_takes_a_network_for_each():
    nets = [tpa_env.scenario("small").network(seed) for seed in range(2)]
    envs = gymnasium.make_vec("TPA-User-v0", 2, "vector_entry_point", scenario="small")
    envs.reset(options={"network": nets})
    assert envs.networks == nets
    with pytest.raises(tpa_env.TpaError, match="2 networks"):
        envs.reset(options={"network": nets[:1]})


def returns_of_first_choices(envs):
    earned = np.zeros(envs.num_envs)
    for _ in range(40):
        earned += Step(*envs.step(envs.action_masks().argmax(axis=1))).reward
    return earned.tolist()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_batch_with_threads_goes_on_in_a_forked_child(monkeypatch):
    options = {"scenario": "small", "dense": True}
    alone = gymnasium.make_vec("TPA-User-v2", 4, **options)
    alone.reset(seed=0)
    expected = returns_of_first_choices(alone)

    # All work is shared, and the fork comes while the other thread is drawing a network.
    monkeypatch.setattr(threads, "_WORTH_SHARING", 0)
    drawing = threading.Event()
    forked = threading.Event()
    draw = quick.DrawnAhead._draw

    def slow_draw(ahead, seed):
        if multiprocessing.parent_process() is parent:
            drawing.set()
            forked.wait()
        return draw(ahead, seed)

    parent = multiprocessing.parent_process()
    monkeypatch.setattr(quick.DrawnAhead, "_draw", slow_draw)
    envs = gymnasium.make_vec("TPA-User-v2", 4, threads=2, **options)
    envs.reset(seed=0)
    drawing.wait()

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(returns_of_first_choices(envs)))
    child.start()
    forked.set()
    try:
        assert receiver.poll(60), "the child hangs"
        assert receiver.recv() == expected
    finally:
        child.kill()
    assert returns_of_first_choices(envs) == expected
    envs.close()


@pytest.mark.parametrize("vectorization", ["vector_entry_point", "sync"])
@pytest.mark.parametrize("env_id", ["TPA-User-v2", "TPA-Live-v0"])
def test_each_batch_declares_its_own_autoreset_mode(env_id, vectorization):
    def make(mode):
        if vectorization == "sync":
            return gymnasium.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, scenario="small")
        return gymnasium.make_vec(env_id, 2, autoreset_mode=mode, scenario="small")

    modes = list(gymnasium.vector.AutoresetMode)
    batches = [make(mode) for mode in modes]
    assert [envs.metadata["autoreset_mode"] for envs in batches] == modes
    single = gymnasium.make(env_id, scenario="small").unwrapped
    assert "autoreset_mode" not in single.metadata
    assert single.metadata is not type(single).metadata
