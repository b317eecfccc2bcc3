"""Ngo, Ashikhmin, Yang, Larsson and Marzetta, "Cell-Free Massive MIMO Versus Small Cells", 2017."""

import numpy as np

from baselines.rivals.base import Job
from baselines.rivals.rate_picker import RatePicker, Rater
from baselines.searching import improves


class CellFreeGreedy(RatePicker):
    """Moves the UE with the lowest rate to a better pilot, until it stays (Ngo et al. 2017).

    Its paper serves the `min_rate`, and takes the quietest pilot without rating it. For another objective,
    and under a task, the UEs take turns from the lowest up, and each takes the pilot that scores best.
    """

    papers_objective = "min_rate"

    def _pilots(self, job: Job) -> np.ndarray:
        rater = self._rater(job)
        pilot = job.balanced()
        seen = set()
        as_in_paper = self.objective == "min_rate" and not self.ranked
        move = _to_quietest if as_in_paper else _to_best
        while pilot.tobytes() not in seen:
            seen.add(pilot.tobytes())
            rater.anchor(pilot)
            pilot = move(job, rater, pilot)
        return pilot


def _to_quietest(job: Job, rater: Rater, pilot: np.ndarray) -> np.ndarray:
    """The lowest UE takes the pilot whose other senders have the least gain, summed over all RRHs."""
    worst = rater.rates(pilot).argmin()
    others = np.arange(len(pilot)) != worst
    gain = job.net.beta.sum(axis=1)
    loudness = np.bincount(pilot[others], gain[others], job.budget)
    return np.where(others, pilot, loudness.argmin())


def _to_best(job: Job, rater: Rater, pilot: np.ndarray) -> np.ndarray:
    """One sweep from the lowest UE up, in which each takes the pilot that scores best."""
    score = rater.score(pilot)
    for k in np.argsort(rater.rates(pilot), kind="stable"):
        for moved in job.moves(pilot, k):
            new_score = rater.score(moved)
            if improves(new_score, score):
                pilot = moved
                score = new_score
    return pilot
