"""How a planner that is told the physics learns: it probes its own plan with small changes.

One return says little about K pilots and K M links. A probe changes few choices and looks at every UE's
rate, on `physics.quick()`, so each choice gets a signal of its own. Nothing is imitated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from agents.config import FINE_TUNING, Config
from agents.curriculum import Task, Tasks
from agents.planner import features
from agents.planner.costs import Costs
from agents.planner.credit import link_loss
from agents.planner.learner import Reinforce
from agents.planner.model import one_hot
from agents.planner.ranking import admission, admit
from agents.planner.settling import settle
from agents.planner.surroundings import Surroundings
from agents.planner.trainable import TrainablePlanner
from agents.planner.view import view
from tpa_env.extend import FAIR_FLOOR, OBJECTIVES, Draft, log_rates, rate_objective

_ROUNDS = 60  # of settling: probes need a plausible plan, not the best
_MOVED, _PLACES = 8, 4  # UEs that are tried on other pilots in one step, and on how many each
_KNEE = 2.0  # errors past twice the spread of a network's probes count only linearly
_EACH_WEIGHT = 0.3  # of each UE's own gain, which only helps to learn what counts: the total
_SHAKES, _SHAKE = 2, 0.3  # pairs of opposite changes to the links' priorities, and their deviation
_STRETCH, _LENGTH_CHANCE = 1.3, 0.3  # how far, and how often, the number of pilots is probed either way


class Probed(NamedTuple):
    """A plan, and the means to rate its variations."""

    draft: Draft
    pilot: np.ndarray
    links: np.ndarray
    unit: float | None
    """For `sum_rate`, one over the mean rate."""
    relink: Callable[[np.ndarray], np.ndarray] | None = None
    """Gives `link_pilot` for other pilots, whose senders compete anew for the RRHs. None keeps the links."""

    def parts(self, pilot: np.ndarray, links: np.ndarray | None = None) -> np.ndarray:
        """Each UE's part of the objective. They add up to K times its logarithm, or nearly."""
        if links is None:
            links = self.links if self.relink is None else self.relink(pilot) >= 0
        rates = self.draft.rates(np.maximum(pilot, 0), links)
        return log_rates(rates) if self.unit is None else self.unit * rates


class Probing(Reinforce):
    """One step is one update, on one network."""

    def __init__(self, config: Config, model: TrainablePlanner, tasks: Tasks) -> None:
        super().__init__(config, model, tasks)
        blocks = list(model.get_submodule("links").parameters())
        rest = [value for name, value in model.named_parameters() if not name.startswith("links.")]
        self.optimizer = torch.optim.Adam(
            [{"params": rest}, {"params": blocks}], betas=(0.9, 0.99), fused=True
        )

    def _set_rate(self, rate: float) -> None:
        # Link blocks that come trained are only fine-tuned, however fast the new parts learn.
        slower = min(1, FINE_TUNING["learning_rate"] / self._config.learning_rate) if self._config.init else 1
        for group, factor in zip(self.optimizer.param_groups, (1, slower), strict=True):
            group["lr"] = rate * factor

    def _loss(self, task: Task, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        planner, seen = self.model.planner, view(*task)
        assert planner.costs is not None and planner.ranks is not None
        around, layers = Surroundings(seen), planner.layers
        costs = planner.costs(around)
        pilot = planner.costs.pilots(around, costs, rng, _ROUNDS)
        if seen.physics.links_cost_power:
            known = features.known(seen, one_hot(pilot[None], seen.budget))
            played = link_loss(self._config, planner, task, seen, known, rng, progress)
            links = played.links[0]
        else:
            priority = planner.ranks(around, pilot)
            links = admit(around, pilot, layers.plain(priority)) >= 0

        draft = Draft(task.net, self._config.rewarded(task.physics), int(rng.integers(2**62)))
        rates = draft.rates(np.maximum(pilot, 0), links)
        unit = 1 / (rates.mean() + FAIR_FLOOR) if self._config.objective == "sum_rate" else None
        probed = Probed(draft, pilot, links, unit)
        if seen.physics.links_cost_power:
            loss = played.loss / task.net.ues
        else:
            loss = self._rank_loss(around, probed, priority, rng)
        if links.any():
            if task.physics.optimises_power:
                draft.hold_powers(np.maximum(pilot, 0), links)  # near their optimum, they hardly matter
            elif not seen.physics.links_cost_power:
                probed = probed._replace(relink=admission(around, layers.plain(priority)))
            loss = loss + self._cost_loss(probed, costs, rng)
            if task.physics.tau_p is None and rng.random() < _LENGTH_CHANCE:
                loss = loss + self._length_loss(around, probed, costs)
        return loss, float(rate_objective(OBJECTIVES.index(self._config.objective), rates))

    def _cost_loss(self, probed: Probed, costs: Costs, rng: np.random.Generator) -> Tensor:
        """Move one UE at a time, and fit the costs to what each UE, and all together, then gain or lose.

        A UE's places are compared with each other and never with its own pilot, which its links favour.
        """
        layers, pilot, served = self.model.planner.layers, probed.pilot, probed.links.any(axis=1)
        count = pilot.max() + 1
        if count < 3:  # no two other places to compare
            return 0 * costs.harm.sum()
        cost = layers.plain(costs.harm + costs.spill)
        sends = one_hot(np.where(served, pilot, -1), count)
        moved = rng.permutation(np.flatnonzero(served))[:_MOVED]
        # Cheap pilots are the likelier places, as only among them is there a choice to get wrong.
        appeal = rng.gumbel(size=(len(moved), count)) - np.log((cost + cost.T)[moved] @ sends + 1e-9)
        appeal[np.arange(len(moved)), pilot[moved]] = -np.inf
        places = np.argsort(-appeal, axis=1)[:, : min(_PLACES, count - 1)]

        is_moved = np.arange(len(pilot)) == moved[:, None]
        tried = np.where(is_moved[:, None], places[..., None], pilot)  # moved x places x K
        found = np.array([[probed.parts(numbers) for numbers in row] for row in tried])
        found -= found.mean(axis=1, keepdims=True)

        joins = layers.given(sends.T[places])  # moved x places x K: its new companions
        index = torch.as_tensor(moved, device=joins.device)
        suffered = (joins * costs.harm[index, None]).sum(2, keepdim=True)
        each = -joins * costs.harm.T[index, None] - layers.given(is_moved)[:, None] * suffered
        total = each.sum(2) - (joins * (costs.spill + costs.spill.T)[index, None]).sum(2)
        spread = float(np.abs(found.sum(2)).mean()) + 1e-6  # so every physics and network counts alike
        loss = 0 * total.sum()
        for weight, foreseen, actual in ((_EACH_WEIGHT, each, found), (1, total, found.sum(2))):
            error = (foreseen - foreseen.mean(1, keepdim=True) - layers.given(actual)) / spread
            loss = loss + weight * smooth_l1_loss(error, 0 * error.detach(), reduction="sum", beta=_KNEE)
        return loss / places.size

    def _rank_loss(
        self, around: Surroundings, probed: Probed, priority: Tensor, rng: np.random.Generator
    ) -> Tensor:
        """Shake all priorities both ways. A UE's own rate says which way was better for its links."""
        layers = self.model.planner.layers
        slope, spread = np.zeros(around.rrhs.shape), 1e-6
        for shake in rng.normal(0, _SHAKE, (_SHAKES, *slope.shape)):
            up, down = (
                admit(around, probed.pilot, layers.plain(priority) + way * shake) >= 0 for way in (1, -1)
            )
            gained = probed.parts(probed.pilot, up) - probed.parts(probed.pilot, down)
            slope += gained[:, None] * (around.links(up) - around.links(down))
            spread += np.abs(gained).sum()
        return -(layers.given(slope / spread) * priority).sum()

    def _length_loss(self, around: Surroundings, probed: Probed, costs: Costs) -> Tensor:
        """Try more pilots and fewer, whatever the budget, and move toward the better."""
        plain, net = self.model.planner.layers.plain, around.seen.net
        wanted, cost = float(np.exp(plain(costs.log_length))), plain(costs.harm + costs.spill)
        more = min(int(np.ceil(wanted * _STRETCH)), net.ues, net.radio.frame - 1)
        fewer = max(1, min(int(wanted / _STRETCH), more - 1))
        high, low = (
            probed.parts(settle(cost, probed.pilot >= 0, count, rounds=_ROUNDS)).mean()
            for count in (more, fewer)
        )
        return -float(high - low) * costs.log_length
