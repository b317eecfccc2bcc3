"""Q-learning on the live network, with a value that is a sum over the pairs of UEs that share a pilot.

Several episodes share each trace, and both losses compare them with their mean. That takes out what the
network itself does to the rates, which is far more than the pilots do. With s_kj = 1 if j shares k's pilot:

    x_k = sum over j of s_kj rate_loss_kj
    -log rate_k  ~  x_k + sum over j of spillover_kj x_j
    sum over j of s_kj later_kj  ~  discount * (sum over j of s'_kj total'_kj + the cost of k's change)

The primes are the next step's, under its best action. The rates that the environment reports are all that it
learns from.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch

from agents.core.config import Config
from agents.core.devices import to_numpy, to_tensor
from agents.core.observation import Observation
from agents.live.curriculum import LiveCurriculum
from agents.live.features import PairFeatures
from agents.live.hyperparameters import PairQHyperparameters
from agents.live.network import LivePairs
from agents.live.search import change_cost
from tpa_env.extend import FAIR_FLOOR


class _State(NamedTuple):
    """One step of a trace's B episodes, before the action."""

    active: np.ndarray  # K flags
    inputs: PairFeatures | None  # None if there is no UE
    best: np.ndarray  # B x K: each episode's best action
    cost: np.ndarray  # B x K: each UE's part of what that action costs, or 0 unless it was there a step ago


class _Trace:
    """The episodes on one trace, at one price."""

    def __init__(self, envs: Any, price: float, model: LivePairs, seed: int) -> None:
        self.envs = envs
        self.price = price
        self.ended = False
        self._model = model
        observations, _ = envs.reset(seed=seed)
        self.state = self._evaluate(observations)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, float]:
        """The B x K rates before the price, and the mean reward."""
        observations, rewards, _, truncated, info = self.envs.step(actions)
        self.state = self._evaluate(observations)
        self.ended = truncated[0]
        return info["rates"] / (1 - self.price * info["changed"]), rewards.mean()

    @torch.no_grad()
    def _evaluate(self, observations: Observation) -> _State:
        active = observations["active"][0] > 0
        one_hot = observations["pilots"]
        episodes, slots, budget = one_hot.shape
        best = np.zeros((episodes, slots), np.int64)
        cost = np.zeros((episodes, slots), np.float32)
        if not active.any():
            return _State(active, None, best, cost)
        inputs = self._model.inputs({key: rows[0] for key, rows in observations.items()})
        costs = self._model(inputs, self.price)
        last = np.where(one_hot.any(axis=2), one_hot.argmax(axis=2), -1)[:, active]
        chosen = self._model.choose(costs, last, self.price, budget)
        total = costs.total()
        of_sharing = to_numpy((to_tensor(_share_a_pilot(chosen), total) * total).sum(dim=2))
        of_changing = np.where(chosen != last, change_cost(self.price), 0)
        best[:, active] = chosen
        cost[:, active] = np.where(last >= 0, of_sharing + of_changing, 0)
        return _State(active, inputs, best, cost)


class PairQ:
    """A step of training is one step of the episodes of one trace."""

    def __init__(self, config: Config, model: LivePairs, curriculum: LiveCurriculum) -> None:
        self._config = config
        self._hyper: PairQHyperparameters = config.hyperparameters
        self._model = model
        self._curriculum = curriculum
        self._traces: dict[int, _Trace] = {}
        self.optimizer = torch.optim.Adam(model.parameters(), config.learning_rate, betas=self._hyper.betas)

    def advance(self, step: int) -> tuple[int, float]:
        config = self._config
        hyper = self._hyper
        rng = np.random.default_rng([config.seed, step])
        warmed_up = min(1, (step / hyper.traces_per_update + 1) / hyper.warm_up_updates)
        decay = (1 + math.cos(math.pi * step / config.steps)) / 2
        self.optimizer.param_groups[0]["lr"] = warmed_up * decay * config.learning_rate
        self.optimizer.zero_grad()
        rewards = []
        for index in rng.choice(hyper.traces, hyper.traces_per_update, replace=False).tolist():
            if index not in self._traces or self._traces[index].ended:
                self._traces[index] = self._new_trace(rng)
            rewards.append(self._learn_from(self._traces[index], rng))
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), hyper.max_grad_norm)
        self.optimizer.step()
        return hyper.traces_per_update, float(np.mean(rewards))

    def _new_trace(self, rng: np.random.Generator) -> _Trace:
        hyper = self._hyper
        price = 0.0 if rng.random() < hyper.free_share else rng.uniform(0, hyper.highest_price)
        envs = self._curriculum.training_batch(price, hyper.repeats)
        return _Trace(envs, price, self._model, seed=int(rng.integers(2**62)))

    def _learn_from(self, trace: _Trace, rng: np.random.Generator) -> float:
        """Take one step, and add its gradient. Returns the mean reward."""
        before = trace.state
        random_pilots = rng.integers(trace.envs.rules.max_pilots, size=before.best.shape)
        explores = rng.random(before.best.shape) < self._hyper.exploration
        actions = np.where(explores, random_pilots, before.best)
        rates, reward = trace.step(actions)
        if before.inputs is None:
            return reward
        costs = self._model(before.inputs, trace.price)
        sharing = to_tensor(_share_a_pilot(actions[:, before.active]), costs.later)
        own_loss = (sharing * costs.rate_loss).sum(dim=2)
        log_rates = to_tensor(np.log(rates[:, before.active] + FAIR_FLOOR), sharing)
        next_cost = self._hyper.discount * to_tensor(trace.state.cost[:, before.active], sharing)
        rate_error = own_loss + own_loss @ costs.spillover.T + log_rates
        temporal_error = (sharing * costs.later).sum(dim=2) - next_cost
        torch.stack([rate_error, temporal_error]).var(dim=1).mean().backward()  # over the episodes
        return reward


def _share_a_pilot(pilots: np.ndarray) -> np.ndarray:
    """B x K x K, from B x K."""
    return pilots[:, :, None] == pilots[:, None]
