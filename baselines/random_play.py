"""The floor of every comparison."""

import numpy as np

from tpa_env import Assignment, Network, Rules
from tpa_env.policies.adapters import play
from tpa_env.policies.base import Policy


class RandomPlay(Policy):
    """Uniformly random allowed actions in TPA-User-v0."""

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        return play("TPA-User-v0", net, rules, lambda observation, mask: rng.choice(np.flatnonzero(mask)))
