"""What a plan is worth. A new reward is a module with a `Reward`, and a line in this table."""

from collections.abc import Callable
from typing import Any

from tpa_env.envs.rewards.base import Reward
from tpa_env.envs.rewards.links import Weight
from tpa_env.envs.rewards.rates import RateFunction, RateObjective
from tpa_env.errors import choice

REWARDS: dict[str, Callable[[], Reward]] = {
    "fair_rate": lambda: RateObjective("fair_rate"),
    "sum_rate": lambda: RateObjective("sum_rate"),
    "min_rate": lambda: RateObjective("min_rate"),
    "weight": Weight,
}


def as_reward(reward: Any) -> Reward:
    """From a name or a user's function."""
    return RateFunction(reward) if callable(reward) else REWARDS[choice("reward", reward, REWARDS)]()
