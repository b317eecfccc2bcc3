"""The floor of every comparison."""

import numpy as np

from baselines import aims
from tpa_env import Assignment, Network, Policy, Rules
from tpa_env.extend import play


class RandomPlay(Policy):
    """Uniformly random allowed actions in TPA-User-v0."""

    aim = aims.NOTHING

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        return play("TPA-User-v0", net, rules, lambda observation, mask: rng.choice(np.flatnonzero(mask)))
