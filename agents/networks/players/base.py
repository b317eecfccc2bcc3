"""What the players share: the choice between the UEs and closing the pilot, and playing one episode."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np

from agents.features.episode import Observation
from agents.features.view import Problem
from agents.interfaces import NEVER, Array
from agents.networks.layered import Layered
from agents.networks.layers import Layers
from agents.networks.players import compiled
from agents.networks.players.compiled import LEAK, LOWEST, SHARPNESS
from tpa_env import Assignment


class Head:
    """Each UE's logit from its vector, and that of closing from the likely next UE's and the context."""

    def __init__(self, layers: Layers, width: int, context: int) -> None:
        self._layers, self._join = layers, layers.linear("add", width, 1, bias=False)
        self._close = layers.mlp("close", width + context, width, 1)

    def __call__(self, ues: Array, context: Array, mask: np.ndarray) -> Array:
        """G x S x (K + 1), from G x S x K x width, G x S x context, and the action mask."""
        layers, xp = self._layers, self._layers.xp
        if xp is np:
            rows = (part.reshape(-1, *part.shape[2:]) for part in (ues, context, mask))
            return compiled.head(self._weights, *rows).reshape(mask.shape)
        forbidden = layers.array(np.where(mask, np.float32(0), np.float32(NEVER)))
        ues = xp.maximum(ues, LEAK * ues)  # a plain ReLU can leave all the best UEs tied, with no gradient
        joins = SHARPNESS * self._join(ues)[..., 0] + forbidden[..., :-1]
        likely = layers.softmax(joins)
        odds = self._close(layers.join((likely[..., None, :] @ ues)[..., 0, :], context))
        # The odds of closing are against all UEs together, so that they do not depend on how many wait.
        total = xp.amax(joins, -1).clip(LOWEST) - xp.log(xp.amax(likely, -1))
        return layers.join(joins, SHARPNESS * odds + total[..., None] + forbidden[..., -1:])

    @cached_property
    def _weights(self) -> tuple[np.ndarray, ...]:
        return self._layers.of("add", "close")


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
        options: dict[str, Any] = self.env_options() | {
            "rules": problem.rules,
            "physics": problem.physics.quick(),
        }
        env: Any = gymnasium.make("TPA-User-v2", scenario=problem.net, reward="coverage", **options).unwrapped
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
