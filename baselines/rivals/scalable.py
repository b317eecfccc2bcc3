"""Bjornson and Sanguinetti, "Scalable Cell-Free Massive MIMO Systems", 2020."""

import numpy as np

from baselines import aims
from baselines.rivals.base import Job, PilotPicker


class Scalable(PilotPicker):
    """Each UE takes the quietest pilot at its strongest RRH (Bjornson and Sanguinetti 2020)."""

    aim = aims.LOW_CONTAMINATION

    def _pilots(self, job: Job) -> np.ndarray:
        beta = job.net.beta
        pilot = np.arange(len(beta))  # the first T UEs keep these
        loudness = beta[: job.budget].copy()  # T x M: each pilot's summed gain
        for k in range(job.budget, len(beta)):
            pilot[k] = loudness[:, beta[k].argmax()].argmin()
            loudness[pilot[k]] += beta[k]
        return pilot

    def _published_links(self, job: Job, pilot: np.ndarray) -> np.ndarray:
        """An RRH serves the strongest UE of each pilot, and those whose master it is."""
        net = job.net
        links = np.zeros(net.shape, dtype=bool)
        links[np.arange(net.ues), net.beta.argmax(axis=1)] = True
        for t in range(job.budget):
            senders = np.flatnonzero(pilot == t)
            links[senders[net.beta[senders].argmax(axis=0)], np.arange(net.rrhs)] = True
        return links
