"""Models that pick every pilot and then every link, in one pass."""

from abc import abstractmethod

import numpy as np

from agents.core.interfaces import Problem
from agents.core.layered import Layered
from agents.core.layers import Layers
from agents.designed.cost_net import CostNet, Costs
from agents.designed.link_features import Candidates
from agents.designed.link_net import LinkNet, likely_links
from agents.designed.mean_field import ROUNDS, mean_field_pilots
from agents.designed.neighbourhood import Neighbourhood
from agents.designed.rank_net import RankNet
from agents.designed.view import View
from tpa_env import Assignment
from tpa_env.extend import admitted


class Planner(Layered):
    """It is equivariant to the order of UEs and RRHs, and runs at any size."""

    link_logits: LinkNet

    @abstractmethod
    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """One pass, which scores no plan. `rng` samples the pilots."""

    @abstractmethod
    def plan_links(self, problem: Problem, pilot: np.ndarray) -> Assignment:
        """The plan with these K pilot numbers."""

    def _with_powered_links(self, view: View, pilot: np.ndarray) -> Assignment:
        candidates = Candidates(view, pilot[None])
        logits = self.module.numpy(self.link_logits(view, candidates)[-1])
        probabilities = candidates.probabilities(logits)[0]
        offered = np.where(likely_links(probabilities), candidates.pilot[0, :, None], -1)
        taken = admitted(view.net, view.rules, offered)
        refused = float((taken != offered).sum() / max(1, (offered >= 0).sum()))
        return Assignment.from_links(taken, {"refused_share": refused})


class MeanFieldPlanner(Planner):
    """The planner of `agent`. It sees the whole physics, and its UEs choose their pilots together."""

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self.costs = CostNet(layers, width)
        self.link_logits = LinkNet(layers, width, depth)
        self.priorities = RankNet(layers, width)

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        neighbourhood = Neighbourhood(View(problem))
        pilot = self.pilots(neighbourhood.view, self.costs(neighbourhood), rng, ROUNDS)
        return self._with_links(neighbourhood, pilot)

    def plan_links(self, problem: Problem, pilot: np.ndarray) -> Assignment:
        return self._with_links(Neighbourhood(View(problem)), pilot)

    def pilots(
        self, view: View, costs: Costs, rng: np.random.Generator | None, rounds: int, count: int | None = None
    ) -> np.ndarray:
        """K numbers of `count` pilots, or of as many as it likes. A UE that G leaves out has -1."""
        layers = self.module
        if count is None:
            best_length = np.rint(np.exp(layers.numpy(costs.log_length)))
            wanted = int(np.clip(best_length, 1, view.net.radio.frame - 1))
            count = min(view.physics.tau_p or wanted, view.budget)  # in a fixed length, more pilots are free
        cost = layers.numpy(costs.rate_loss + costs.spillover)
        return mean_field_pilots(cost, np.any(view.topology, axis=1), count, rng, rounds)

    def _with_links(self, neighbourhood: Neighbourhood, pilot: np.ndarray) -> Assignment:
        if neighbourhood.view.physics.links_cost_power:
            return self._with_powered_links(neighbourhood.view, pilot)
        priority = self.module.numpy(self.priorities(neighbourhood, pilot))
        return Assignment.from_links(neighbourhood.link_rule(priority)(pilot))
