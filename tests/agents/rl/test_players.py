"""The agents that learn by playing TPA-User-v2."""

from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
import torch

import tpa_env
from agents.core import training, weights
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.interfaces import Problem
from agents.rl.bipartite_features import ROOT_GAINED, ROOT_SPOILED, step_features
from agents.rl.critic import ActorCritic
from agents.rl.learners import Played, Pomo, SelfLabelling, extreme_advantages
from tests.helpers import random_network
from tpa_env import Network, Physics, Rules, TpaError
from tpa_env.extend import Origin

SMALL = tpa_env.scenario("small")
INDUCED = Rules(max_pilots=3, density=0.4, kappa=1, kappa_u=None, induced=True)
TASKS = {"fair_rate": SMALL.rules, "coverage": INDUCED, "weight": INDUCED}


def config(objective, algorithm=None, **settings):
    where = {"origin": Origin(scenario="small"), "rules": TASKS[objective], "physics": Physics().quick()}
    return Config.tuned(algorithm, "TPA-User-v2", objective=objective, **where | settings)


def logits(model, net, rules, actions):
    env = gymnasium.make("TPA-User-v2", scenario=net, rules=rules, reward="coverage", **model.env_options())
    observation = env.reset(seed=0)[0]
    encoding = model.encode({key: value[None] for key, value in observation.items()})
    for action in actions:
        observation = env.step(action)[0]
    found = model.logits(encoding, {key: value[None, None] for key, value in observation.items()})
    return torch.as_tensor(found)[0, 0].log_softmax(0).detach().numpy()


def test_the_defaults_follow_the_objective_and_leave_the_older_default_alone():
    chosen = [
        (c.algorithm, c.network, c.association, c.baseline) for c in map(config, ("fair_rate", "weight"))
    ]
    assert chosen == [
        ("pomo", "pairs", "strongest", "scalable"),
        ("actor-critic", "bipartite", "induced", "smwim(objective=weight)"),
    ]
    swapped = config("fair_rate", network="bipartite"), config("weight", network="pairs")
    assert [(c.association, c.baseline) for c in swapped] == [row[2:] for row in chosen]
    assert (Config.tuned().algorithm, Config.tuned().env) == ("ppo", "TPA-User-v1")
    with pytest.raises(TpaError, match=r"network.*pairs"):
        config("weight", network="pears")


@pytest.mark.parametrize("objective", TASKS)
@pytest.mark.parametrize("depth", [1, 3])
def test_numpy_gives_torchs_logits_and_no_order_of_ues_or_rrhs_matters(objective, depth):
    model = weights.new_model(config(objective, depth=depth))
    rules = TASKS[objective]
    rng = np.random.default_rng(0)
    net = tpa_env.scenario("small", antennas=2, spread_deg=10).network(0, "train")
    ues, rrhs = rng.permutation(8), rng.permutation(20)
    shuffled = Network(net.beta[ues][:, rrhs], 2, correlation=net.correlation[ues][:, rrhs])
    expected = logits(model, net, rules, [ues[0], 8, ues[1]])
    np.testing.assert_allclose(logits(model.frozen(), net, rules, [ues[0], 8, ues[1]]), expected, atol=1e-4)
    np.testing.assert_allclose(logits(model, shuffled, rules, [0, 8, 1]), expected[[*ues, 8]], atol=1e-4)


@pytest.mark.parametrize("objective", TASKS)
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (9, 2), (5, 30)], ids=str)
def test_a_player_gives_a_legal_plan_at_any_size_and_budget(objective, shape):
    model = weights.new_model(config(objective)).frozen()
    net = random_network(0, *shape)
    for rules in (Rules(max_pilots=1), Rules(30, kappa=None), INDUCED, Rules(threshold_db=0)):
        for rng in (None, np.random.default_rng(0)):
            with np.errstate(invalid="raise", divide="raise"):
                tpa_env.check(net, rules, model.plan(Problem(net, rules, Physics()), rng))


def test_gain_less_loss_is_what_joining_adds_to_the_coverage():
    options = {"association": "induced", "reward": "coverage", "dense": True}
    env = gymnasium.make("TPA-User-v2", scenario="small", rules=INDUCED, **options).unwrapped
    env.reset(seed=0)
    observation = [env.step(action)[0] for action in (0, 8, 1, 2)][-1]
    links = observation["topology"][None].astype(np.float32)
    saved = env.snapshot()
    ues = step_features(links, links, {key: value[None, None] for key, value in observation.items()}).ues
    # Links count in units of a UE's mean degree, and of the mean of the RRHs' best links.
    unit = links.sum() / links.any(axis=2).sum() * observation["remaining"].max(axis=0).mean()
    for k in np.flatnonzero(observation["action_mask"][:-1]):
        env.restore(saved)
        added = (ues[ROOT_GAINED, 0, 0, k] ** 2 - ues[ROOT_SPOILED, 0, 0, k] ** 2) / 4 * unit
        assert added == pytest.approx(env.step(k)[1] * links.sum(), abs=1e-4)


def test_the_learners_weights_and_credit_match_a_hand_calculation():
    played = SimpleNamespace(scores=np.array([[1.0, 5, 2, 3, 3, 4]]))
    assert SelfLabelling.weights(None, played).tolist() == [[[0, 1, 0, 0, 0, 0]]]
    np.testing.assert_allclose(
        extreme_advantages(played.scores[:, None], 2) * np.sqrt(10 / 6), [[[-2, 2, -1, 0, 0, 1]]], atol=1e-6
    )
    credited = Pomo.credited(None, np.eye(4, dtype=bool)[[2, 0, 3, 1, 3]][None, :, None])
    assert [np.flatnonzero(step).tolist() for step in credited[0, :, 0]] == [[0, 2], [0], [3], [1], [3]]


def test_the_critic_credits_the_pilot_that_made_the_difference():
    """In these episodes of two pilots, the final score is what the first one served, plus a little noise."""
    own = config("coverage")
    rng = np.random.default_rng(0)
    learner = ActorCritic(own, weights.new_model(own), TrackCurriculum(own))
    links = np.ones((40, 4, 5), np.float32)
    served = rng.permuted(np.tile(np.arange(16), (40, 1)), axis=1)
    remaining = np.arange(20).reshape(4, 5) >= np.stack([0 * served, served], axis=1)[..., None, None]
    closing = np.tile(np.arange(5) == 4, (40, 2, 16, 1))
    noise = rng.normal(0, 0.1, served.shape)
    played = Played({"remaining": remaining}, closing, closing[..., -1], served + noise, (links, links))
    first, second = learner.weights(played).swapaxes(0, 1)
    assert np.array_equal(np.sign(first), np.select([served > 13, served < 2], [1, -1]))
    assert (
        np.corrcoef(second.ravel(), noise.ravel())[0, 1] > 0.6 > 0.1 > abs((second * (served - 7.5)).mean())
    )


@pytest.mark.parametrize(
    ("objective", "algorithm"),
    [("fair_rate", "pomo"), ("coverage", "self-labelling"), ("coverage", "actor-critic")],
)
def test_a_short_run_learns_to_beat_random_choices_and_serves_as_a_policy(objective, algorithm, tmp_path):
    rival = "semi-random"
    rules = TASKS[objective]
    steps = 1200 if objective == "fair_rate" else 560  # random pilots are harder to beat on the rates
    settings = {"steps": steps, "evaluations": 1, "validation_networks": 16, "learning_rate": 0.01}
    first, last = training.train(config(objective, algorithm, baseline=rival, **settings), tmp_path / "run")
    assert last["validation"] > max(1.03 * first["validation"], first["baseline"])

    net = SMALL.network(0)
    physics = Physics().quick()
    scores = [
        tpa_env.score(net, rules, policy.solve(net, rules), objective, physics=physics)
        for policy in (tpa_env.make_policy(tmp_path / "run", samples=count) for count in (1, 8))
    ]
    assert scores[1] >= scores[0] > 0
    plan = tpa_env.make_policy(tmp_path / "run", association="relative").solve(net, rules)
    assert 0 < plan.links.sum() == (plan.links & tpa_env.extend.relative_links(net.beta)).sum()


@pytest.mark.parametrize("objective", ["fair_rate", "coverage"])
def test_a_resumed_run_on_networks_of_several_sizes_repeats_an_unbroken_one(objective, tmp_path):
    for seed in range(5):
        np.save(tmp_path / f"{seed}.npy", tpa_env.scenario("small", ues=5 + seed).network(seed, "train").beta)
    own = config(objective, origin=Origin(gains=str(tmp_path)), steps=32, evaluations=2)

    runs = tmp_path.with_name(f"runs-{objective}")

    def stop(step):
        if step > 16:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.train(own, runs / "broken", on_step=stop)
    training.train(own, runs / "broken", resume=True)
    training.train(own, runs / "whole")
    broken, whole = (
        weights.read(runs / name / "checkpoint.safetensors").arrays for name in ("broken", "whole")
    )
    assert all(np.array_equal(broken[key], whole[key]) for key in whole) and len(whole) > 20


def test_an_agent_with_links_of_its_own_can_keep_its_pilots_under_a_link_rule():
    net = SMALL.network(0)
    rules = SMALL.rules
    own, relinked = (
        tpa_env.make_policy("agent", association=x).solve(net, rules) for x in (None, "strongest")
    )
    assert np.array_equal(relinked.links, tpa_env.assign_links(net, rules, own.pilots.argmax(axis=1)).links)
    assert not np.array_equal(relinked.links, own.links)
