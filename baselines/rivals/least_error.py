"""Khan, Karthik and Agnihotri, "Pilot Assignment for Distributed Massive MIMO Based on Channel Estimation
Error Minimization", 2025: their centralised scheme."""

import numpy as np

from baselines import aims
from baselines.rivals.base import Job, PilotPicker
from tpa_env.extend import largest_links


class LeastError(PilotPicker):
    """Each UE in turn takes the pilot with the least estimation error at its RRHs (Khan et al. 2025).

    With pilot energy e over the noise, and gain I_tm already on pilot t at RRH m, the error of UE k's MMSE
    estimate is beta_km (1 + e I_tm) / (1 + e I_tm + e beta_km).
    """

    aim = aims.LOW_ERROR

    def _pilots(self, job: Job) -> np.ndarray:
        gains = job.net.beta * job.budget * job.net.radio.pilot_snr  # e beta
        serving = largest_links(job.net.beta, self.share)
        # The first T UEs each find an empty pilot, and nothing has less error than that.
        pilot = np.arange(len(gains))
        disturbance = 1 + gains[: job.budget]  # T x M: 1 + e I
        for k in range(job.budget, len(gains)):
            own = gains[k, serving[k]]
            others = disturbance[:, serving[k]]
            pilot[k] = (own * others / (own + others)).sum(axis=1).argmin()
            disturbance[pilot[k]] += gains[k]
        return pilot

    def _published_links(self, job: Job, pilot: np.ndarray) -> np.ndarray:
        return largest_links(job.net.beta, self.share)
