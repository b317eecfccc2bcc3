"""Liu et al., "Graph Coloring Based Pilot Assignment for Cell-Free Massive MIMO Systems", 2020."""

import numpy as np

from baselines import aims
from baselines.dsatur import dsatur
from baselines.rivals.base import Job, PilotPicker
from tpa_env.extend import stronger_share


class GraphColoring(PilotPicker):
    """Colours the UEs whose main RRHs overlap, on the densest such graph that fits (Liu et al. 2020)."""

    aim = aims.LOW_CONTAMINATION

    def _pilots(self, job: Job) -> np.ndarray:
        beta = job.net.beta
        stronger = stronger_share(beta)

        def colours(share: float) -> tuple[np.ndarray, bool]:
            main = ((stronger <= share) & (beta > 0)).astype(np.float32)
            conflicts = (main @ main.T > 0) & ~np.eye(len(beta), dtype=bool)
            return dsatur(conflicts, job.budget, True)

        # If more than T UEs share a strongest RRH no share fits, and the fewest clashes have to do.
        low, high = 0.0, 1.0
        for _ in range(20):
            middle = (low + high) / 2
            _, fits = colours(middle)
            if fits:
                low = middle
            else:
                high = middle
        pilot, _ = colours(low)
        return pilot
