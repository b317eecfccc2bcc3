"""Actor-critic for `coverage` and `weight`, which credits each pilot with its own part of the score."""

import numpy as np
import torch

from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.rl.critic_features import FEATURES, critic_features
from agents.rl.hyperparameters import CriticHyperparameters
from agents.rl.learners import Played, Pomo, extreme_advantages
from agents.rl.player import CLOSE, Player


class ActorCritic(Pomo):
    """POMO with generalised advantages (Schulman et al. 2016), whose time step is a pilot.

    Half of the variance of a final score comes from the last two pilots, and hides what the first ones did.
    The critic V_t predicts how far an episode will end above its network's mean, from how far its features
    after t pilots are above theirs. It is a least-squares fit to the return

        R_t = (1 - lambda) V_(t+1) + lambda R_(t+1),

    where the last R is the final score, and pilot t + 1 has the advantage R_t - V_t.
    """

    _hyper: CriticHyperparameters

    def __init__(self, config: Config, model: Player, curriculum: TrackCurriculum) -> None:
        super().__init__(config, model, curriculum)
        # The sums X^T [X, R] for each number of pilots left. As the optimiser's state of an empty parameter,
        # they are checkpointed. That parameter stays on the processor, whatever the model's device.
        self._placeholder = torch.zeros(0, dtype=torch.float64)
        self.optimizer.add_param_group({"params": [self._placeholder], "fused": False})
        sums = torch.zeros(self._hyper.critic_horizon, FEATURES, FEATURES + 1, dtype=torch.float64)
        self.optimizer.state[self._placeholder] = {"step": torch.zeros(()), "sums": sums}

    def weights(self, played: Played) -> np.ndarray:
        closes = played.actions[..., CLOSE]
        running = np.asarray(played.actions.any(axis=-1))
        open_pilot = np.cumsum(closes, axis=1) - closes  # G x N x repeats
        pilots = int(open_pilot[running].max()) + 1
        features = _features_at_openings(played, open_pilot, running, pilots)

        returns = _centred(played.scores, axis=1)
        advantages = np.empty(features.shape[:3])
        for t in reversed(range(1, pilots)):
            values = self._fit_and_predict(pilots - t, features[:, t], returns)
            advantages[:, t] = returns - values
            returns = values + self._hyper.gae_lambda * (returns - values)
        advantages[:, 0] = returns  # before the first pilot, a network's episodes are all alike
        by_pilot = extreme_advantages(advantages, self._hyper.extremes)
        return np.take_along_axis(by_pilot, np.minimum(open_pilot, pilots - 1), axis=1)

    def _fit_and_predict(self, pilots_left: int, features: np.ndarray, returns: np.ndarray) -> np.ndarray:
        """Add G x repeats states to the sums of the critic for `pilots_left`, and predict their `returns`."""
        hyper = self._hyper
        all_sums = self.optimizer.state[self._placeholder]["sums"].numpy()
        sums = all_sums[min(pilots_left, hyper.critic_horizon) - 1]
        rows = features.reshape(-1, FEATURES)
        sums *= hyper.critic_memory
        sums += rows.T @ np.column_stack([rows, returns.ravel()])
        gram = sums[:, :-1] + np.diag(hyper.critic_ridge * sums.diagonal() + 1e-30)
        return features @ np.linalg.solve(gram, sums[:, -1])


def _features_at_openings(
    played: Played, open_pilot: np.ndarray, running: np.ndarray, pilots: int
) -> np.ndarray:
    """G x T x repeats x FEATURES, less their mean over the repeats, as each of the T `pilots` opens."""
    networks, _, repeats = running.shape
    # G x T x repeats: the step at which each pilot opens, or the last step of a shorter episode.
    is_earlier = open_pilot[:, None] < np.arange(pilots)[:, None, None]
    openings = (is_earlier & running[:, None]).sum(axis=2)
    openings = np.minimum(openings, running.sum(axis=1, keepdims=True) - 1)
    states = np.arange(networks)[:, None, None], openings, np.arange(repeats)
    remaining = played.observations["remaining"][states]
    values, topology = played.encoding
    features = critic_features(values, topology, remaining.reshape(networks, -1, *remaining.shape[3:]))
    return _centred(features.reshape(networks, pilots, repeats, -1).astype(float), axis=2)


def _centred(values: np.ndarray, axis: int) -> np.ndarray:
    return values - values.mean(axis=axis, keepdims=True)
