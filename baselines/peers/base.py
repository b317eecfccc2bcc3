"""What the policies that only pick pilots share."""

from abc import abstractmethod

import numpy as np

from tpa_env import Assignment, Network, Rules, assign_links
from tpa_env.errors import choice
from tpa_env.policies.base import Policy


class PilotPicker(Policy):
    """Picks one pilot for each UE that G connects. Links go strongest first while the rules allow.

    Args:
        association: `strongest` offers the rules every link; `published` only those of the method's paper.
    """

    def __init__(self, association: str = "strongest") -> None:
        self.association = choice("association", association, ("strongest", "published"))

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        # A UE outside G can have no link, so it takes no part and wastes no pilot.
        heard = rules.topology(net).any(axis=1)
        pilot, offered = np.full(net.ues, -1), np.ones(net.shape, dtype=bool)
        if heard.any():
            part = Network(net.beta[heard], net.antennas, radio=net.radio)
            count = min(rules.max_pilots, part.ues)
            pilot[heard] = self._pilots(part, count, rng)
            if self.association == "published":
                offered[heard] = self._published_links(part, count, pilot[heard])
        return assign_links(net, rules, pilot, offered)

    @abstractmethod
    def _pilots(self, net: Network, count: int, rng: np.random.Generator) -> np.ndarray:
        """A pilot below `count` for each UE. `count` is at most K."""

    def _published_links(self, net: Network, count: int, pilot: np.ndarray) -> np.ndarray:
        return np.ones(net.shape, dtype=bool)


def balanced(ues: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """A random split of the UEs over the pilots, with sizes that differ by at most one."""
    return rng.permutation(ues) % count
