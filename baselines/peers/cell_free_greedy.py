"""Ngo, Ashikhmin, Yang, Larsson and Marzetta, "Cell-Free Massive MIMO Versus Small Cells", 2017."""

import numpy as np

from baselines.peers.base import Job, RatePicker


class CellFreeGreedy(RatePicker):
    """Moves the UE with the lowest rate to the quietest pilot, until it stays (Ngo et al. 2017)."""

    def _pilots(self, job: Job) -> np.ndarray:
        rates, pilot, loudness = self._rater(job), job.balanced(), job.net.beta.sum(axis=1)
        seen = set()
        while pilot.tobytes() not in seen:
            seen.add(pilot.tobytes())
            worst = rates(pilot).argmin()
            others = np.arange(len(pilot)) != worst
            pilot[worst] = np.bincount(pilot[others], loudness[others], job.budget).argmin()
        return pilot
