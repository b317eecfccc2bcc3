"""`agent-ppo`, its features and its learner."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch

import tpa_env
from agents import Features
from agents.core.config import Config
from agents.legacy.features import Geometry, features
from agents.legacy.graph import GraphNet
from agents.legacy.ppo import Rollouts
from agents.legacy.ranker import Ranker
from agents.vec_env import TpaVecEnv
from tpa_env import Network, Physics, Rules, TpaError

CONFIG = Config.tuned("ppo", "TPA-User-v1", width=16)
SMALL = "train --scenario small --validation-networks 4"
ENV_ID = CONFIG.env
ENV_OPTIONS = Ranker(CONFIG).env_options
NET = tpa_env.scenario("small").network(0, "validation")
UPLINK = Physics(direction="uplink", processing="p-mmse")


def inputs(observation):
    seen = {key: value[None] for key, value in observation.items()}
    return features(seen, Geometry.of(seen["beta"]))


def test_the_ranker_is_equivariant():
    torch.manual_seed(0)
    model = Ranker(CONFIG)
    outputs = []
    for weights in model.parameters():
        torch.nn.init.normal_(weights, std=0.1)
    ues, rrhs = (np.random.default_rng(0).permutation(count) for count in NET.shape)
    for net, first in ((NET, ues[0]), (Network(NET.beta[ues][:, rrhs]), 0)):
        env = gymnasium.make(ENV_ID, scenario=net, rules=Rules(3, kappa=1, kappa_u=8), **ENV_OPTIONS)
        env.reset()
        outputs.append(model({key: torch.as_tensor(x) for key, x in inputs(env.step(first)[0]).items()}))
    (logits, value), (shuffled_logits, shuffled_value) = outputs
    torch.testing.assert_close(shuffled_logits[0], logits[0, [*ues, -1]])
    torch.testing.assert_close(shuffled_value, value)
    assert logits[0, :-1].std() > 0.01


def test_the_overlap_is_the_foreign_share_of_an_estimate():
    gain = np.array([[9.0, 1.0], [1.0, 0.0]])
    beta = np.log10(np.maximum(gain, 1e-10), dtype=np.float32) / 10
    by_gain = Geometry.of(beta[None]).overlap[0, :2]
    np.testing.assert_allclose(by_gain, [[0, 0.9 * 1 / 10], [9 / 10, 0]], rtol=1e-5)


def test_features_are_the_same_alone_in_a_batch_and_padded():
    few = tpa_env.scenario("small", ues=5).network(0)
    options = {"max_pilots": 3, "observe": Features.KEYS}
    envs = gymnasium.make_vec("TPA-User-v2", 2, scenario=[NET, few], copy=False, **options)
    encode = Features()
    for nets in ([NET, few], [few, few], [few, NET]):  # one instance must notice each change of network
        envs.reset(options={"network": nets})
        singles = [gymnasium.make("TPA-User-v2", scenario=net, **options) for net in nets]
        for env in singles:
            env.reset()
        for action in (1, 3, -1, 0):
            batch = encode(envs.step([action % 9] * 2)[0])
            for b, (env, net) in enumerate(zip(singles, nets, strict=True)):
                alone = Features()(env.step(action % (net.ues + 1))[0])
                np.testing.assert_allclose(batch["ues"][b, : net.ues], alone["ues"], atol=1e-5)
                np.testing.assert_allclose(batch["context"][b], alone["context"], atol=1e-6)
    assert alone["ues"][:, :2].T.tolist() == [[1, 0, 0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 1, 1, 1, 1]]
    assert alone["context"][3:6].tolist() == [5 / 8, 1 / 2, 0]
    with pytest.raises(TpaError, match=r"lacks \['open_links', 'physics'\].*observe=Features.KEYS"):
        encode(gymnasium.make("TPA-User-v2", scenario="small").reset()[0])


def test_rollouts_show_each_track_as_a_single_environment_would():
    tracks = [{"scenario": "small", "physics": physics.quick()} for physics in (Physics(), UPLINK)]
    options = {"forecast": True, **ENV_OPTIONS}
    rollouts = Rollouts([TpaVecEnv(ENV_ID, 1, **own, **options) for own in tracks], Ranker(CONFIG), 10)
    singles = [gymnasium.make(ENV_ID, **own, **options) for own in tracks]
    rollouts.seed(4)
    rollouts.reset()
    for seed, env in enumerate(singles, 4):
        env.reset(seed=seed)
    rng = np.random.default_rng(0)
    paid = [[], []]
    learned = [[], []]
    endings = 0
    for _ in range(30):
        actions = np.array([rng.choice(np.flatnonzero(mask)) for mask in rollouts.env_method("action_masks")])
        seen, rewards, dones, _ = rollouts.step(actions)
        for b, env in enumerate(singles):
            observation, reward, *_ = env.step(actions[b])
            paid[b].append(reward)
            learned[b].append(rewards[b])
            if dones[b]:
                assert env.unwrapped.assignment.links.any(axis=1).all()  # however it chose, nobody is left
                assert sum(learned[b]) == pytest.approx(10 * (sum(paid[b]) / paid[b][0] - 1), abs=1e-4)
                observation, _ = env.reset()
                paid[b].clear()
                learned[b].clear()
                endings += 1
            for key, expected in inputs(observation).items():
                np.testing.assert_allclose(seen[key][b], expected[0], atol=1e-5)
    assert endings >= 4


def test_ppo_trains_on_two_physics_at_once_but_not_on_two_sizes(tpa):
    train = "train --scenario small --validation-networks 2 --steps 1024 --evaluations 1 --json"
    train += " --track power=sqrt"
    curve = tpa(f"{train} --track direction=uplink,processing=p-mmse --out two").json["curve"]
    assert curve[-1]["ratio_1"] > 0 and curve[-1]["ratio_2"] > 0 and curve[-1]["train_return"] > 0
    assert tpa(f"{train} --track ues=5 --out other").refused("same number of UEs")


def test_a_run_keeps_its_link_rule(tpa):
    train = "train --scenario small --validation-networks 2 --evaluations 1 --association largest"
    assert tpa(train).refused("--association needs --env TPA-User-v2")
    curve = tpa(
        f"{train} --algorithm ppo --env TPA-User-v2 --direction uplink --steps 1024 --json --out run"
    ).json["curve"]
    assert curve[-1]["train_return"] > 0
    assert tpa("train --resume --association worth --out run").refused("association = 'largest'")
    assert tpa("train --init run --scenario small --validation-networks 1 --steps 0 --out tuned").code == 0
    rules = Rules(4)
    plan = tpa_env.make_policy("./tuned").solve(NET, rules)
    assert (
        plan
        == tpa_env.associate(NET, rules, plan.pilots, "largest")
        != tpa_env.associate(NET, rules, plan.pilots)
    )
    assert plan.links.any(axis=1).all()


@pytest.mark.parametrize(
    ("physics", "least"), [(Physics(), 1.02), (UPLINK, 1.01)], ids=["downlink", "uplink"]
)
def test_agent_ppo_beats_scalable(physics, least):
    physics = replace(physics, realizations=32)
    results = tpa_env.benchmark(["agent-ppo", "scalable"], "paper", Rules(10), networks=8, physics=physics)
    assert results.table(reference="scalable").set_index("policy").loc["agent-ppo", "ratio"] > least


@pytest.mark.parametrize(
    "physics",
    [Physics(tau_p=2), Physics(power="fair"), Physics(processing="mmse"), Physics(power=print)],
    ids=str,
)
def test_agent_ppo_serves_everyone_under_any_physics_and_works_out_no_rate(physics, monkeypatch):
    monkeypatch.setattr("tpa_env.physics.dispatch.Engine.rates", None)
    net = tpa_env.scenario("book", ues=6, rrhs=12).network(0)
    rules = Rules(4, kappa_u=3)
    plan = tpa_env.make_policy("agent-ppo", physics=physics).solve(net, rules)
    tpa_env.check(net, rules, plan)
    assert plan.links.any(axis=1).all() and plan.pilots_used <= (physics.tau_p or 4)


@pytest.mark.parametrize("env_id", ["TPA-User-v0", "TPA-Link-v0"])
def test_the_graph_network_is_equivariant(env_id):
    torch.manual_seed(0)
    model = GraphNet(Config.tuned(env=env_id, width=16))
    ues, rrhs = (np.random.default_rng(0).permutation(count) for count in NET.shape)
    outputs = []
    for net in (NET, Network(NET.beta[ues][:, rrhs])):
        env = gymnasium.make(env_id, scenario=net)
        env.reset()
        seen = env.step(net.link_order[0] // (net.rrhs if "User" in env_id else 1))[0]
        outputs.append(model({key: torch.as_tensor(value[None]) for key, value in seen.items()}))
    (logits, value), (shuffled_logits, shuffled_value) = outputs
    order = ues if "User" in env_id else (ues[:, None] * NET.rrhs + rrhs).ravel()
    torch.testing.assert_close(shuffled_logits[0], logits[0, [*order, -1]])
    torch.testing.assert_close(shuffled_value, value)
    assert logits.std() > 1e-3


def test_ppo_beats_random_and_its_untrained_weights_and_runs_at_another_size(tpa):
    assert tpa(f"{SMALL} --steps 0 --out untrained").code == 0
    assert tpa(f"{SMALL} --steps 8192 --evaluations 4 --out ppo").code == 0
    results = tpa_env.benchmark(["ppo", "untrained", "random"], "small", networks=30, realizations=64)
    assert (results.table(reference="ppo").set_index("policy").drop("ppo")["high"] < 1).all()
    assert tpa("solve --gains munich --policy ppo --json").json["sum_rate"] > 0


def test_ppo_trains_for_coverage(tpa):
    curve = tpa(f"{SMALL} --objective coverage --steps 1024 --evaluations 1 --out run --json").json["curve"]
    assert 0 < curve[-1]["train_return"] <= 1 and 0 < curve[-1]["validation"] <= 1
    one, best = (tpa(f"solve --scenario small --policy run(samples={n}) --json").json for n in (1, 4))
    assert best["coverage"] >= one["coverage"]
