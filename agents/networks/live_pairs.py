"""`agent-live`'s network: what sharing a pilot costs each pair of UEs, now and later."""

from typing import Any

import numpy as np
import torch
from torch import nn

from agents.features.episode import Observation
from agents.features.pairs import OTHER_FEATURES, OWN_FEATURES, pair_features
from agents.interfaces import PairCosts, change_cost
from agents.networks.torch_model import TorchModel
from tpa_env.extend import kernel

RRHS = 8  # how many of a UE's strongest it looks at
_START = -4.0  # the logarithm of an untrained cost
_MOVES_PER_UE = 8
_TENURE = 8


class LivePairs(TorchModel):
    """One small network serves every pair, so it takes any number of UEs, RRHs and pilots."""

    def __init__(self, config: Any) -> None:
        super().__init__()
        width = config.width
        self.own, self.other = nn.Linear(OWN_FEATURES, width), nn.Linear(OTHER_FEATURES, width, bias=False)
        self.link = nn.Sequential(nn.ReLU(inplace=True), nn.Linear(width, width // 2), nn.ReLU(inplace=True))
        self.pair = nn.Sequential(nn.Linear(2 * (width // 2), 2 * width), nn.SiLU())
        self.present = nn.Sequential(nn.Linear(2 * width, width), nn.SiLU(), nn.Linear(width, 2))
        self.future = nn.Sequential(nn.Linear(2 * width + 4, width), nn.SiLU(), nn.Linear(width, 1))

    def inputs(self, observation: Observation) -> tuple[np.ndarray, ...]:
        active, correlation = observation["active"] > 0, observation.get("correlation")
        return pair_features(
            observation["beta"][active], None if correlation is None else correlation[active], RRHS
        )

    def forward(self, inputs: tuple[np.ndarray, ...], price: float) -> PairCosts:
        own, other = map(torch.from_numpy, inputs)
        heard = self.link(self.other(other) + self.own(own)).sum(dim=2) / RRHS**0.5
        pair = self.pair(torch.cat([heard, heard.transpose(0, 1)], dim=-1))
        present = self.present(pair)
        harm = present[..., :1].detach()
        prices = torch.tensor([4 * price, 2 * price**0.5]).expand(*pair.shape[:2], 2)
        future = self.future(torch.cat([pair, harm / 2, harm.transpose(0, 1) / 2, prices], dim=-1))
        logs = torch.cat([present, future], dim=-1) + _START
        costs = nn.functional.softplus(logs) * (1 - torch.eye(len(pair)))[..., None]
        return PairCosts(*costs.unbind(dim=-1))

    def choose(self, costs: PairCosts, last: np.ndarray, price: float, budget: int) -> np.ndarray:
        shares = costs.total().detach().numpy().astype(float)
        return np.array([cheapest(shares + shares.T, row, change_cost(price), budget) for row in last])


@kernel
def cheapest(cost: np.ndarray, last: np.ndarray, change: float, budget: int) -> np.ndarray:
    """K pilots that make this small, by a tabu search from the `last` ones, in which -1 is none:

    sum over pairs k < j on one pilot of cost[k, j] + change * (the UEs that leave their last pilot).
    """
    ues, pilot = len(last), last.copy()
    load = np.zeros((ues, budget))  # what UE k would add on pilot t
    for k in range(ues):
        for t in range(budget):
            load[k, t] = change * (last[k] >= 0 and t != last[k])
    for k in range(ues):
        if last[k] >= 0:
            _add(load, cost[k], last[k], 1.0)
    for k in range(ues):
        if last[k] < 0:
            pilot[k] = 0
            for t in range(budget):
                pilot[k] = t if load[k, t] < load[k, pilot[k]] else pilot[k]
            _add(load, cost[k], pilot[k], 1.0)

    best, above_best, barred = pilot.copy(), 0.0, np.zeros((ues, budget), np.int64)
    for move in range(_MOVES_PER_UE * ues):
        rise, who, where = np.inf, -1, -1
        for k in range(ues):
            for t in range(budget):
                step = load[k, t] - load[k, pilot[k]]
                if step < rise and t != pilot[k] and (barred[k, t] <= move or above_best + step < -1e-9):
                    rise, who, where = step, k, t
        if who < 0:
            continue
        barred[who, pilot[who]] = move + _TENURE + move % _TENURE  # a varying tenure breaks cycles
        _add(load, cost[who], pilot[who], -1.0)
        _add(load, cost[who], where, 1.0)
        pilot[who], above_best = where, above_best + rise
        if above_best < -1e-9:
            best, above_best = pilot.copy(), 0.0
    return best


@kernel
def _add(load: np.ndarray, cost: np.ndarray, t: int, sign: float) -> None:
    for j in range(len(cost)):
        load[j, t] += sign * cost[j]
