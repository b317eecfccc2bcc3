"""The traces that a live run trains and validates on."""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from agents.core.config import Config
from agents.core.history import in_traces
from agents.core.tracks import Track
from agents.live.policy import best_action
from tpa_env import make_live_policy


class LiveCurriculum:
    """A `Curriculum` whose validation cases are three prices. A score is the mean reward at one of them."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._options = config.environment or {}
        self._prices = config.hyperparameters.validation_prices
        self.tracks: tuple[Track, ...] = ()
        self.trained_on = in_traces(config)
        self.notes: list[str] = []

    def training_batch(self, price: float, repeats: int) -> Any:
        """Episodes that share one trace."""
        options: dict[str, Any] = self._options | {"price": price, "split": "train", "repeats": repeats}
        return gymnasium.make_vec(self._config.env, repeats, **options)

    def scores(self, model: Any) -> np.ndarray:
        return self.mean_rewards(partial(best_action, model))

    def baseline_scores(self) -> np.ndarray:
        return self.mean_rewards(make_live_policy(self._config.baseline))

    def ratios(self, ours: np.ndarray, theirs: np.ndarray) -> dict[str, float]:
        """The ratio at each price, and their mean."""
        each = ours / theirs
        ratios = {"ratio": float(each.mean())}
        for price, ratio in zip(self._prices, each, strict=True):
            ratios[f"ratio at {price:.3g}"] = float(ratio)
        return ratios

    def mean_rewards(self, policy: Callable[[Any], Any]) -> np.ndarray:
        """A live policy's, at each price."""
        means = []
        for price in self._prices:
            options: dict[str, Any] = self._options | {"price": price, "split": "validation"}
            env: Any = gymnasium.make(self._config.env, **options).unwrapped
            rewards = []
            for trace in range(self._config.validation_networks):
                env.reset(seed=trace, options={"trace": trace})
                for _ in range(env.horizon):
                    _, reward, _, _, _ = env.step(policy(env))
                    rewards.append(reward)
            means.append(np.mean(rewards))
        return np.array(means)
