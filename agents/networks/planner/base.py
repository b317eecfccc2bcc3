"""What both planners share: the links that cost power."""

from abc import abstractmethod

import numpy as np

from agents.features.links import Candidates
from agents.features.view import Problem, View
from agents.networks.layered import Layered
from agents.networks.planner.links import LinkNet, likely
from tpa_env import Assignment
from tpa_env.extend import admitted


class Planner(Layered):
    """Picks pilots, then links. It is equivariant to the order of UEs and RRHs, and runs at any size."""

    link_logits: LinkNet

    @abstractmethod
    def plan(
        self, problem: Problem, rng: np.random.Generator | None = None, pilot: np.ndarray | None = None
    ) -> Assignment:
        """One pass, which scores no plan. `rng` samples the pilots, and `pilot` imposes them."""

    def _offer_links(self, view: View, pilot: np.ndarray) -> Assignment:
        candidates = Candidates(view, pilot[None])
        chance = candidates.chance(self.module.numpy(self.link_logits(view, candidates)[-1]))
        offered = np.where(likely(chance[0]), candidates.pilot[0, :, None], -1)
        taken = admitted(view.net, view.rules, offered)
        refused = float((taken != offered).sum() / max(1, (offered >= 0).sum()))
        return Assignment.from_links(taken, {"refused_share": refused})
