"""Learning by playing TPA-User-v2, with the final score as the only reward.

Networks differ far more than plans do, and a learned critic would drown that signal. So each network is
played many times, and its episodes are compared with each other.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch

from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.devices import can_fuse, to_numpy, to_tensor
from agents.core.interfaces import NEVER, Array
from agents.core.observation import Observation
from agents.core.tracks import Track
from agents.rl.hyperparameters import PlayingHyperparameters, PomoHyperparameters
from agents.rl.player import CLOSE, Encoding, Player, sampled
from tpa_env.extend import NetworkSet

_CONSTANT_KEYS = "beta", "correlation", "topology"  # no step changes these


class Played(NamedTuple):
    """The episodes on G networks, side by side for N steps. The first three start with G x N x repeats."""

    observations: Observation
    actions: np.ndarray  # one-hot, or all 0 after the episode's end
    had_choice: np.ndarray  # whether the episode was running, with several actions allowed
    scores: np.ndarray  # G x repeats
    encoding: tuple[np.ndarray, ...]


class PlayingLearner(ABC):
    """It raises the log probability of each action by that action's weight. A step of training is a network.

    loss = -(sum over actions of weight log p(credited actions) + bonus entropy) / episodes
    """

    def __init__(self, config: Config, model: Player, curriculum: TrackCurriculum) -> None:
        self._config = config
        self._hyper: PlayingHyperparameters = config.hyperparameters
        self._model = model
        self._parameters = list(model.module.parameters())  # type: ignore[attr-defined]
        fused = can_fuse(self._parameters)
        self.optimizer = torch.optim.Adam(self._parameters, betas=self._hyper.betas, fused=fused)
        self._batches = list(map(self._batch, curriculum.sources, curriculum.tracks))

    @abstractmethod
    def weights(self, played: Played) -> np.ndarray:
        """Each action's weight, as G x N x repeats, or as G x 1 x repeats if it is its episode's."""

    def credited(self, actions: np.ndarray) -> np.ndarray:
        """At each step, the actions whose summed probability it raises."""
        return actions

    def advance(self, step: int) -> tuple[int, float]:
        config = self._config
        hyper = self._hyper
        rng = np.random.default_rng([config.seed, step])  # so a resumed run repeats an unbroken one
        networks = sum(envs.num_envs for envs in self._batches) // hyper.repeats
        share_left = 1 - step / config.steps
        warmed_up = (step / networks + 1) / hyper.warm_up_updates
        self.optimizer.param_groups[0]["lr"] = config.learning_rate * min(share_left, warmed_up)
        self.optimizer.zero_grad()
        scores = [self._learn_from(envs, rng, share_left * hyper.entropy_bonus) for envs in self._batches]
        torch.nn.utils.clip_grad_norm_(self._parameters, hyper.max_grad_norm, error_if_nonfinite=True)
        self.optimizer.step()
        return min(networks, config.steps - step), float(np.mean(scores))

    def _batch(self, source: Any, track: Track) -> Any:
        """One track's environments: a few networks, each with `repeats` episodes."""
        config = self._config
        hyper = self._hyper
        ues = max(net.ues for net in source) if isinstance(source, NetworkSet) else source.shape[0]
        if_alone = hyper.ues_per_update / max(ues, hyper.fewest_ues_counted)
        networks = max(1, round(if_alone / len(config.tracks) ** 0.5))
        return gymnasium.make_vec(
            "TPA-User-v2",
            networks * hyper.repeats,
            repeats=hyper.repeats,
            scenario=source,
            rules=track.rules,
            physics=config.rewarded(track.physics),
            reward=config.objective,
            copy=False,
            **self._model.env_options(),
        )

    def _learn_from(self, envs: Any, rng: np.random.Generator, bonus: float) -> float:
        """Play one batch, and add its gradient. Returns the mean score.

        Without a `bonus` for entropy, a network's episodes soon all come out alike.
        """
        hyper = self._hyper
        observation, _ = envs.reset(seed=int(rng.integers(2**62)))
        one_per_network = {key: rows[:: hyper.repeats].copy() for key, rows in observation.items()}
        encoding = self._model.encode(one_per_network)
        played = self._play(envs, observation, encoding, rng)
        weights = self.weights(played) * played.had_choice
        credited = self.credited(played.actions)

        # The steps' gradients gather in these copies, and then go through the encoder once.
        copies = [part.detach().requires_grad_(part.requires_grad) for part in encoding]
        for g in range(len(weights)):
            weighted_states = np.argwhere(weights[g])
            for first in range(0, len(weighted_states), hyper.states_per_pass):
                steps, episodes = weighted_states[first : first + hyper.states_per_pass].T
                states = g, steps, episodes
                shown = {key: rows[states][None] for key, rows in played.observations.items()}
                logits = self._model.logits(tuple(part[g : g + 1] for part in copies), shown)[0]
                loss = _policy_loss(logits, credited[states], weights[states], bonus)
                (loss / envs.num_envs).backward()
        for part, copy in zip(encoding, copies, strict=True):
            if copy.grad is not None:
                part.backward(copy.grad, retain_graph=True)
        return float(played.scores.mean())

    def _play(
        self, envs: Any, observation: Observation, encoding: Encoding, rng: np.random.Generator
    ) -> Played:
        """Sample each episode to its end, on NumPy."""

        def by_network(rows: np.ndarray) -> np.ndarray:
            return rows.reshape(-1, self._hyper.repeats, *rows.shape[1:])

        player = self._model.frozen()
        encoding = tuple(to_numpy(part) for part in encoding)
        changing_keys = [key for key in observation if key not in _CONSTANT_KEYS]
        running = np.ones(envs.num_envs, bool)
        scores = np.zeros(envs.num_envs)
        shown_by_step = []
        actions_by_step = []
        running_by_step = []
        while running.any():  # an episode that has ended starts another, which does not count
            shown = {key: by_network(observation[key]).copy() for key in changing_keys}
            actions = sampled(player.logits(encoding, shown), rng)
            shown_by_step.append(shown)
            actions_by_step.append(actions)
            running_by_step.append(by_network(running))
            observation, rewards, terminated, _, _ = envs.step(actions.ravel())
            scores = scores + running * rewards
            running = running & ~terminated

        observations = {key: np.stack([shown[key] for shown in shown_by_step], 1) for key in changing_keys}
        masks = observations["action_mask"]
        counted = np.stack(running_by_step, 1)
        one_hot = np.stack(actions_by_step, 1)[..., None] == np.arange(masks.shape[-1])
        had_choice = counted & (masks.sum(axis=-1) > 1)
        return Played(observations, one_hot & counted[..., None], had_choice, by_network(scores), encoding)


def _policy_loss(logits: Array, credited: np.ndarray, weights: np.ndarray, bonus: float) -> Array:
    """Summed over S states, from S x (K + 1) `logits` and `credited` actions, and S `weights`."""
    log_probs = logits.log_softmax(-1)
    others = to_tensor(np.where(credited, 0, NEVER), logits)
    credited_log_probs = (log_probs + others).logsumexp(-1)
    entropy = -(log_probs.exp() * log_probs).sum()
    return -(credited_log_probs @ to_tensor(weights, logits) + bonus * entropy)


class Pomo(PlayingLearner):
    """REINFORCE, with the mean score of a network's episodes as their baseline (Kwon et al. 2020).

    It learns from the best few and the worst few. The others carry little signal, and cost as much.
    """

    _hyper: PomoHyperparameters

    def weights(self, played: Played) -> np.ndarray:
        return extreme_advantages(played.scores[:, None], self._hyper.extremes)

    def credited(self, actions: np.ndarray) -> np.ndarray:
        """All the open pilot's senders that are yet to come: the order in which they join is only noise."""
        credited = actions.copy()
        for step in reversed(range(actions.shape[1] - 1)):
            stays_open = ~actions[:, step, :, CLOSE:]
            credited[:, step, :, :CLOSE] |= credited[:, step + 1, :, :CLOSE] & stays_open
        return credited


def extreme_advantages(scores: np.ndarray, count: int) -> np.ndarray:
    """The standard scores along the last axis, with 0 for all but the `count` highest and lowest."""
    advantages = scores - scores.mean(axis=-1, keepdims=True)
    ranks = scores.argsort(axis=-1).argsort(axis=-1)
    extreme = (ranks < count) | (ranks >= scores.shape[-1] - count)
    return np.where(extreme, advantages, 0) / (advantages.std(axis=-1, keepdims=True) + 1e-9)


class SelfLabelling(PlayingLearner):
    """It imitates the best of its own episodes on each network (Corsini et al. 2024)."""

    def weights(self, played: Played) -> np.ndarray:
        episodes = np.arange(played.scores.shape[1])
        best = played.scores.argmax(axis=1)
        return (episodes == best[:, None, None]).astype(float)
