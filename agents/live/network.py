"""`agent-live`'s network: what sharing a pilot costs each pair of UEs, now and later."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.config import Config
from agents.core.devices import to_numpy, to_tensor
from agents.core.observation import Observation
from agents.core.torch_model import TorchModel
from agents.live.features import OTHER_FEATURES, OWN_FEATURES, PairFeatures, pair_features
from agents.live.search import change_cost, cheapest_pilots
from tpa_env import TpaError

MOST_UES = 1_000  # active at once. A step's memory grows with the square of their number
_RRHS = 8  # how many of a UE's strongest it looks at
_UNTRAINED_LOG_COST = -4.0


class PairCosts(NamedTuple):
    """K x K each, in the logarithm of a rate, for the K active UEs."""

    rate_loss: Tensor  # what UE k loses in this step if UE j shares its pilot
    spillover: Tensor  # the share of UE j's loss that UE k suffers too, on whichever pilot
    later: Tensor  # what it will cost from the next step on that UE j shares UE k's pilot now

    def total(self) -> Tensor:
        """What all UEs lose together, now and later, as UE j shares UE k's pilot."""
        return (1 + self.spillover.sum(0))[:, None] * self.rate_loss + self.later


class LivePairs(TorchModel):
    """One small network serves every pair, so no weight depends on the number of UEs, RRHs or pilots."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        width = config.width
        self.own = nn.Linear(OWN_FEATURES, width)
        self.other = nn.Linear(OTHER_FEATURES, width, bias=False)
        self.link = nn.Sequential(nn.ReLU(inplace=True), nn.Linear(width, width // 2), nn.ReLU(inplace=True))
        self.pair = nn.Sequential(nn.Linear(2 * (width // 2), 2 * width), nn.SiLU())
        self.present = nn.Sequential(nn.Linear(2 * width, width), nn.SiLU(), nn.Linear(width, 2))
        self.future = nn.Sequential(nn.Linear(2 * width + 4, width), nn.SiLU(), nn.Linear(width, 1))

    def inputs(self, observation: Observation) -> PairFeatures:
        active = observation["active"] > 0
        if active.sum() > MOST_UES:
            raise TpaError(
                f"a learned live agent serves up to {MOST_UES:,} active UEs, not {active.sum():,}; "
                "use hysteresis or keep"
            )
        correlation = observation["correlation"][active] if "correlation" in observation else None
        return pair_features(observation["beta"][active], correlation, _RRHS)

    def forward(self, inputs: PairFeatures, price: float) -> PairCosts:
        own = to_tensor(inputs.own, self.own.weight)
        other = to_tensor(inputs.other, own)
        links = self.other(other)
        links += self.own(own)  # in place, as this is the largest array of a step
        one_way = self.link(links).sum(dim=2) / _RRHS**0.5
        del links
        pair = self.pair(torch.cat([one_way, one_way.transpose(0, 1)], dim=-1))
        present = self.present(pair)  # the logarithms of `rate_loss` and of `spillover`
        log_loss = present[..., :1].detach()
        prices = to_tensor(np.array([4 * price, 2 * price**0.5]), own).expand(*pair.shape[:2], 2)
        future = self.future(torch.cat([pair, log_loss / 2, log_loss.transpose(0, 1) / 2, prices], dim=-1))
        logs = torch.cat([present, future], dim=-1) + _UNTRAINED_LOG_COST
        costs = nn.functional.softplus(logs) * (1 - torch.eye(len(pair), device=own.device))[..., None]
        return PairCosts(*costs.unbind(dim=-1))

    def choose(self, costs: PairCosts, last: np.ndarray, price: float, budget: int) -> np.ndarray:
        """B x K: the best pilots after each of B rows of `last` ones, in which -1 is none."""
        one_way = to_numpy(costs.total()).astype(float)
        both_ways = one_way + one_way.T
        return np.array([cheapest_pilots(both_ways, row, change_cost(price), budget) for row in last])
