import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3.common.vec_env import DummyVecEnv

import tpa_env
from agents.networks.graph import GraphNet
from agents.runs.config import Config
from agents.vec_env import TpaVecEnv
from tpa_env import Network, Rules, make_policy

NET = tpa_env.scenario("small").network(0, "validation")
UES, RRHS = (np.random.default_rng(0).permutation(count) for count in NET.shape)
SHUFFLED = Network(NET.beta[UES][:, RRHS])


@pytest.mark.parametrize("env_id", ["TPA-User-v0", "TPA-Link-v0"])
def test_the_ppo_network_is_equivariant(env_id):
    torch.manual_seed(0)
    model, outputs = GraphNet(Config.tuned(env=env_id, width=16)), []
    for net in (NET, SHUFFLED):
        env = gymnasium.make(env_id, scenario=net)
        env.reset()
        seen = env.step(net.link_order[0] // (net.rrhs if "User" in env_id else 1))[0]
        outputs.append(model({key: torch.as_tensor(value[None]) for key, value in seen.items()}))
    (logits, value), (shuffled_logits, shuffled_value) = outputs
    order = UES if "User" in env_id else (UES[:, None] * NET.rrhs + RRHS).ravel()
    torch.testing.assert_close(shuffled_logits[0], logits[0, [*order, -1]])
    torch.testing.assert_close(shuffled_value, value)
    assert logits.std() > 1e-3


def test_the_planner_is_equivariant():
    plan, shuffled = (make_policy("agent-fair").solve(net, Rules(4)) for net in (NET, SHUFFLED))
    assert (shuffled.link_pilot == plan.link_pilot[UES][:, RRHS]).all()


def test_the_vec_env_steps_as_sb3s_own_does():
    ours = TpaVecEnv("TPA-User-v0", 3, scenario="small")
    theirs = DummyVecEnv([lambda: gymnasium.make("TPA-User-v0", scenario="small")] * 3)
    for env in (ours, theirs):
        env.seed(1)
    np.testing.assert_equal(dict(ours.reset()), dict(theirs.reset()))
    rng, ends = np.random.default_rng(0), 0
    for _ in range(60):
        masks = ours.env_method("action_masks")
        np.testing.assert_equal(masks, theirs.env_method("action_masks"))
        actions = np.array([rng.choice(np.flatnonzero(mask)) for mask in masks])
        mine, expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal([dict(mine[0]), *mine[1:3]], [dict(expected[0]), *expected[1:3]])
        for b in np.flatnonzero(mine[2]):
            np.testing.assert_equal(mine[3][b], expected[3][b])
            ends += 1
    assert ends > 3
