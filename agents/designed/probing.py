"""Learning the costs of sharing and the links' priorities, by probing a plan with small changes.

One return says little about K pilots and K M links. A probe changes few choices and looks at every UE's
rate, on `physics.quick()`, so each choice gets a signal of its own. Nothing is imitated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from agents.core.devices import to_numpy, to_tensor
from agents.designed.cost_net import Costs
from agents.designed.hyperparameters import ProbingHyperparameters
from agents.designed.learner import ParameterGroup, PlanLearner
from agents.designed.link_features import Candidates, one_hot
from agents.designed.neighbourhood import Neighbourhood
from agents.designed.planner import MeanFieldPlanner
from agents.designed.view import View
from tpa_env.extend import FAIR_FLOOR, Draft, log_rates


class Probed(NamedTuple):
    """A plan, and the means to rate its variations."""

    draft: Draft
    pilot: np.ndarray
    links: np.ndarray
    unit: float | None  # for `sum_rate`, one over the mean rate
    link_rule: Callable[[np.ndarray], np.ndarray] | None = None  # for other pilots. None keeps the links

    def parts(self, pilot: np.ndarray, links: np.ndarray | None = None) -> np.ndarray:
        """Each UE's part of the objective. They add up to K times its logarithm, or nearly."""
        if links is None:
            links = self.links if self.link_rule is None else self.link_rule(pilot) >= 0
        rates = self.draft.rates(np.maximum(pilot, 0), links)
        return log_rates(rates) if self.unit is None else self.unit * rates


class Probing(PlanLearner):
    _model: MeanFieldPlanner
    _hyper: ProbingHyperparameters

    def _parameter_groups(self) -> list[ParameterGroup]:
        """Link blocks that come trained are only fine-tuned, however fast the new parts learn."""
        config = self._config
        rest = [value for name, value in self._module.named_parameters() if not name.startswith("links.")]
        slower = min(1, self._hyper.link_fine_tuning_rate / config.learning_rate) if config.init else 1
        return [ParameterGroup(rest, 1), ParameterGroup(list(self._module.links.parameters()), slower)]

    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        physics = view.physics
        neighbourhood = Neighbourhood(view)
        costs = self._model.costs(neighbourhood)
        pilot = self._model.pilots(view, costs, rng, self._hyper.mean_field_rounds)
        link_rule = None
        if physics.links_cost_power:
            played = self._link_loss(view, Candidates(view, pilot[None]), rng, progress)
            links = played.links[0]
        else:
            priority = self._model.priorities(neighbourhood, pilot)
            link_rule = neighbourhood.link_rule(to_numpy(priority))
            links = link_rule(pilot) >= 0

        draft = Draft(view.net, self._config.rewarded(physics), int(rng.integers(2**62)))
        rates = draft.rates(np.maximum(pilot, 0), links)
        unit = 1 / (rates.mean() + FAIR_FLOOR) if self._config.objective == "sum_rate" else None
        probed = Probed(draft, pilot, links, unit, None if physics.optimises_power else link_rule)
        if physics.links_cost_power:
            loss = played.loss / view.net.ues
        else:
            loss = self._rank_loss(neighbourhood, probed, priority, rng)
        if links.any():
            if physics.optimises_power:
                draft.hold_powers(np.maximum(pilot, 0), links)  # near their optimum, they hardly matter
            loss = loss + self.cost_loss(probed, costs, rng)
            if physics.tau_p is None and rng.random() < self._hyper.length_probability:
                loss = loss + self._length_loss(view, probed, costs)
        return loss, float(self._return(rates))

    def cost_loss(self, probed: Probed, costs: Costs, rng: np.random.Generator) -> Tensor:
        """Move one UE at a time, and fit the costs to what each UE, and all together, then gain or lose.

        A UE's places are compared with each other and never with its own pilot, which its links favour.
        """
        hyper = self._hyper
        pilot = probed.pilot
        count = pilot.max() + 1
        if count < 3:  # no two other places to compare
            return 0 * costs.rate_loss.sum()
        served = probed.links.any(axis=1)
        sends = one_hot(np.where(served, pilot, -1), count)
        moved = rng.permutation(np.flatnonzero(served))[: hyper.moved_ues]

        # Cheap pilots are the likelier places, as only among them is there a choice to get wrong.
        cost = to_numpy(costs.rate_loss + costs.spillover)
        appeal = rng.gumbel(size=(len(moved), count)) - np.log((cost + cost.T)[moved] @ sends + 1e-9)
        appeal[np.arange(len(moved)), pilot[moved]] = -np.inf
        places = np.argsort(-appeal, axis=1)[:, : min(hyper.places, count - 1)]

        is_moved = np.arange(len(pilot)) == moved[:, None]
        tried = np.where(is_moved[:, None], places[..., None], pilot)  # moved x places x K
        measured = np.array([probed.parts(numbers) for numbers in tried.reshape(-1, len(pilot))])
        measured = measured.reshape(tried.shape)
        measured -= measured.mean(axis=1, keepdims=True)

        copilots = to_tensor(sends.T[places], costs.rate_loss)  # moved x places x K
        index = torch.as_tensor(moved, device=copilots.device)
        suffered = (copilots * costs.rate_loss[index, None]).sum(2, keepdim=True)
        caused = copilots * costs.rate_loss.T[index, None]
        per_ue = -caused - to_tensor(is_moved, copilots)[:, None] * suffered
        total = per_ue.sum(2) - (copilots * (costs.spillover + costs.spillover.T)[index, None]).sum(2)
        spread = float(np.abs(measured.sum(2)).mean()) + 1e-6  # so every physics and network counts alike

        def misfit(predicted: Tensor, actual: np.ndarray) -> Tensor:
            error = (predicted - predicted.mean(1, keepdim=True) - to_tensor(actual, predicted)) / spread
            return smooth_l1_loss(error, torch.zeros_like(error), reduction="sum", beta=hyper.huber_knee)

        loss = hyper.per_ue_weight * misfit(per_ue, measured) + misfit(total, measured.sum(2))
        return loss / places.size

    def _length_loss(self, view: View, probed: Probed, costs: Costs) -> Tensor:
        """Try more pilots and fewer, whatever the budget, and move toward the better."""
        hyper = self._hyper

        def score_with(count: int) -> float:
            return probed.parts(self._model.pilots(view, costs, None, hyper.mean_field_rounds, count)).mean()

        wanted = float(np.exp(to_numpy(costs.log_length)))
        more = min(int(np.ceil(wanted * hyper.length_stretch)), view.net.ues, view.net.radio.frame - 1)
        fewer = max(1, min(int(wanted / hyper.length_stretch), more - 1))
        return -float(score_with(more) - score_with(fewer)) * costs.log_length

    def _rank_loss(
        self, neighbourhood: Neighbourhood, probed: Probed, priority: Tensor, rng: np.random.Generator
    ) -> Tensor:
        """Perturb all priorities both ways. A UE's own rate says which way was better for its links."""
        centre = to_numpy(priority)
        slope = np.zeros(centre.shape)
        spread = 1e-6
        noises = rng.normal(0, self._hyper.perturbation_deviation, (self._hyper.perturbations, *slope.shape))
        for noise in noises:
            up = neighbourhood.link_rule(centre + noise)(probed.pilot) >= 0
            down = neighbourhood.link_rule(centre - noise)(probed.pilot) >= 0
            gained = probed.parts(probed.pilot, up) - probed.parts(probed.pilot, down)
            slope += gained[:, None] * (neighbourhood.links(up) - neighbourhood.links(down))
            spread += np.abs(gained).sum()
        return -(to_tensor(slope / spread, priority) * priority).sum()
