"""Gao et al., "A Matching-Based Pilot Assignment Algorithm for Cell-Free Massive MIMO Networks", 2024."""

import numpy as np

from baselines import aims
from baselines.association import strongest, with_best_rrh
from baselines.rivals.base import Job, PilotPicker


class Matching(PilotPicker):
    """Matches T UEs to each RRH, and gives each such group different pilots (Gao et al. 2024)."""

    aim = aims.LOW_CONTAMINATION

    def _pilots(self, job: Job) -> np.ndarray:
        matched = _matched(job)
        pilot = np.full(job.net.ues, -1)
        for m in np.argsort(-_entanglement(matched), kind="stable"):
            waiting = np.flatnonzero(matched[:, m] & (pilot < 0))
            free = np.setdiff1d(np.arange(job.budget), pilot[matched[:, m]])
            pilot[waiting] = job.rng.permutation(free)[: len(waiting)]
        # The matching can leave a weak UE in no group. It takes the pilot with the fewest senders.
        for k in np.flatnonzero(pilot < 0):
            pilot[k] = np.bincount(pilot[pilot >= 0], minlength=job.budget).argmin()
        return pilot

    def _published_links(self, job: Job, pilot: np.ndarray) -> np.ndarray:
        return with_best_rrh(job.net.beta, _matched(job))


def _matched(job: Job) -> np.ndarray:
    """Boolean K x M: where deferred acceptance ends, when both sides prefer the larger gain.

    An RRH holds T UEs, and a UE any number of RRHs. So every UE proposes everywhere, and each RRH is left
    with its T strongest.
    """
    return strongest(job.net.beta, job.budget, axis=0)


def _entanglement(matched: np.ndarray) -> np.ndarray:
    """For each RRH, the sum over the ordered pairs (k, j) of its UEs of |M_k and M_j| / |M_k|."""
    member = matched.astype(float)
    common = member @ member.T / np.maximum(member.sum(axis=1, keepdims=True), 1)
    np.fill_diagonal(common, 0)
    return (member * (common @ member)).sum(axis=0)
