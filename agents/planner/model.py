"""The whole planner."""

import numpy as np

from agents.planner import features
from agents.planner.costs import CostNet
from agents.planner.layers import Layers
from agents.planner.links import LinkNet, likely, sigmoid
from agents.planner.pilots import PilotNet
from agents.planner.ranking import RankNet, admit
from agents.planner.surroundings import Surroundings
from agents.planner.view import View, view
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import admitted


class Planner:
    """Picks pilots, then links. It is equivariant to the order of UEs and RRHs, and runs at any size.

    Args:
        told: Whether it is told the whole physics, and not only the power split. Its UEs then settle on
            their pilots together, and where links cost no power it ranks them.
    """

    def __init__(self, layers: Layers, width: int, depth: int, told: bool) -> None:
        self.layers = layers
        self.pilots = None if told else PilotNet(layers, width)
        self.costs = CostNet(layers, width) if told else None
        self.links = LinkNet(layers, width, depth)
        self.ranks = RankNet(layers, width) if told else None

    def plan(
        self,
        net: Network,
        rules: Rules,
        physics: Physics,
        rng: np.random.Generator | None = None,
        pilot: np.ndarray | None = None,
    ) -> Assignment:
        """One pass, which scores no plan. `rng` samples the pilots, and `pilot` imposes them."""
        seen = view(net, rules, physics)
        if self.pilots is not None:
            return self._offer(seen, rules, self.pilots(seen, 1, rng).choice[0] if pilot is None else pilot)
        assert self.costs is not None and self.ranks is not None
        around = Surroundings(seen)
        if pilot is None:
            pilot = self.costs.pilots(around, self.costs(around), rng)
        if seen.physics.links_cost_power:
            return self._offer(seen, rules, pilot)
        return Assignment.from_links(admit(around, pilot, self.layers.plain(self.ranks(around, pilot))))

    def _offer(self, seen: View, rules: Rules, pilot: np.ndarray) -> Assignment:
        known = features.known(seen, one_hot(pilot[None], seen.budget))
        chance = seen.spread(sigmoid(self.layers.plain(self.links(seen, known)[-1]))) * known.allowed
        offered = np.where(likely(chance[0]), known.pilot[0, :, None], -1)
        taken = admitted(seen.net, rules, offered)
        refused = float((taken != offered).sum() / max(1, (offered >= 0).sum()))
        return Assignment.from_links(taken, {"refused_share": refused})


def one_hot(pilot: np.ndarray, count: int) -> np.ndarray:
    """... x K x count. A number that is no pilot's gives a silent UE's row of 0."""
    return (pilot[..., None] == np.arange(count)).astype(np.float32)
