"""REINFORCE for the planner, on the ergodic return.

Pilots learn from whole returns, with the other samples of the same network as the baseline, and a critic
learns each UE's part of the return. Links learn from their own credit.
"""

import numpy as np
import torch
from torch import Tensor

from agents.config import Config
from agents.curriculum import Task, Tasks
from agents.planner import features
from agents.planner.credit import link_loss
from agents.planner.model import one_hot
from agents.planner.pilots import NEVER, Pilots
from agents.planner.trainable import TrainablePlanner
from agents.planner.view import view
from tpa_env.extend import log_rates

_SAMPLES = 4  # plans for each network
_WARM_UP = 100  # steps, while Adam learns its scales
_CRITIC_WEIGHT = 30  # its errors are a few percent, and their square would vanish beside the other losses
_CRITIC_KNEE = 0.2  # a larger error in log rate comes from lost links, not pilots, and counts only linearly


class Reinforce:
    """One step is one update, on one network."""

    def __init__(self, config: Config, model: TrainablePlanner, tasks: Tasks) -> None:
        self.model, self._config, self._tasks = model, config, tasks
        self._parts = [list(part.parameters()) for part in model.children()]
        self.optimizer = torch.optim.Adam(model.parameters(), betas=(0.9, 0.99), fused=True)

    def advance(self, step: int) -> tuple[int, float]:
        """Learn from step `step` on. Returns the steps taken and their mean return."""
        config, progress = self._config, step / self._config.steps
        rng = np.random.default_rng([config.seed, step])  # so a resumed run repeats an unbroken one
        self._set_rate(config.learning_rate * min(1, (step + 1) / _WARM_UP) * (1 - progress))
        loss, mean_return = self._loss(self._tasks.draw(rng), rng, progress)
        self.optimizer.zero_grad()
        if loss.requires_grad:  # not so in a network that leaves nothing to choose
            loss.backward()
        for part in self._parts:
            torch.nn.utils.clip_grad_norm_(part, 1.0, error_if_nonfinite=True, foreach=True)
        self.optimizer.step()
        return 1, mean_return

    def _set_rate(self, rate: float) -> None:
        self.optimizer.param_groups[0]["lr"] = rate

    def _loss(self, task: Task, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        planner, seen = self.model.planner, view(*task)
        assert planner.pilots is not None
        pilots = planner.pilots(seen, _SAMPLES, rng)
        known = features.known(seen, one_hot(pilots.choice, seen.budget))
        links = link_loss(self._config, planner, task, seen, known, rng, progress)

        given, sends = planner.layers.given, planner.layers.given(known.estimates.sends)
        summed = self._config.objective == "sum_rate"
        parts = links.unit * links.rates if summed else log_rates(links.rates)
        advantage = (links.returns - links.returns.mean()) * links.unit
        loss = links.loss + _CRITIC_WEIGHT * _critic_loss(pilots.harm, sends, given(parts))
        loss -= (given(advantage) * _log_probability(pilots, sends)).sum()
        return loss / (_SAMPLES * task.net.ues), float(links.returns.mean())


def _log_probability(pilots: Pilots, sends: Tensor) -> Tensor:
    """Of each sample's choices. `sends` is those as samples x K x T."""
    order, choice = (torch.as_tensor(part, device=sends.device) for part in (pilots.order, pilots.choice))
    sends, alone, cost = sends[:, order], pilots.alone[order], pilots.cost[order][:, order].tril(-1)
    opened = (sends.cumsum(1) - sends > 0).sum(2, keepdim=True)  # before each turn
    number = torch.arange(sends.shape[2], device=sends.device)
    logits = torch.where(number == opened, alone[:, :1], -cost @ sends).masked_fill(number > opened, NEVER)
    logits = torch.cat([logits, alone[:, 1:].expand(len(sends), -1, -1)], -1)
    return logits.log_softmax(-1).gather(2, choice[:, order, None]).sum((1, 2))


def _critic_loss(harm: Tensor, sends: Tensor, parts: Tensor) -> Tensor:
    """How a UE's part of the return differs between samples should follow from who shares its pilot."""
    sending = sends.sum(2)
    error = (parts + (sends @ sends.mT * harm).sum(2)) * sending
    error = (error - error.sum(0) / sending.sum(0).clamp(min=1)) * sending
    return torch.nn.functional.smooth_l1_loss(error, 0 * sending, reduction="sum", beta=_CRITIC_KNEE)
