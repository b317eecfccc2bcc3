"""Q-learning on the live network, with a value that is a sum over the pairs of UEs that share a pilot.

Several episodes share each trace, and both losses compare them with their mean. That takes out what the
network itself does to the rates, which is far more than the pilots do. With s_kj = 1 if j shares k's pilot:

    x_k = sum over j of s_kj harm_kj
    -log rate_k  ~  x_k + sum over j of spillover_kj x_j
    sum over j of s_kj later_kj  ~  discount * (sum over j of s'_kj total'_kj + the cost of k's change)

The primes are the next step's, under its best action. The rates that the environment reports are all that it
learns from.
"""

import math
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch

from agents.interfaces import PairModel, change_cost
from tpa_env.extend import FAIR_FLOOR

REPEATS = 8  # episodes on each trace
TRACES = 32  # under way at once, so that one update's are seldom the last one's
TRACES_PER_UPDATE = 4
DISCOUNT = 0.97
EXPLORATION = 0.04  # the chance that a UE takes a random pilot
_FREE = 0.15  # the share of the traces that have no price
_WARM_UP = 100  # updates


class _View(NamedTuple):
    """One step of a trace, before the action."""

    active: np.ndarray  # K flags
    inputs: Any  # the model's, or None if there is no UE
    best: np.ndarray  # B x K: each episode's best action
    cost: np.ndarray  # B x K: each UE's part of what that action costs, or 0 unless it was there a step ago


class _Trace:
    """`REPEATS` episodes on one trace, at one price."""

    def __init__(self, config: Any, model: PairModel, rng: np.random.Generator) -> None:
        self.price = 0.0 if rng.random() < _FREE else rng.uniform(0, config.highest_price)
        options = config.environment | {"price": self.price, "split": "train", "repeats": REPEATS}
        self.envs: Any = gymnasium.make_vec("TPA-Live-v0", REPEATS, **options)
        self._model, self.over = model, False
        self.view = self._look(self.envs.reset(seed=int(rng.integers(2**62)))[0])

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, float]:
        """The B x K rates before the price, and the mean reward."""
        observations, rewards, _, truncated, info = self.envs.step(actions)
        self.view, self.over = self._look(observations), truncated[0]
        return info["rates"] / (1 - self.price * info["changed"]), rewards.mean()

    @torch.no_grad()
    def _look(self, observations: dict[str, np.ndarray]) -> _View:
        model, active, pilots = self._model, observations["active"][0] > 0, observations["pilots"]
        best, cost = np.zeros(pilots.shape[:2], np.int64), np.zeros(pilots.shape[:2], np.float32)
        if not active.any():
            return _View(active, None, best, cost)
        inputs = model.inputs({key: values[0] for key, values in observations.items()})
        costs, last = (
            model(inputs, self.price),
            np.where(pilots.any(axis=2), pilots.argmax(axis=2), -1)[:, active],
        )
        best[:, active] = chosen = model.choose(costs, last, self.price, pilots.shape[2])
        shared = (_together(chosen) * costs.total()).sum(dim=2).numpy()
        cost[:, active] = (shared + change_cost(self.price) * (chosen != last)) * (last >= 0)
        return _View(active, inputs, best, cost)


class PairQ:
    """A step of its `config` is one step of the episodes of one trace."""

    def __init__(self, config: Any, model: PairModel) -> None:
        self._config, self._model = config, model
        self.optimizer = torch.optim.Adam(model.parameters(), config.learning_rate, betas=(0.9, 0.99))
        self._traces: dict[int, _Trace] = {}

    def advance(self, step: int) -> tuple[int, float]:
        config, rng, rewards = self._config, np.random.default_rng([self._config.seed, step]), []
        share = (
            min(1, (step / TRACES_PER_UPDATE + 1) / _WARM_UP)
            * (1 + math.cos(math.pi * step / config.steps))
            / 2
        )
        self.optimizer.param_groups[0]["lr"] = share * config.learning_rate
        self.optimizer.zero_grad()
        for index in rng.choice(TRACES, TRACES_PER_UPDATE, replace=False).tolist():
            if index not in self._traces or self._traces[index].over:
                self._traces[index] = _Trace(config, self._model, rng)
            rewards.append(self._learn(self._traces[index], rng))
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 0.1)
        self.optimizer.step()
        return TRACES_PER_UPDATE, float(np.mean(rewards))

    def _learn(self, trace: _Trace, rng: np.random.Generator) -> float:
        """Take one step, and add its gradient."""
        view = trace.view
        anywhere = rng.integers(trace.envs.rules.max_pilots, size=view.best.shape)
        actions = np.where(rng.random(view.best.shape) < EXPLORATION, anywhere, view.best)
        rates, reward = trace.step(actions)
        if view.inputs is not None:
            costs, together = self._model(view.inputs, trace.price), _together(actions[:, view.active])
            harm = (together * costs.harm).sum(dim=2)
            logs = torch.tensor(np.log(rates[:, view.active] + FAIR_FLOOR), dtype=torch.float32)
            ahead = DISCOUNT * torch.from_numpy(trace.view.cost[:, view.active])
            errors = harm + harm @ costs.spillover.T + logs, (together * costs.later).sum(dim=2) - ahead
            torch.stack(errors).var(dim=1).mean().backward()
        return reward


def _together(pilots: np.ndarray) -> torch.Tensor:
    """B x K x K, from B x K."""
    return torch.from_numpy(pilots[:, :, None] == pilots[:, None]).float()
