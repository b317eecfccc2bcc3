"""Learning by playing TPA-User-v2, with the final score as the only reward.

Networks differ far more than plans do, and a learned critic would drown that signal. So each network is
played many times, and its episodes are compared with each other.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch

from agents.features.episode import Observation
from agents.interfaces import NEVER, Array, Player
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum
from agents.runs.tracks import Track
from tpa_env.extend import NetworkSet

_REPEATS, _EXTREMES = 16, 2
_UES_AT_ONCE = 160  # in all the networks of one update, if there is one track
_STATES_AT_ONCE = 256  # in a backward pass, which then stays in the processor's cache
_ENTROPY = 0.01  # the bonus at first, beside weights of about 1
_WARM_UP = 50  # updates, while Adam learns its scales
_CONSTANT = "beta", "correlation", "topology"  # the keys that no step changes


class Played(NamedTuple):
    """The episodes on G networks, side by side for N steps. The first three start with G x N x repeats."""

    observations: Observation
    actions: np.ndarray  # one-hot
    chosen: np.ndarray  # whether the episode was running, and had a choice
    scores: np.ndarray  # G x repeats
    encoding: tuple[np.ndarray, ...]  # what the player made of the networks


class PlayingLearner(ABC):
    """It raises the log chance of each action by that action's weight. A step of training is a network."""

    def __init__(self, config: Config, model: Player, curriculum: Curriculum) -> None:
        self._model, self._config = model, config
        self.optimizer = torch.optim.Adam(model.module.parameters(), betas=(0.9, 0.99), fused=True)
        self._batches = list(map(self._batch, curriculum.sources, curriculum.tracks))

    @abstractmethod
    def weights(self, played: Played) -> np.ndarray:
        """Each action's weight, as G x N x repeats, or as G x 1 x repeats if it is its episode's."""

    def credited(self, actions: np.ndarray) -> np.ndarray:
        """At each step, the actions whose joint chance it raises."""
        return actions

    def advance(self, step: int) -> tuple[int, float]:
        config = self._config
        rng = np.random.default_rng([config.seed, step])  # so a resumed run repeats an unbroken one
        networks = sum(envs.num_envs for envs in self._batches) // _REPEATS
        left = 1 - step / config.steps
        self.optimizer.param_groups[0]["lr"] = config.learning_rate * min(
            left, (step / networks + 1) / _WARM_UP
        )
        self.optimizer.zero_grad()
        scores = [self._learn_from(envs, rng, left * _ENTROPY) for envs in self._batches]
        torch.nn.utils.clip_grad_norm_(self._model.module.parameters(), 1.0, error_if_nonfinite=True)
        self.optimizer.step()
        return min(networks, config.steps - step), float(np.mean(scores))

    def _batch(self, source: Any, track: Track) -> Any:
        ues = max(net.ues for net in source) if isinstance(source, NetworkSet) else source.shape[0]
        networks = max(1, round(_UES_AT_ONCE / max(ues, 20) / len(self._config.tracks) ** 0.5))
        options = self._model.env_options()
        options.update(scenario=source, rules=track.rules, physics=self._config.rewarded(track.physics))
        options.update(reward=self._config.objective, copy=False)
        return gymnasium.make_vec("TPA-User-v2", networks * _REPEATS, repeats=_REPEATS, **options)

    def _learn_from(self, envs: Any, rng: np.random.Generator, bonus: float) -> float:
        """Play one batch, and add its gradient. Returns the mean score.

        Without a `bonus` for entropy, a network's episodes soon all come out alike.
        """
        observation = envs.reset(seed=int(rng.integers(2**62)))[0]
        encoding = self._model.encode({key: rows[::_REPEATS].copy() for key, rows in observation.items()})
        played = _play(envs, observation, self._model.frozen(), encoding, rng)
        weights, credited = self.weights(played) * played.chosen, self.credited(played.actions)
        # The steps' gradients gather in these copies, and then go through the encoder once.
        held = [part.detach().requires_grad_(part.requires_grad) for part in encoding]
        for g, steps in enumerate(map(np.argwhere, weights)):
            for first in range(0, len(steps), _STATES_AT_ONCE):
                at = g, *steps[first : first + _STATES_AT_ONCE].T
                shown = {key: rows[at][None] for key, rows in played.observations.items()}
                chances = self._model.logits(tuple(part[g : g + 1] for part in held), shown)[0].log_softmax(
                    -1
                )
                taken = (chances + chances.new_tensor(NEVER * ~credited[at])).logsumexp(-1)
                entropy = -(chances.exp() * chances).sum()
                (-(taken @ taken.new_tensor(weights[at]) + bonus * entropy) / envs.num_envs).backward()
        for part, copy in zip(encoding, held, strict=True):
            if copy.grad is not None:
                part.backward(copy.grad, retain_graph=True)
        return float(played.scores.mean())


class Pomo(PlayingLearner):
    """REINFORCE, with the mean score of a network's episodes as their baseline (Kwon et al. 2020).

    It learns from the best few and the worst few. The others carry little signal, and cost as much.
    """

    def weights(self, played: Played) -> np.ndarray:
        return self.extremes(played.scores[:, None])

    @staticmethod
    def extremes(scores: np.ndarray) -> np.ndarray:
        """The standard scores along the last axis, with 0 for all but the highest and the lowest."""
        advantages = scores - scores.mean(axis=-1, keepdims=True)
        ranks = scores.argsort(axis=-1).argsort(axis=-1)
        extreme = (ranks < _EXTREMES) | (ranks >= scores.shape[-1] - _EXTREMES)
        return extreme * advantages / (advantages.std(axis=-1, keepdims=True) + 1e-9)

    def credited(self, actions: np.ndarray) -> np.ndarray:
        """All the open pilot's senders that are yet to come: the order in which they join is only noise."""
        alike = actions.copy()
        for step in reversed(range(actions.shape[1] - 1)):
            alike[:, step, :, :-1] |= alike[:, step + 1, :, :-1] & ~actions[:, step, :, -1:]
        return alike


class SelfLabelling(PlayingLearner):
    """It imitates the best of its own episodes on each network (Corsini et al. 2024)."""

    def weights(self, played: Played) -> np.ndarray:
        return 1.0 * (np.arange(played.scores.shape[1]) == played.scores.argmax(axis=1)[:, None, None])


def _play(
    envs: Any, observation: Observation, player: Player, encoding: tuple[Array, ...], rng: np.random.Generator
) -> Played:
    """Sample each episode to its end."""
    encoding = tuple(part.detach().cpu().numpy() for part in encoding)
    running, scores, steps = np.ones(envs.num_envs, bool), np.zeros(envs.num_envs), list[Any]()
    while running.any():  # an episode that has ended starts another, which does not count
        shown = {key: _grouped(rows).copy() for key, rows in observation.items() if key not in _CONSTANT}
        logits = player.logits(encoding, shown)
        actions = (logits + rng.gumbel(size=logits.shape)).argmax(axis=-1)
        steps.append((shown, actions, _grouped(running)))
        observation, rewards, over, _, _ = envs.step(actions.ravel())
        scores, running = scores + running * rewards, running & ~over
    seen = {key: np.stack([step[0][key] for step in steps], 1) for key in steps[0][0]}
    actions, counted = (np.stack([step[part] for step in steps], 1) for part in (1, 2))
    one_hot = (actions[..., None] == np.arange(logits.shape[-1])) & counted[..., None]
    return Played(seen, one_hot, counted & (seen["action_mask"].sum(axis=-1) > 1), _grouped(scores), encoding)


def _grouped(rows: np.ndarray) -> np.ndarray:
    return rows.reshape(-1, _REPEATS, *rows.shape[1:])
