"""What the players share: the choice between the UEs and closing the pilot, and playing one episode."""

from abc import abstractmethod
from typing import Any

import gymnasium
import numpy as np

from agents.features.episode import Observation
from agents.features.view import Problem
from agents.interfaces import NEVER, Array
from agents.networks.layered import Layered
from agents.networks.layers import Layers
from tpa_env import Assignment

_SHARPNESS = 4  # of the logits. Adam's steps are small, and a good policy is a decided one
_LEAK = 0.2
_LOWEST = -1e4  # keeps closing above the forbidden actions, when no UE may join


class Head:
    """Each UE's logit from its vector, and that of closing from the likely next UE's and the context."""

    def __init__(self, layers: Layers, width: int, context: int) -> None:
        self._layers, self._join = layers, layers.linear("add", width, 1, bias=False)
        self._close = layers.mlp("close", width + context, width, 1)

    def __call__(self, ues: Array, context: Array, mask: np.ndarray) -> Array:
        """... x (K + 1), from ... x K x width, ... x context, and the action mask."""
        layers, xp = self._layers, self._layers.xp
        forbidden = layers.array(np.where(mask, np.float32(0), np.float32(NEVER)))
        ues = xp.maximum(ues, _LEAK * ues)  # a plain ReLU can leave all the best UEs tied, with no gradient
        joins = _SHARPNESS * self._join(ues)[..., 0] + forbidden[..., :-1]
        likely = layers.softmax(joins)
        odds = self._close(layers.join((likely[..., None, :] @ ues)[..., 0, :], context))
        # The odds of closing are against all UEs together, so that they do not depend on how many wait.
        total = xp.amax(joins, -1).clip(_LOWEST) - xp.log(xp.amax(likely, -1))
        return layers.join(joins, _SHARPNESS * odds + total[..., None] + forbidden[..., -1:])


class SenderPlayer(Layered):
    """It is equivariant to the order of the UEs and of the RRHs, and runs at any size and budget."""

    KEYS: tuple[str, ...]

    def env_options(self) -> dict[str, Any]:
        serve_all = self.config.objective in ("fair_rate", "min_rate")
        return {"association": self.config.association, "serve_all": serve_all, "observe": self.KEYS}

    @abstractmethod
    def encode(self, observation: Observation) -> tuple[Array, ...]: ...

    @abstractmethod
    def logits(self, encoding: tuple[Array, ...], observation: Observation) -> Array: ...

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """One episode. Nobody reads its reward, so it is one that works out no rate."""
        given: dict[str, Any] = {
            "scenario": problem.net,
            "rules": problem.rules,
            "physics": problem.physics.quick(),
        }
        env: Any = gymnasium.make("TPA-User-v2", reward="coverage", **given, **self.env_options()).unwrapped
        observation, over = env.reset(seed=0)[0], False
        encoding = self.encode({key: value[None] for key, value in observation.items()})
        while not over:
            action = observation["action_mask"].argmax()
            if np.count_nonzero(observation["action_mask"]) > 1:
                shown = {key: value[None, None] for key, value in observation.items()}
                action = _chosen(self.module.numpy(self.logits(encoding, shown))[0, 0], rng)
            observation, _, over, _, _ = env.step(action)
        return env.assignment


def _chosen(logits: np.ndarray, rng: np.random.Generator | None) -> Any:
    """A sample. Without `rng`, the likelier of closing and adding, and then the likeliest UE."""
    if rng is not None:
        return (logits + rng.gumbel(size=len(logits))).argmax()
    best = logits.argmax()
    closes = best == len(logits) - 1 and np.exp(logits[:-1] - logits[-1]).sum() < 1
    return best if closes else logits[:-1].argmax()
