"""Buzzi et al., "Pilot Assignment in Cell-Free Massive MIMO Based on the Hungarian Algorithm", 2021."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from baselines.peers.base import Job, RatePicker
from tpa_env.errors import choice

_MOST_SWEEPS = 10


class Hungarian(RatePicker):
    """Matches each UE and its nearest neighbours to the pilots, in turn (Buzzi et al. 2021).

    Args:
        objective: `sum_rate` rewards a match by the UE's rate, `min_rate` by the lowest rate on the pilot.
    """

    largest, instead = (120, 400), "scalable or local-search"

    def __init__(
        self,
        association: str = "strongest",
        power: str = "proportional",
        method: str = "uatf",
        objective: str = "sum_rate",
    ) -> None:
        super().__init__(association, power, method)
        self.objective = choice("objective", objective, ("sum_rate", "min_rate"))

    def _pilots(self, job: Job) -> np.ndarray:
        rates, pilot, beta, slots = self._rater(job), job.balanced(), job.net.beta, np.arange(job.budget)
        visited = {pilot.tobytes(): pilot.copy()}
        for _ in range(_MOST_SWEEPS):
            before = pilot.copy()
            for k in range(len(beta)):
                nearness = np.where(np.arange(len(beta)) == k, np.inf, beta[:, beta[k].argmax()])
                group = np.argsort(-nearness, kind="stable")[: job.budget]
                # T cyclic shifts try every UE of the group on every pilot, never two on one.
                reward = np.empty((job.budget, job.budget))
                for shift in slots:
                    pilot[group] = (slots + shift) % job.budget
                    reward[slots, pilot[group]] = self._rewards(rates(pilot), pilot, group)
                pilot[group] = linear_sum_assignment(reward, maximize=True)[1]
                visited[pilot.tobytes()] = pilot.copy()
            if np.array_equal(pilot, before):
                break
        # The matchings can cycle, so keep the best assignment that they passed.
        total = np.sum if self.objective == "sum_rate" else np.min
        return max(visited.values(), key=lambda candidate: float(total(rates(candidate))))

    def _rewards(self, rates: np.ndarray, pilot: np.ndarray, group: np.ndarray) -> np.ndarray:
        if self.objective == "sum_rate":
            return rates[group]
        return np.where(pilot == pilot[group, None], rates, np.inf).min(axis=1)
