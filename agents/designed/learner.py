"""What the learners of planners share: one update for each network drawn, and how the link blocks learn.

One return says little about thousands of links, so each link gets its own credit.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.devices import can_fuse, to_numpy, to_tensor
from agents.core.interfaces import Problem
from agents.designed.hyperparameters import PlanningHyperparameters
from agents.designed.link_features import Candidates
from agents.designed.planner import Planner
from agents.designed.view import View
from tpa_env import Assignment, Scorer
from tpa_env.extend import FAIR_FLOOR, OBJECTIVES, Draft, admitted, link_worth, rate_objective


class LinkLoss(NamedTuple):
    loss: Tensor  # summed over samples and UEs
    links: np.ndarray  # samples x K x M, boolean: those that were played
    rates: np.ndarray  # samples x K
    returns: np.ndarray
    unit: float  # what turns a change in return into one in a single UE's log rate


class ParameterGroup(NamedTuple):
    parameters: list[Tensor]
    rate_factor: float  # on the learning rate


class _LinkSample(NamedTuple):
    """One sampled plan."""

    sends: np.ndarray  # K x T, one-hot
    probabilities: np.ndarray  # K x M, like the other two
    offered: np.ndarray
    taken: np.ndarray  # the offered links that the rules admit


class PlanLearner(ABC):
    def __init__(self, config: Config, model: Planner, curriculum: TrackCurriculum) -> None:
        self._config = config
        self._hyper: PlanningHyperparameters = config.hyperparameters
        self._model = model
        self._module = cast(Any, model.module)  # torch's, in training
        self._curriculum = curriculum
        self._groups = self._parameter_groups()
        groups = [{"params": group.parameters} for group in self._groups]
        fused = can_fuse(list(self._module.parameters()))
        self.optimizer = torch.optim.Adam(groups, betas=self._hyper.betas, fused=fused)

    def advance(self, step: int) -> tuple[int, float]:
        config = self._config
        hyper = self._hyper
        progress = step / config.steps
        rng = np.random.default_rng([config.seed, step])  # so a resumed run repeats an unbroken one
        rate = config.learning_rate * min(1, (step + 1) / hyper.warm_up_updates) * (1 - progress)
        for options, group in zip(self.optimizer.param_groups, self._groups, strict=True):
            options["lr"] = rate * group.rate_factor
        loss, mean_return = self._loss(View(self._curriculum.draw(rng)), rng, progress)
        self.optimizer.zero_grad()
        if loss.requires_grad:  # not so in a network that leaves nothing to choose
            loss.backward()
        for part in self._module.children():
            torch.nn.utils.clip_grad_norm_(part.parameters(), hyper.max_grad_norm, error_if_nonfinite=True)
        self.optimizer.step()
        return 1, mean_return

    def _parameter_groups(self) -> list[ParameterGroup]:
        return [ParameterGroup(list(self._module.parameters()), 1)]

    @abstractmethod
    def _loss(self, view: View, rng: np.random.Generator, progress: float) -> tuple[Tensor, float]:
        """The loss on one network, and the mean return. `progress` runs from 0 to 1."""

    def _return(self, rates: np.ndarray) -> float:
        return rate_objective(OBJECTIVES.index(self._config.objective), rates)

    def _link_loss(
        self, view: View, candidates: Candidates, rng: np.random.Generator, progress: float
    ) -> LinkLoss:
        """Sample links for each sample of pilots, play them, and move each link's logit along its credit."""
        hyper = self._hyper
        seed = int(rng.integers(2**62))
        *drafts, logits = self._model.link_logits(view, candidates)
        probabilities = candidates.probabilities(to_numpy(logits))
        offered = rng.random(probabilities.shape) < probabilities
        problem = Problem(view.net, view.rules, replace(view.physics, realizations=hyper.link_realizations))
        scorer = Scorer(view.net, physics=problem.physics, seed=seed)
        links = []
        rates = []
        credits = []
        for s, sends in enumerate(candidates.estimates.sends):
            offers = np.where(offered[s], candidates.pilot[s, :, None], -1)
            link_pilot = admitted(view.net, view.rules, offers)
            sample = _LinkSample(sends, probabilities[s], offered[s], link_pilot >= 0)
            links.append(sample.taken)
            rates.append(scorer.rates(Assignment.from_links(link_pilot)))
            credits.append(self._credit(problem, sample, seed, rng))
        worth, crowded = view.gather(np.stack(credits, 1))
        returns = np.array([self._return(row) for row in rates])
        unit = view.net.ues / (returns.mean() + FAIR_FLOOR)

        first = hyper.first_entropy if self._config.init is None else hyper.fine_tuning_entropy
        entropy_bonus = first * (hyper.last_entropy / first) ** progress**0.5
        slope = unit * worth - hyper.refusal_cost * crowded - entropy_bonus * to_numpy(logits)
        allowed = to_tensor(view.gather(candidates.allowed), logits)
        target = to_tensor(view.gather(probabilities), logits)
        loss = -(allowed * logits.sigmoid() * to_tensor(slope, logits)).sum()
        for draft in drafts:
            loss += hyper.draft_weight * cross_entropy(draft, target, allowed, reduction="sum")
        return LinkLoss(loss, np.array(links), np.array(rates), returns, unit)

    def _credit(
        self, problem: Problem, sample: _LinkSample, seed: int, rng: np.random.Generator
    ) -> np.ndarray:
        """2 x K x M: what offering each link is worth, and whether it would mean a refusal.

        A UE that is full keeps its strongest links. So a link that it has keeps out the strongest one that is
        `waiting`, and one that it gains pushes out its `weakest`.
        """
        net, rules, physics = problem
        sends, probabilities, offered, taken = sample
        ues = np.arange(net.ues)
        rrh_full = ~taken & (sends @ (sends.T @ taken) >= (rules.kappa or np.inf))
        ue_full = taken.sum(axis=1, keepdims=True) >= (rules.kappa_u or np.inf)
        waiting = offered & ~taken & ~rrh_full
        has_queue = waiting.any(axis=1, keepdims=True)
        weakest = np.where(taken, net.beta, np.inf).argmin(axis=1)
        next_in_line = np.where(waiting, net.beta, -1).argmax(axis=1)

        query_probabilities = self._query_probabilities(problem, probabilities)
        sampled = rng.random(net.shape) < query_probabilities
        asked = sampled.copy()
        asked[ues, weakest] |= ue_full[:, 0]
        asked[ues, next_in_line] |= has_queue[:, 0]
        pilot = np.where(sends.any(axis=1), sends.argmax(axis=1), -1)
        worth = link_worth(net, physics, pilot, taken, asked, self._config.objective, seed)

        kept_out = np.where(has_queue, worth[ues, next_in_line, None], 0)
        displaced = np.where(taken, kept_out, worth[ues, weakest, None])
        net_worth = np.where(ue_full, worth - displaced, worth)
        unbiased = net_worth / np.maximum(query_probabilities, 1e-9)
        shut_out = rrh_full | (ue_full & (net.beta < net.beta[ues, weakest, None]))
        crowded = rrh_full | (ue_full & (~taken | has_queue))
        return np.stack([np.where(sampled & ~shut_out, unbiased, 0), crowded])

    def _query_probabilities(self, problem: Problem, on: np.ndarray) -> np.ndarray:
        """Of asking for each link's worth. A link that is nearly sure to be `on`, or off, has no gradient."""
        hyper = self._hyper
        wanted = np.minimum(1, hyper.query_slope * on * (1 - on) + hyper.least_query_probability)
        probabilities = np.where(on > 0, wanted, 0)
        if Draft(problem.net, problem.physics.quick()).model is None:
            probabilities *= hyper.slow_queries / max(probabilities.sum(), hyper.slow_queries)
        return probabilities
