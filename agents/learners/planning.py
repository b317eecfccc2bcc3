"""What REINFORCE and probing share: one update for each network drawn, and how the link blocks learn.

One return says little about thousands of links, so each link gets its own credit.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from agents.features.links import Candidates
from agents.features.view import Problem, View
from agents.interfaces import LinkSampler
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum
from tpa_env import Assignment, Scorer
from tpa_env.extend import FAIR_FLOOR, OBJECTIVES, Draft, admitted, link_worth, rate_objective

M = TypeVar("M", bound=LinkSampler)

_WARM_UP = 100  # steps, while Adam learns its scales
_DRAWS = 16  # the count at which `link_worth` has a kernel
_SLOW_QUERIES = 32  # for one plan, where it has none

# In units of one UE's log rate, as the credit is.
_FIRST_ENTROPY, _LAST_ENTROPY = 8e-4, 5e-5
_REFUSAL_COST = 1e-3  # teaches the agent to keep within the rules by itself
_DRAFT_WEIGHT = 5e-4  # for the earlier blocks to foresee the last one's chances


class LinkLoss(NamedTuple):
    loss: Tensor  # summed over samples and UEs
    links: np.ndarray  # samples x K x M, boolean: those that were played
    rates: np.ndarray  # samples x K
    returns: np.ndarray
    unit: float  # what turns a change in return into one in a single UE's log rate


def to_numpy(values: Tensor) -> np.ndarray:
    return values.detach().cpu().numpy()


def to_tensor(values: np.ndarray, beside: Tensor) -> Tensor:
    """In single precision, on the device of `beside`."""
    return torch.as_tensor(np.require(values, np.float32, "W"), device=beside.device)


class PlanLearner(ABC, Generic[M]):
    def __init__(self, config: Config, model: M, curriculum: Curriculum) -> None:
        self._model, self._config, self._curriculum = model, config, curriculum
        groups, self._rate_factors = zip(*self._groups(), strict=True)
        self.optimizer = torch.optim.Adam([{"params": own} for own in groups], betas=(0.9, 0.99), fused=True)

    def advance(self, step: int) -> tuple[int, float]:
        config, progress = self._config, step / self._config.steps
        rng = np.random.default_rng([config.seed, step])  # so a resumed run repeats an unbroken one
        rate = config.learning_rate * min(1, (step + 1) / _WARM_UP) * (1 - progress)
        for group, factor in zip(self.optimizer.param_groups, self._rate_factors, strict=True):
            group["lr"] = rate * factor
        loss, mean_return = self._loss(View(self._curriculum.draw(rng)), rng, progress)
        self.optimizer.zero_grad()
        if loss.requires_grad:  # not so in a network that leaves nothing to choose
            loss.backward()
        for part in self._model.module.children():
            torch.nn.utils.clip_grad_norm_(part.parameters(), 1.0, error_if_nonfinite=True, foreach=True)
        self.optimizer.step()
        return 1, mean_return

    def _groups(self) -> list[tuple[list[Tensor], float]]:
        """The weights, in groups that each have a factor on the learning rate."""
        return [(list(self._model.module.parameters()), 1)]

    @abstractmethod
    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        """The loss on one network, and the mean return. `progress` runs from 0 to 1."""

    def _link_loss(
        self, view: View, candidates: Candidates, rng: np.random.Generator, progress: float
    ) -> LinkLoss:
        """Sample links for each sample of pilots, play them, and move each link's chance along its credit."""
        config, net, rules, seed = self._config, view.net, view.rules, int(rng.integers(2**62))
        *drafts, logits = self._model.link_logits(view, candidates)
        chance = candidates.chance(to_numpy(logits))
        offered = rng.random(chance.shape) < chance
        problem = Problem(net, rules, replace(view.physics, realizations=_DRAWS))
        scorer, links, rates, credit = Scorer(net, physics=problem.physics, seed=seed), [], [], []
        for s, sends in enumerate(candidates.estimates.sends):
            taken = admitted(net, rules, np.where(offered[s], candidates.pilot[s, :, None], -1))
            links.append(taken >= 0)
            rates.append(scorer.rates(Assignment.from_links(taken)))
            credit.append(
                _credit(problem, config.objective, seed, rng, sends, chance[s], offered[s], links[s])
            )
        worth, crowded = view.gather(np.stack(credit, 1))
        returns = np.array([rate_objective(OBJECTIVES.index(config.objective), row) for row in rates])
        unit = net.ues / (returns.mean() + FAIR_FLOOR)

        first = _FIRST_ENTROPY if config.init is None else 2 * _LAST_ENTROPY  # trained weights have explored
        entropy = first * (_LAST_ENTROPY / first) ** progress**0.5
        slope = unit * worth - _REFUSAL_COST * crowded - entropy * to_numpy(logits)
        allowed, target = (to_tensor(view.gather(part), logits) for part in (candidates.allowed, chance))
        loss = -(allowed * logits.sigmoid() * to_tensor(slope, logits)).sum()
        for early in drafts:
            loss += _DRAFT_WEIGHT * cross_entropy(early, target, allowed, reduction="sum")
        return LinkLoss(loss, np.array(links), np.array(rates), returns, unit)


def _query_chance(problem: Problem, chance: np.ndarray) -> np.ndarray:
    """The chance of asking for each link's worth. A nearly settled link has nearly no gradient.

    A link whose chance is between 0.1 and 0.9 is always asked about, and any other at least once in 100.
    """
    often = np.minimum(1, 12 * chance * (1 - chance) + 0.01) * (chance > 0)
    if Draft(problem.net, problem.physics.quick()).model is None:
        often *= _SLOW_QUERIES / max(often.sum(), _SLOW_QUERIES)
    return often


def _credit(
    problem: Problem,
    objective: str,
    seed: int,
    rng: np.random.Generator,
    sends: np.ndarray,
    chance: np.ndarray,
    offered: np.ndarray,
    taken: np.ndarray,
) -> np.ndarray:
    """2 x K x M: what offering each link is worth, and whether it would mean a refusal.

    A UE that is full keeps its strongest links. So a link that it has keeps out the strongest one that is
    `waiting`, and one that it gains pushes out its `last`.
    """
    beta, rules, ues = problem.net.beta, problem.rules, np.arange(problem.net.ues)
    rrh_full = ~taken & (sends @ (sends.T @ taken) >= (rules.kappa or np.inf))
    ue_full = taken.sum(axis=1, keepdims=True) >= (rules.kappa_u or np.inf)
    waiting = offered & ~taken & ~rrh_full
    has_queue = waiting.any(axis=1, keepdims=True)
    last, following = np.where(taken, beta, np.inf).argmin(axis=1), np.where(waiting, beta, -1).argmax(axis=1)

    often = _query_chance(problem, chance)
    sampled = rng.random(beta.shape) < often
    asked = sampled.copy()
    asked[ues, last] |= ue_full[:, 0]
    asked[ues, following] |= has_queue[:, 0]
    pilot = np.where(sends.any(axis=1), sends.argmax(axis=1), -1)
    worth = link_worth(problem.net, problem.physics, pilot, taken, asked, objective, seed)

    displaced = np.where(taken, worth[ues, following, None] * has_queue, worth[ues, last, None])
    shut_out = rrh_full | (ue_full & (beta < beta[ues, last, None]))
    crowded = rrh_full | (ue_full & (~taken | has_queue))
    unbiased = (worth - ue_full * displaced) / np.maximum(often, 1e-9)
    return np.stack([np.where(sampled & ~shut_out, unbiased, 0), crowded])
