"""REINFORCE on the ergodic return.

Pilots learn from whole returns, with the other samples of the same network as the baseline, and a critic
learns each UE's part of the return. Links learn from their own credit.
"""

import numpy as np
import torch
from torch import Tensor

from agents.features.links import Candidates
from agents.features.view import View
from agents.interfaces import NEVER, Pilots, PilotSampler
from agents.learners.planning import PlanLearner, to_tensor
from tpa_env.extend import log_rates

_SAMPLES = 4  # plans for each network
_CRITIC_WEIGHT = 30  # its errors are a few percent, and their square would vanish beside the other losses
_CRITIC_KNEE = 0.2  # a larger error in log rate comes from lost links, not pilots, and counts only linearly


class Reinforce(PlanLearner[PilotSampler]):
    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        pilots = self._model.pilots(view, _SAMPLES, rng)
        candidates = Candidates(view, pilots.choice)
        links = self._link_loss(view, candidates, rng, progress)

        sends = to_tensor(candidates.estimates.sends, pilots.harm)
        summed = self._config.objective == "sum_rate"
        parts = links.unit * links.rates if summed else log_rates(links.rates)
        advantage = (links.returns - links.returns.mean()) * links.unit
        loss = links.loss + _CRITIC_WEIGHT * _critic_loss(pilots.harm, sends, to_tensor(parts, sends))
        loss -= (to_tensor(advantage, sends) * _log_probability(pilots, sends)).sum()
        return loss / (_SAMPLES * view.net.ues), float(links.returns.mean())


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
