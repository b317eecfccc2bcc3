"""REINFORCE on the ergodic return.

Pilots learn from whole returns, with the other samples of the same network as the baseline, and a critic
learns each UE's part of the return. Links learn from their own credit.
"""

import numpy as np
import torch
from torch import Tensor

from agents.core.devices import to_tensor
from agents.core.interfaces import NEVER
from agents.designed.learner import PlanLearner
from agents.designed.link_features import Candidates
from agents.designed.view import View
from agents.legacy.hyperparameters import ReinforceHyperparameters
from agents.legacy.turns import OPEN, SILENT, Pilots, TurnPlanner
from tpa_env.extend import log_rates


class Reinforce(PlanLearner):
    _model: TurnPlanner
    _hyper: ReinforceHyperparameters

    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        hyper = self._hyper
        pilots = self._model.pilots(view, hyper.samples, rng)
        candidates = Candidates(view, pilots.choice)
        played = self._link_loss(view, candidates, rng, progress)

        sends = to_tensor(candidates.estimates.sends, pilots.rate_loss)
        summed = self._config.objective == "sum_rate"
        parts = played.unit * played.rates if summed else log_rates(played.rates)
        advantage = (played.returns - played.returns.mean()) * played.unit
        critic_loss = _critic_loss(pilots.rate_loss, sends, to_tensor(parts, sends), hyper.critic_knee)
        loss = played.loss + hyper.critic_weight * critic_loss
        loss -= (to_tensor(advantage, sends) * _log_probability(pilots, sends)).sum()
        return loss / (hyper.samples * view.net.ues), float(played.returns.mean())


def _log_probability(pilots: Pilots, sends: Tensor) -> Tensor:
    """Of each sample's choices. `sends` is those as samples x K x T."""
    order = torch.as_tensor(pilots.order, device=sends.device)
    choice = torch.as_tensor(pilots.choice, device=sends.device)[:, order]
    sends = sends[:, order]
    alone = pilots.alone[order]
    cost = pilots.cost[order][:, order].tril(-1)  # from the UEs that had their turns earlier
    opened = (sends.cumsum(1) - sends > 0).sum(2, keepdim=True)  # before each turn
    number = torch.arange(sends.shape[2], device=sends.device)
    logits = torch.where(number == opened, alone[:, OPEN, None], -cost @ sends)
    logits = logits.masked_fill(number > opened, NEVER)
    logits = torch.cat([logits, alone[:, SILENT, None].expand(len(sends), -1, -1)], -1)
    return logits.log_softmax(-1).gather(2, choice[..., None]).sum((1, 2))


def _critic_loss(rate_loss: Tensor, sends: Tensor, parts: Tensor, knee: float) -> Tensor:
    """How a UE's part of the return differs between samples should follow from who shares its pilot."""
    sending = sends.sum(2)
    error = (parts + (sends @ sends.mT * rate_loss).sum(2)) * sending
    error = (error - error.sum(0) / sending.sum(0).clamp(min=1)) * sending
    return torch.nn.functional.smooth_l1_loss(error, torch.zeros_like(error), reduction="sum", beta=knee)
