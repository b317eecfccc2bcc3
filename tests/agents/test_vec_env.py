import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv

from agents.vec_env import TpaVecEnv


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
