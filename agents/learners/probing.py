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

from agents.features.links import Candidates
from agents.features.neighbourhood import Neighbourhood
from agents.features.scales import one_hot
from agents.features.view import View
from agents.interfaces import CostModel, Costs
from agents.learners.planning import PlanLearner, to_numpy, to_tensor
from agents.runs.config import FINE_TUNING_RATE
from tpa_env.extend import FAIR_FLOOR, OBJECTIVES, Draft, log_rates, rate_objective

_ROUNDS = 60  # of settling: probes need a plausible plan, not the best
_MOVED, _PLACES = 8, 4  # UEs that are tried on other pilots in one step, and on how many each
_KNEE = 2.0  # errors past twice the spread of a network's probes count only linearly
_EACH_WEIGHT = 0.3  # of each UE's own gain, which only helps to learn what counts: the total
_PERTURBATIONS, _DEVIATION = 2, 0.3  # pairs of opposite changes to the links' priorities, and their size
_STRETCH, _LENGTH_CHANCE = 1.3, 0.3  # how far, and how often, the number of pilots is probed either way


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


class Probing(PlanLearner[CostModel]):
    def _groups(self) -> list[tuple[list[Tensor], float]]:
        """Link blocks that come trained are only fine-tuned, however fast the new parts learn."""
        module, config = self._model.module, self._config
        rest = [value for name, value in module.named_parameters() if not name.startswith("links.")]
        slower = min(1, FINE_TUNING_RATE / config.learning_rate) if config.init else 1
        return [(rest, 1), (list(module.links.parameters()), slower)]

    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        model, physics, neighbourhood = self._model, view.physics, Neighbourhood(view)
        costs = model.costs(neighbourhood)
        pilot = model.pilots(view, costs, rng, _ROUNDS)
        if physics.links_cost_power:
            played = self._link_loss(view, Candidates(view, pilot[None]), rng, progress)
            links, link_rule = played.links[0], None
        else:
            priority = model.priorities(neighbourhood, pilot)
            link_rule = neighbourhood.link_rule(to_numpy(priority))
            links = link_rule(pilot) >= 0

        draft = Draft(view.net, self._config.rewarded(physics), int(rng.integers(2**62)))
        rates = draft.rates(np.maximum(pilot, 0), links)
        unit = 1 / (rates.mean() + FAIR_FLOOR) if self._config.objective == "sum_rate" else None
        probed = Probed(draft, pilot, links, unit, None if physics.optimises_power else link_rule)
        if physics.links_cost_power:
            loss = played.loss / view.net.ues
        else:
            loss = _rank_loss(neighbourhood, probed, priority, rng)
        if links.any():
            if physics.optimises_power:
                draft.hold_powers(np.maximum(pilot, 0), links)  # near their optimum, they hardly matter
            loss = loss + cost_loss(probed, costs, rng)
            if physics.tau_p is None and rng.random() < _LENGTH_CHANCE:
                loss = loss + self._length_loss(view, probed, costs)
        return loss, float(rate_objective(OBJECTIVES.index(self._config.objective), rates))

    def _length_loss(self, view: View, probed: Probed, costs: Costs) -> Tensor:
        """Try more pilots and fewer, whatever the budget, and move toward the better."""
        wanted = float(np.exp(to_numpy(costs.log_length)))
        more = min(int(np.ceil(wanted * _STRETCH)), view.net.ues, view.net.radio.frame - 1)
        fewer = max(1, min(int(wanted / _STRETCH), more - 1))
        high, low = (probed.parts(self._model.pilots(view, costs, None, _ROUNDS, n)) for n in (more, fewer))
        return -float(high.mean() - low.mean()) * costs.log_length


def cost_loss(probed: Probed, costs: Costs, rng: np.random.Generator) -> Tensor:
    """Move one UE at a time, and fit the costs to what each UE, and all together, then gain or lose.

    A UE's places are compared with each other and never with its own pilot, which its links favour.
    """
    pilot, served = probed.pilot, probed.links.any(axis=1)
    count = pilot.max() + 1
    if count < 3:  # no two other places to compare
        return 0 * costs.harm.sum()
    cost = to_numpy(costs.harm + costs.spillover)
    sends = one_hot(np.where(served, pilot, -1), count)
    moved = rng.permutation(np.flatnonzero(served))[:_MOVED]
    # Cheap pilots are the likelier places, as only among them is there a choice to get wrong.
    appeal = rng.gumbel(size=(len(moved), count)) - np.log((cost + cost.T)[moved] @ sends + 1e-9)
    appeal[np.arange(len(moved)), pilot[moved]] = -np.inf
    places = np.argsort(-appeal, axis=1)[:, : min(_PLACES, count - 1)]

    is_moved = np.arange(len(pilot)) == moved[:, None]
    tried = np.where(is_moved[:, None], places[..., None], pilot)  # moved x places x K
    measured = np.array([[probed.parts(numbers) for numbers in row] for row in tried])
    measured -= measured.mean(axis=1, keepdims=True)

    joins = to_tensor(sends.T[places], costs.harm)  # moved x places x K: its new companions
    index = torch.as_tensor(moved, device=joins.device)
    suffered = (joins * costs.harm[index, None]).sum(2, keepdim=True)
    each = -joins * costs.harm.T[index, None] - to_tensor(is_moved, joins)[:, None] * suffered
    total = each.sum(2) - (joins * (costs.spillover + costs.spillover.T)[index, None]).sum(2)
    spread = float(np.abs(measured.sum(2)).mean()) + 1e-6  # so every physics and network counts alike
    loss = 0 * total.sum()
    for weight, predicted, actual in ((_EACH_WEIGHT, each, measured), (1, total, measured.sum(2))):
        error = (predicted - predicted.mean(1, keepdim=True) - to_tensor(actual, joins)) / spread
        loss = loss + weight * smooth_l1_loss(error, 0 * error.detach(), reduction="sum", beta=_KNEE)
    return loss / places.size


def _rank_loss(
    neighbourhood: Neighbourhood, probed: Probed, priority: Tensor, rng: np.random.Generator
) -> Tensor:
    """Perturb all priorities both ways. A UE's own rate says which way was better for its links."""
    slope, spread, centre = np.zeros(neighbourhood.rrhs.shape), 1e-6, to_numpy(priority)
    for noise in rng.normal(0, _DEVIATION, (_PERTURBATIONS, *slope.shape)):
        up, down = (neighbourhood.link_rule(centre + way * noise)(probed.pilot) >= 0 for way in (1, -1))
        gained = probed.parts(probed.pilot, up) - probed.parts(probed.pilot, down)
        slope += gained[:, None] * (neighbourhood.links(up) - neighbourhood.links(down))
        spread += np.abs(gained).sum()
    return -(to_tensor(slope / spread, priority) * priority).sum()
