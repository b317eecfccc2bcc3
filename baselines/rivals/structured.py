"""Chen et al., "Structured Massive Access for Scalable Cell-Free Massive MIMO Systems", 2020."""

import numpy as np

from baselines import aims
from baselines.association import strongest, strongest_links_first, with_best_rrh
from baselines.rivals.base import Job, PilotPicker


class Structured(PilotPicker):
    """Groups UEs whose strongest serving RRHs are disjoint (Chen et al. 2020, user groups)."""

    aim = aims.LOW_CONTAMINATION

    def _pilots(self, job: Job) -> np.ndarray:
        net = job.net
        order = strongest_links_first(net, _serving(job))
        # Bisect the number of kept links. With none kept there is one group, which fits any budget.
        best = np.zeros(net.ues, dtype=int)
        fits = 0
        too_many = len(order) + 1
        kept = round(0.3 * len(order))
        while too_many - fits > 1 and best.max() + 1 < job.budget:
            links = np.zeros(net.beta.size, dtype=bool)
            links[order[:kept]] = True
            groups = _first_fit(links.reshape(net.shape))
            if groups.max() < job.budget:
                best = max(groups, best, key=np.max)
                fits = kept
            else:
                too_many = kept
            kept = (fits + too_many) // 2
        return best

    def _published_links(self, job: Job, pilot: np.ndarray) -> np.ndarray:
        return _serving(job)


def _serving(job: Job) -> np.ndarray:
    """Each RRH serves its T strongest UEs, and a UE that is left out gets its strongest RRH."""
    return with_best_rrh(job.net.beta, strongest(job.net.beta, job.budget, axis=0))


def _first_fit(links: np.ndarray) -> np.ndarray:
    """Each UE's group: the first whose UEs have none of its RRHs."""
    groups = np.empty(len(links), dtype=int)
    taken = np.zeros_like(links)
    for k, rrhs in enumerate(links):
        groups[k] = taken[:, rrhs].any(axis=1).argmin()
        taken[groups[k]] |= rrhs
    return groups
