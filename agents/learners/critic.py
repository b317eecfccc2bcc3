"""Actor-critic for `coverage` and `weight`, which credits each pilot with its own part of the score."""

import numpy as np
import torch

from agents.features.outlook import FEATURES, outlook
from agents.interfaces import Player
from agents.learners.playing import Played, Pomo
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum

_TRACE = 0.7  # lambda
_MEMORY = 0.99  # of the critic's sums, at each update
_RIDGE = 1e-4
_HORIZON = 32  # with more pilots left than this, states share a critic


class ActorCritic(Pomo):
    """POMO with generalised advantages (Schulman et al. 2016), whose time step is a pilot.

    Half of the variance of a final score comes from the last two pilots, and hides what the first ones did.
    The critic V_t predicts how far an episode will end above its network's mean, from how far its features
    after t pilots are above theirs. It is a least-squares fit to the return

        R_t = (1 - lambda) V_(t+1) + lambda R_(t+1),

    where the last R is the final score, and pilot t + 1 has the advantage R_t - V_t.
    """

    def __init__(self, config: Config, model: Player, curriculum: Curriculum) -> None:
        super().__init__(config, model, curriculum)
        # The sums X^T [X, R] for each number of pilots left. As the optimiser's state, they are checkpointed.
        self._key = torch.zeros(0, dtype=torch.float64)
        self.optimizer.add_param_group({"params": [self._key], "fused": False})
        sums = torch.zeros(_HORIZON, FEATURES, FEATURES + 1, dtype=torch.float64)
        self.optimizer.state[self._key] = {"step": torch.zeros(()), "sums": sums}

    def weights(self, played: Played) -> np.ndarray:
        closes, (networks, _, repeats) = played.actions[..., -1], played.chosen.shape
        running = np.asarray(played.actions.any(axis=-1))
        pilot = np.cumsum(closes, axis=1) - closes  # G x N x repeats: the open one
        pilots = int(pilot[running].max()) + 1
        # G x T x repeats: the step at which each pilot opens, or the last step of a shorter episode.
        opens = ((pilot[:, None] < np.arange(pilots)[:, None, None]) & running[:, None]).sum(axis=2)
        opens = np.minimum(opens, running.sum(axis=1, keepdims=True) - 1)
        remaining = played.observations["remaining"][
            np.arange(networks)[:, None, None], opens, np.arange(repeats)
        ]
        gains, topology = played.encoding
        features = outlook(gains, topology, remaining.reshape(networks, -1, *remaining.shape[3:]))
        features = _centred(features.reshape(networks, pilots, repeats, -1).astype(float), axis=2)

        returns, advantages = _centred(played.scores, axis=1), np.empty(opens.shape)
        for t in reversed(range(pilots)):
            values = self._fitted(min(pilots - t, _HORIZON) - 1, features[:, t], returns) if t else 0
            advantages[:, t], returns = returns - values, values + _TRACE * (returns - values)
        return np.take_along_axis(self.extremes(advantages), np.minimum(pilot, pilots - 1), axis=1)

    def _fitted(self, index: int, features: np.ndarray, returns: np.ndarray) -> np.ndarray:
        """Add G x repeats states to a critic's sums, and predict their `returns`."""
        rows, sums = features.reshape(-1, FEATURES), self.optimizer.state[self._key]["sums"].numpy()[index]
        sums *= _MEMORY
        sums += rows.T @ np.column_stack([rows, returns.ravel()])
        gram = sums[:, :-1] + np.diag(_RIDGE * sums.diagonal() + 1e-30)
        return features @ np.linalg.solve(gram, sums[:, -1])


def _centred(values: np.ndarray, axis: int) -> np.ndarray:
    return values - values.mean(axis=axis, keepdims=True)
