"""`fair_rate`, `sum_rate` and `min_rate`."""

from typing import Any

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.jit import kernel
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.settings import OBJECTIVES


class RateObjective(Reward):
    def __init__(self, name: str) -> None:
        self._code = OBJECTIVES.index(name)

    def score(self, net: Any, rules: Any, plan: Any, rates: np.ndarray) -> float:
        return rate_objective(self._code, rates)

    def score_batch(self, plans: Plans, rates: np.ndarray, wanted: np.ndarray, scores: np.ndarray) -> None:
        _score_each(self._code, rates, plans.slots, plans.ues, wanted, scores)


@kernel
def _score_each(
    objective: int,
    rates: np.ndarray,
    slots: np.ndarray,
    ues: np.ndarray,
    wanted: np.ndarray,
    scores: np.ndarray,
) -> None:
    for b in range(len(wanted)):
        if wanted[b]:
            scores[b] = rate_objective(objective, rates[b, : ues[slots[b]]])
