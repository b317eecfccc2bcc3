"""The actor and critic for `TPA-User-v0` and `TPA-Link-v0`, equivariant to the order of UEs and of RRHs."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.config import Config
from agents.core.interfaces import Problem
from agents.core.observation import CLOSED_SHARE, NO_PATH, STATUS_SIZE, Observation, batch_of_one
from agents.core.scales import level, share
from agents.core.torch_model import TorchModel, mlp
from tpa_env import Assignment
from tpa_env.extend import play

_LINK_FEATURES = 8
_UE_FEATURES = 3
_PROGRESS_FEATURES = 3


def _columns(**features: Tensor) -> Tensor:
    return torch.stack(list(features.values()), -1)


class GraphNet(TorchModel):
    """UEs and RRHs trade messages weighted by their gains. No weight depends on K, M or the budget."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self._env = config.env
        width = config.width
        depth = config.depth
        self.context = nn.Linear(STATUS_SIZE + _PROGRESS_FEATURES, width)
        self.ue = nn.Linear(2 * _LINK_FEATURES + _UE_FEATURES, width)
        self.rrh = nn.Linear(_LINK_FEATURES, width)
        self.to_rrh = nn.ModuleList(mlp(2 * width, width, width) for _ in range(depth))
        self.to_ue = nn.ModuleList(mlp(3 * width, width, width) for _ in range(depth))
        self.norm = nn.LayerNorm(width)
        self.close = mlp(2 * width, width, 1)
        self.value = mlp(2 * width, width, 1)
        self.add = mlp(width, width, 1)
        if config.env == "TPA-Link-v0":
            self.link = nn.Linear(_LINK_FEATURES, width)

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The logits of a batch's actions, and its values."""
        observation = {key: value.float() for key, value in observation.items()}
        beta = observation["beta"]
        status = observation["status"]
        gain = torch.where(beta > NO_PATH, 10 ** (beta * 10), 0)  # from hundreds of dB
        own = share(gain, 2)
        dominance = share(gain, 1)
        sending = observation["open_links"].amax(2)
        pilots_sent = observation["pilots"].sum(2)
        served = pilots_sent.clamp(max=1)
        foreign = sending[:, None] @ gain - sending[..., None] * gain
        links = _columns(
            snr=level(gain),
            share_at_ue=own,
            share_at_rrh=dominance,
            remaining=observation["remaining"],
            on_open_pilot=observation["open_links"],
            has_pilot=(observation["link_pilot"] >= 0).float(),
            contamination=foreign / (foreign + gain + 1e-9),
            senders_reliance=(sending[:, None] @ own).expand_as(gain),
        )

        # The open pilot's UEs, and those that still wait, are in units of an even split over the budget.
        budget = observation["pilots"].shape[2]
        progress = _columns(
            share_served=served.mean(1),
            senders=sending.mean(1) * budget,
            waiting=(1 - served).mean(1) / (1 - status[:, CLOSED_SHARE]).clamp(min=1 / budget),
        )
        context = self.context(torch.cat([status, progress.clamp(max=4)], -1))

        mean_links = (torch.stack([own, share(own.sqrt(), 2)], 2) @ links).flatten(2)
        states = _columns(sending=sending, served=served, pilots_sent=pilots_sent.log1p())
        pooled = torch.cat([mean_links, states], -1)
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
            logits = self.logits(batch_of_one(observation))
            noise = 0 if rng is None else rng.gumbel(size=len(mask))
            return int(np.where(mask, logits + noise, -np.inf).argmax())

        return play(self._env, problem.net, problem.rules, act, physics=problem.physics)
