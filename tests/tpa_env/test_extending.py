"""The contributor's guide says that each of these is one module and one line. Its own examples must do."""

import re

import gymnasium
import numpy as np
import pytest

import tpa_env
from tests.helpers import ROOT
from tpa_env.envs.rewards import REWARDS
from tpa_env.physics.model.filters import FILTERS


def example(name):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "contributing.md").read_text(), re.DOTALL)
    module = {}
    exec(next(block for block in blocks if name in block), module)
    return module[name]


def played(**options):
    """The return of an episode, and its plan's rates."""
    env = gymnasium.make("TPA-User-v1", scenario="small", **options).unwrapped
    env.reset(seed=0)
    total, over = 0, False
    while not over:
        _, reward, over, _, _ = env.step(env.action_masks().argmax())
        total += reward
    return total, tpa_env.rates(env.network, env.assignment, physics=env.physics, seed=env.fading_seed)


def test_a_new_reward(monkeypatch):
    monkeypatch.setitem(REWARDS, "jain", example("Jain"))
    total, rates = played(reward="jain")
    assert total == pytest.approx(rates.sum() ** 2 / (len(rates) * rates @ rates))


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_new_filter(monkeypatch, direction):
    monkeypatch.setitem(FILTERS, "rzf", example("RZF"))
    physics = tpa_env.Physics(direction=direction, processing="rzf", realizations=16)
    total, rates = played(physics=physics, reward="sum_rate")
    assert physics.local and total == pytest.approx(np.sum(rates)) and total > 0
