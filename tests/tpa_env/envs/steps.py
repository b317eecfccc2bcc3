"""An environment's steps, with their parts named."""

from typing import Any, NamedTuple

import numpy as np

from tests.helpers import masked_action


class Step(NamedTuple):
    observation: Any
    reward: Any
    terminated: Any
    truncated: Any
    info: Any


def finish(env, seed=0):
    """The steps of random allowed actions, to the end of the episode."""
    rng = np.random.default_rng(seed)
    steps = []
    while not steps or not (steps[-1].terminated or steps[-1].truncated):
        steps.append(Step(*env.step(masked_action(env, rng))))
    return steps


def total_reward(steps):
    return sum(step.reward for step in steps)
