"""A user's function as a reward."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.physics.own_objective import OwnObjective


class FunctionReward(Reward):
    """`OwnObjective` says which parameters the function may have."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._objective = OwnObjective(function, "reward function")
        self.needs_rates = "rates" in self._objective.needs

    def score(self, net: Any, rules: Any, plan: Any, rates: np.ndarray) -> float:
        return self._objective.unguarded(net, rules, plan, rates)

    def score_batch(self, plans: Plans, rates: np.ndarray, wanted: np.ndarray, scores: np.ndarray) -> None:
        if self._objective.needs != {"rates"}:
            return super().score_batch(plans, rates, wanted, scores)
        for b in wanted.nonzero()[0].tolist():  # without the cost of building the plan
            scores[b] = self.score(None, None, None, rates[plans.rows(b)].copy())
