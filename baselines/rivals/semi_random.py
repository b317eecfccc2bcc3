"""The paper's simplest rival."""

import numpy as np

from baselines import aims
from baselines.rivals.base import Job, PilotPicker


class SemiRandom(PilotPicker):
    """A random balanced split of the UEs over the pilots."""

    aim = aims.NOTHING

    def _pilots(self, job: Job) -> np.ndarray:
        return job.balanced()
