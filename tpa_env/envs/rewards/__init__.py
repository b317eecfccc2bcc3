"""What a plan is worth. A new reward is a module with a `Reward`, and a line in this table."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tpa_env.envs.rewards.base import Reward
from tpa_env.envs.rewards.function import FunctionReward
from tpa_env.envs.rewards.links import LinkShare
from tpa_env.envs.rewards.rates import RateObjective
from tpa_env.errors import choice

REWARDS: dict[str, Callable[[], Reward]] = {
    "fair_rate": partial(RateObjective, "fair_rate"),
    "sum_rate": partial(RateObjective, "sum_rate"),
    "min_rate": partial(RateObjective, "min_rate"),
    "weight": partial(LinkShare, "weight"),
    "coverage": partial(LinkShare, "coverage"),
}


def as_reward(reward: Any) -> Reward:
    """From a name or a user's function."""
    return FunctionReward(reward) if callable(reward) else REWARDS[choice("reward", reward, REWARDS)]()
