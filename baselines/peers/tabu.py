"""Liu et al., "Tabu-Search-Based Pilot Assignment for Cell-Free Massive MIMO Systems", 2019."""

from collections import deque

import numpy as np

from baselines.peers.base import Job, RatePicker

_MOVERS, _BARRED_STEPS, _PATIENCE = 20, 20, 20


class Tabu(RatePicker):
    """Tabu search on the closed-form sum rate, moving the UEs with the lowest rates (Liu et al. 2019)."""

    largest, instead = (120, 400), "scalable or local-search"

    def _pilots(self, job: Job) -> np.ndarray:
        rates, pilot = self._rater(job), job.balanced()
        best, best_sum, idle = pilot, rates(pilot).sum(), 0
        barred = deque([pilot.tobytes()], maxlen=_BARRED_STEPS)
        while idle < _PATIENCE:
            neighbours = []
            for k in np.argsort(rates(pilot), kind="stable")[:_MOVERS]:
                moved = np.tile(pilot, (job.budget, 1))
                moved[:, k] = np.arange(job.budget)
                neighbours += [row for row in moved if row.tobytes() not in barred]
            if not neighbours:
                break
            total, pilot = max(((rates(row).sum(), row) for row in neighbours), key=lambda pair: pair[0])
            barred.append(pilot.tobytes())
            idle += 1
            if total > best_sum * (1 + 1e-9):
                best, best_sum, idle = pilot, total, 0
        return best
