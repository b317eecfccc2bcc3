"""The loop around a learner on the live network: validate beside `keep`, checkpoint, resume."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import gymnasium
import numpy as np

from agents.live import LEARNERS, LiveConfig, best_action
from agents.runs import folders, weights
from agents.runs.training import Row, learn, save_curve
from agents.threads import one_thread
from tpa_env import TpaError, make_live_policy

_SHARES = 0, 0.25, 0.75  # of the highest price, at which it validates


def train_live(
    config: LiveConfig, folder: Path, on_row: Callable[[Row], None] = lambda row: None
) -> list[Row]:
    """Train into `folder`, or go on from its checkpoint. The folder keeps the best weights on validation."""
    model = config.new_model()
    learner = resolve_name(LEARNERS[config.learner])(config, model)
    if folder.exists() and any(folder.iterdir()) and LiveConfig.load(folder) != config:
        raise TpaError(f"{folder} holds a run with other settings; choose another folder")
    baseline = validation_rewards(config, make_live_policy("keep"))
    with folders.locked(folder), one_thread():
        curve: list[Row] = []
        if (folder / folders.CHECKPOINT).exists():
            curve = weights.load_checkpoint(folder, model, learner.optimizer)[0]
        elif (folder / folders.CURVE).exists():
            raise TpaError(f"cannot resume {folder}: it has no {folders.CHECKPOINT}; choose another folder")
        config.save(folder)
        step, seconds = (curve[-1]["step"], curve[-1]["cpu_seconds"]) if curve else (0, 0.0)
        while not curve or step < config.steps:
            until = min(config.steps, step + max(1, config.steps // config.evaluations)) if curve else 0
            start = time.process_time()
            step, reward = learn(learner, step, until, lambda step: None)
            seconds += time.process_time() - start
            ratios = validation_rewards(config, partial(best_action, model)) / baseline
            each = {
                f"ratio at {s * config.highest_price:.3g}": r for s, r in zip(_SHARES, ratios, strict=True)
            }
            row = {"step": step, "cpu_seconds": round(seconds, 1), "train_reward": reward}
            curve.append(row | {"ratio": ratios.mean()} | each)
            if all(curve[-1]["ratio"] >= earlier["ratio"] for earlier in curve[:-1]):
                weights.save_weights(folder, model)
            weights.save_checkpoint(folder, model, learner.optimizer, curve, baseline)
            save_curve(folder, curve)
            on_row(curve[-1])
        return curve


def validation_rewards(config: LiveConfig, policy: Callable[[Any], Any]) -> np.ndarray:
    """The mean reward at each of three prices."""
    means = []
    for share in _SHARES:
        options: Any = config.environment | {"price": share * config.highest_price, "split": "validation"}
        env: Any = gymnasium.make("TPA-Live-v0", **options).unwrapped
        rewards = []
        for trace in range(config.validation_traces):
            env.reset(seed=trace, options={"trace": trace})
            rewards += [env.step(policy(env))[1] for _ in range(env.horizon)]
        means.append(np.mean(rewards))
    return np.array(means)
