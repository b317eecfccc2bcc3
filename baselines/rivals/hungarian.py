"""Buzzi et al., "Pilot Assignment in Cell-Free Massive MIMO Based on the Hungarian Algorithm", 2021."""

from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from baselines.association import Association
from baselines.rivals.base import Job
from baselines.rivals.rate_picker import RatePicker, Rater
from baselines.searching import Objective
from tpa_env import Physics
from tpa_env.extend import log_rates, whole


class Hungarian(RatePicker):
    """Matches each UE and its nearest neighbours to the pilots, in turn (Buzzi et al. 2021).

    Its paper rewards a match by the UE's rate (`sum_rate`), or by the lowest rate on the pilot (`min_rate`).
    For `fair_rate` the reward is the sum of the logarithms of the rates on the pilot. A user's function has
    no part for each UE, so the reward is its value after the UE has swapped with the one that has the pilot.

    Args:
        sweeps: The most passes over the UEs. Each rates K T assignments. If the last one still ends
            somewhere new, the plan's status is "limit".
    """

    largest = (120, 400)
    instead = "scalable or local-search"

    def __init__(
        self,
        association: Association = "strongest",
        power: str | None = None,
        method: str | None = None,
        objective: Objective | None = None,
        *,
        share: float | None = None,
        physics: Physics | None = None,
        sweeps: int = 10,
        ranked: bool = False,
    ) -> None:
        super().__init__(association, power, method, objective, share=share, physics=physics, ranked=ranked)
        self.sweeps = whole("sweeps", sweeps)

    def _pilots(self, job: Job) -> np.ndarray:
        rater = self._rater(job)
        pilot = job.balanced()
        beta = job.net.beta
        scores: dict[tuple[int, ...], float] = {}
        starts = set()
        for _ in range(self.sweeps):
            before = pilot.copy()
            starts.add(tuple(pilot))
            rater.anchor(pilot)
            scores[tuple(pilot)] = rater.score(pilot)
            for k in range(len(beta)):
                nearness = np.where(np.arange(len(beta)) == k, np.inf, beta[:, beta[k].argmax()])
                group = np.argsort(-nearness, kind="stable")[: job.budget]
                if callable(self.objective):
                    rewards = _swap_rewards(rater, pilot, group)
                else:
                    rewards = self._rewards(rater, pilot, group)
                _, matched = linear_sum_assignment(rewards, maximize=True)
                pilot[group] = matched
                if tuple(pilot) not in scores:
                    scores[tuple(pilot)] = rater.score(pilot)
            if np.array_equal(pilot, before):
                break
        if tuple(pilot) not in starts:  # or else further sweeps would only repeat these
            job.info["status"] = "limit"
        # The matchings can cycle, so keep the best assignment that they passed.
        return np.array(max(scores, key=scores.__getitem__))

    def _rewards(self, rater: Rater, pilot: np.ndarray, group: np.ndarray) -> np.ndarray:
        """T x T: the worth of each UE of the group on each pilot, while the UEs outside it stay."""
        trial = pilot.copy()
        slots = np.arange(len(group))
        reward = np.empty((len(group), len(group)))
        for shift in slots:  # T cyclic shifts try every UE on every pilot, and never two on one
            tried = (slots + shift) % len(group)
            trial[group] = tried
            rates = rater.rates(trial)
            senders = trial == tried[:, None]  # T x K: who shares a pilot with each UE of the group
            if self.objective == "sum_rate":
                reward[slots, tried] = rates[group]
            elif self.objective == "min_rate":
                reward[slots, tried] = np.where(senders, rates, np.inf).min(axis=1)
            else:
                reward[slots, tried] = senders @ log_rates(rates)
        return reward


def _swap_rewards(rater: Rater, pilot: np.ndarray, group: np.ndarray) -> np.ndarray:
    """T x T: the score once each UE of the group has taken each pilot from the group's UE that had it."""
    keeps = pilot[group, None] == np.arange(len(group))
    _, held = linear_sum_assignment(keeps, maximize=True)  # different pilots, by the fewest changes
    start = pilot.copy()
    start[group] = held
    reward = np.full(keeps.shape, rater.score(start))
    for i, j in combinations(range(len(group)), 2):
        swapped = start.copy()
        swapped[group[i]] = held[j]
        swapped[group[j]] = held[i]
        score = rater.score(swapped)
        reward[i, held[j]] = score
        reward[j, held[i]] = score
    return reward
