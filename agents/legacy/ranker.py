"""The actor and critic for the User game: one small network scores every UE for the open pilot."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.config import Config
from agents.core.interfaces import Problem
from agents.core.observation import CLOSED_SHARE, Observation, batch_of_one
from agents.core.scales import share
from agents.core.torch_model import TorchModel, mlp
from agents.legacy.features import (
    CONTEXT,
    SENDING,
    SURPLUS,
    UE_FEATURES,
    UPLINK,
    WAITING,
    Features,
    open_senders,
)
from tpa_env import Assignment
from tpa_env.extend import play

_SHARPNESS = 3  # one choice among tens needs logits some units apart, which small weights then reach
_OUT_OF_THE_RUNNING = -50  # added to a logit, where minus infinity would spoil the gradient
# The log odds of closing start at 5 x the surplus - 0.5, so that the first episodes use the budget evenly.
# Otherwise they leave UEs unserved, and that lesson drowns all others.
_ODDS_PER_SURPLUS = 5
_ODDS_AT_EVEN = -0.5


def _for_direction(outputs: Tensor, uplink: Tensor) -> Tensor:
    """The last axis has a shared output, and what the uplink adds: the directions want different plans."""
    return outputs[..., 0] + uplink * outputs[..., 1]


class _PerUe(nn.Module):
    """One number for each UE, from its own features and the context. It starts at 0 for all."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.ue = nn.Linear(UE_FEATURES, width)
        self.context = nn.Linear(CONTEXT, width, bias=False)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(depth - 1))
        self.out = nn.Linear(width, 2)
        self.direct = nn.Linear(UE_FEATURES, 2, bias=False)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.direct.weight)

    def forward(self, ues: Tensor, context: Tensor) -> Tensor:
        state = torch.relu(self.ue(ues) + self.context(context)[:, None])
        for layer in self.hidden:
            state = state + torch.relu(layer(state))
        return _for_direction(self.out(state) + self.direct(ues), context[:, UPLINK, None])


class Ranker(TorchModel):
    """Decides whether to close the pilot, and if not, who joins. No weight depends on K, M or the budget."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        serves_all = config.objective in ("fair_rate", "min_rate")
        self._env = config.env
        self._guards_ending = serves_all and config.association is None
        self.env_options: dict[str, Any] = {"one_pilot": True, "observe_rates": False}
        if config.association is not None:  # there, the environment's own mask guards the ending
            game = {"association": config.association, "serve_all": serves_all}
            self.env_options = game | {"observe": Features.KEYS}
        self.actor = _PerUe(config.width, config.depth)
        self.critic = _PerUe(config.width, config.depth)
        self.close = mlp(2 * UE_FEATURES + CONTEXT, config.width, 2)

    def input_shapes(self, ues: int) -> dict[str, tuple[int, ...]]:
        return {"ues": (ues, UE_FEATURES), "context": (CONTEXT,)}

    def forward(self, inputs: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """For a batch of B, the B x (K + 1) logits and the B x 1 values."""
        ues = inputs["ues"]
        context = inputs["context"]
        sending = ues[..., SENDING]
        waiting = ues[..., WAITING]
        joins = _SHARPNESS * self.actor(ues, context)
        candidates = joins + _OUT_OF_THE_RUNNING * (1 - waiting)

        # Closing looks at the likely next UE and at the senders. Its odds are against all UEs together.
        groups = torch.stack([candidates.detach().softmax(1), share(sending, 1)], 1)
        odds = self.close(torch.cat([(groups @ ues).flatten(1), context], 1))
        odds = _for_direction(odds, context[:, UPLINK])
        odds = odds + _ODDS_PER_SURPLUS * context[:, SURPLUS] + _ODDS_AT_EVEN
        closes = odds[:, None] + candidates.logsumexp(1, keepdim=True)

        # What is yet to be lost is a sum over the UEs whose pilot is not closed yet.
        value = (self.critic(ues, context) * (sending + waiting)).mean(1, keepdim=True)
        return torch.cat([joins, closes], 1), value

    def allowed(self, observation: Observation, masks: np.ndarray) -> np.ndarray:
        """A batch's masks, without a closing that would end the episode while a UE could still join.

        If the objective may gain from leaving UEs out, only the empty plan is ruled out.
        """
        budget = observation["pilots"].shape[2]
        empty = ~open_senders(observation).any(axis=1)
        closed = np.rint(observation["status"][:, CLOSED_SHARE] * budget)
        ends_episode = empty | (closed + 1 == budget)
        leaves_empty_plan = empty & (closed == 0)
        too_soon = ends_episode if self._guards_ending else leaves_empty_plan
        may_join = masks[:, :-1]
        return np.column_stack([may_join, ~(too_soon & may_join.any(axis=1))])

    def plan(self, problem: Problem, rng: np.random.Generator | None = None) -> Assignment:
        """Play one episode, with the likelier side of each choice, or with sampled actions from `rng`."""
        net, rules, physics = problem
        encode = Features()

        def act(observation: Observation, mask: np.ndarray) -> int:
            batch = batch_of_one(observation)
            logits = np.where(self.allowed(batch, mask[None])[0], self.logits(encode(batch)), -np.inf)
            if rng is not None:
                return int((logits + rng.gumbel(size=len(mask))).argmax())
            closes = logits[-1] > np.logaddexp.reduce(logits[:-1])
            return net.ues if closes else int(logits[:-1].argmax())

        if physics.tau_p is not None:  # a fixed length carries only that many pilots
            rules = replace(rules, max_pilots=min(rules.max_pilots, physics.tau_p))
        return play(self._env, net, rules, act, physics=physics, **self.env_options)
