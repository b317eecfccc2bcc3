"""What the networks that play TPA-User-v2 share: the game's options, and playing one episode."""

from abc import abstractmethod
from typing import Any

import numpy as np

from agents.core.interfaces import Array, Problem
from agents.core.layered import Layered
from agents.core.observation import Observation, batch_of_one
from tpa_env import Assignment
from tpa_env.extend import UserEnvV2

Encoding = tuple[Array, ...]  # what a player makes of G networks. Each array has a row for each
CLOSE = -1  # the last action closes the open pilot. Action k before it adds UE k as a sender


class Player(Layered):
    """A model that looks at a network once, and then only at what the steps change.

    It is equivariant to the order of the UEs and of the RRHs, and runs at any size and budget.
    """

    KEYS: tuple[str, ...]  # those of the observation that it reads

    @abstractmethod
    def encode(self, observation: Observation) -> Encoding:
        """From G networks' first observations."""

    @abstractmethod
    def logits(self, encoding: Encoding, observation: Observation) -> Array:
        """G x S x (K + 1), from G x S observations, of which it reads only what the steps change."""

    def env_options(self) -> dict[str, Any]:
        """Those that decide its game, and what it observes."""
        serve_all = self.config.objective in ("fair_rate", "min_rate")
        return {"association": self.config.association, "serve_all": serve_all, "observe": self.KEYS}

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """Play one episode, with the likeliest actions, or with those that `rng` samples."""
        env = self.environment(problem)
        observation, _ = env.reset(seed=0)
        encoding = self.encode(batch_of_one(observation))
        terminated = False
        while not terminated:
            action = self._action(encoding, observation, rng)
            observation, _, terminated, _, _ = env.step(action)
        return env.assignment

    def environment(self, problem: Problem) -> Any:
        """The game on one network. Only its plan is wanted."""
        return UserEnvV2.without_reward(
            scenario=problem.net,
            rules=problem.rules,
            physics=problem.physics.quick(),
            **self.env_options(),
        )

    def _action(self, encoding: Encoding, observation: Observation, rng: np.random.Generator | None) -> Any:
        mask = observation["action_mask"]
        if np.count_nonzero(mask) <= 1:  # there is no choice
            return mask.argmax()
        one_state = {key: value[None, None] for key, value in observation.items()}  # G = S = 1
        logits = self.module.numpy(self.logits(encoding, one_state))[0, 0]
        return _likeliest(logits) if rng is None else sampled(logits, rng)


def sampled(logits: np.ndarray, rng: np.random.Generator) -> Any:
    """An action from the softmax over the last axis, by the Gumbel-max trick."""
    return (logits + rng.gumbel(size=logits.shape)).argmax(axis=-1)


def _likeliest(logits: np.ndarray) -> Any:
    """The likelier of closing and of adding any UE, and then the likeliest UE."""
    joins = logits[:CLOSE]
    best = joins.argmax()
    closes = logits[CLOSE] > joins[best] and np.exp(joins - logits[CLOSE]).sum() < 1
    return len(joins) if closes else best
