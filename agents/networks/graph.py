"""The actor and critic for `TPA-User-v0` and `TPA-Link-v0`, equivariant to the order of UEs and of RRHs."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.features.episode import Observation
from agents.features.scales import level, share
from agents.features.view import Problem
from agents.networks.torch_model import TorchModel, mlp
from agents.runs.config import Config
from tpa_env import Assignment
from tpa_env.extend import play

_LINK, _UE, _PROGRESS, _STATUS = 8, 3, 3, 11  # how many features of each kind


class GraphNet(TorchModel):
    """UEs and RRHs trade messages weighted by their gains. No weight depends on K, M or the budget."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self._env, width, depth = config.env, config.width, config.depth
        self.context = nn.Linear(_STATUS + _PROGRESS, width)
        self.ue, self.rrh = nn.Linear(2 * _LINK + _UE, width), nn.Linear(_LINK, width)
        self.to_rrh = nn.ModuleList(mlp(2 * width, width, width) for _ in range(depth))
        self.to_ue = nn.ModuleList(mlp(3 * width, width, width) for _ in range(depth))
        self.norm = nn.LayerNorm(width)
        self.close, self.value = mlp(2 * width, width, 1), mlp(2 * width, width, 1)
        self.add = mlp(width, width, 1)
        if config.env == "TPA-Link-v0":
            self.link = nn.Linear(_LINK, width)

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The logits of a batch's actions, and its values."""
        observation = {key: value.float() for key, value in observation.items()}
        gain = torch.where(
            observation["beta"] > -1, 10 ** (observation["beta"] * 10), 0
        )  # from hundreds of dB
        own, dominance = share(gain, 2), share(gain, 1)
        sending, sent = observation["open_links"].amax(2), observation["pilots"].sum(2)
        contamination = sending[:, None] @ gain - sending[..., None] * gain
        columns = [
            level(gain),
            own,
            dominance,
            observation["remaining"],
            observation["open_links"],
            (observation["link_pilot"] >= 0).float(),
            contamination / (contamination + gain + 1e-9),
            (sending[:, None] @ own).expand_as(gain),
        ]
        links, served = torch.stack(columns, -1), sent.clamp(max=1)

        # The open pilot's UEs, and those that still wait, in units of an even split over the budget.
        budget = observation["pilots"].shape[2]
        waiting = (1 - served).mean(1) / (1 - observation["status"][:, 0]).clamp(min=1 / budget)
        progress = torch.stack([served.mean(1), sending.mean(1) * budget, waiting], -1).clamp(max=4)
        context = self.context(torch.cat([observation["status"], progress], -1))

        pooled = (torch.stack([own, share(own.sqrt(), 2)], 2) @ links).flatten(2)
        pooled = torch.cat([pooled, torch.stack([sending, served, sent.log1p()], -1)], -1)
        ue = self.ue(pooled) + context[:, None]
        rrh = self.rrh((dominance[..., None] * links).sum(1))
        for to_rrh, to_ue in zip(self.to_rrh, self.to_ue, strict=True):
            rrh = rrh + to_rrh(torch.cat([rrh, dominance.mT @ ue], -1))
            ue = ue + to_ue(torch.cat([ue, own @ rrh, ue.mean(1, keepdim=True).expand_as(ue)], -1))
        ue = self.norm(ue)

        whole = torch.cat([ue.mean(1), context], -1)
        choices = self.link(links) + ue[:, :, None] + rrh[:, None] if self._env == "TPA-Link-v0" else ue
        return torch.cat([self.add(choices).flatten(1), self.close(whole)], 1), self.value(whole)

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        def act(observation: Observation, mask: np.ndarray) -> int:
            logits = self.logits({key: value[None] for key, value in observation.items()})
            noise = 0 if rng is None else rng.gumbel(size=len(mask))
            return int(np.where(mask, logits + noise, -np.inf).argmax())

        return play(self._env, problem.net, problem.rules, act, physics=problem.physics)
