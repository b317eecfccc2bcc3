"""Liu et al., "Tabu-Search-Based Pilot Assignment for Cell-Free Massive MIMO Systems", 2019."""

from collections import deque
from itertools import count

import numpy as np

from baselines.association import Association
from baselines.rivals.base import Job
from baselines.rivals.rate_picker import RatePicker
from baselines.searching import Objective, improves
from tpa_env import Physics
from tpa_env.extend import whole

_MOVERS = 20  # the UEs with the lowest rates, of which a step moves one
_BARRED_STEPS = 20  # for how long an assignment may not come back
_PATIENCE = 20  # steps without a new best, before the search stops


class Tabu(RatePicker):
    """Tabu search that moves the UEs with the lowest rates (Liu et al. 2019).

    Args:
        steps: The most moves. Each rates up to 20 (T - 1) assignments. If they end before the search does,
            the plan's status is "limit".
    """

    largest = (120, 400)
    instead = "scalable or local-search"

    def __init__(
        self,
        association: Association = "strongest",
        power: str | None = None,
        method: str | None = None,
        objective: Objective | None = None,
        *,
        share: float | None = None,
        physics: Physics | None = None,
        steps: int | None = None,
        ranked: bool = False,
    ) -> None:
        super().__init__(association, power, method, objective, share=share, physics=physics, ranked=ranked)
        self.steps = 2**62 if steps is None else whole("steps", steps)

    def _pilots(self, job: Job) -> np.ndarray:
        rater = self._rater(job)
        pilot = job.balanced()
        rater.anchor(pilot)
        best = pilot
        best_score = rater.score(pilot)
        idle = 0
        barred = deque([pilot.tobytes()], maxlen=_BARRED_STEPS)
        for step in count():
            movers = np.argsort(rater.rates(pilot), kind="stable")[:_MOVERS]
            moved = np.concatenate([job.moves(pilot, k) for k in movers])
            neighbours = [each for each in moved if each.tobytes() not in barred]
            if not neighbours or idle == _PATIENCE:
                break
            if step == self.steps:
                job.info["status"] = "limit"
                break
            pilot = max(neighbours, key=rater.score)
            barred.append(pilot.tobytes())
            rater.anchor(pilot)
            idle += 1
            score = rater.score(pilot)
            if improves(score, best_score):
                best = pilot
                best_score = score
                idle = 0
        return best
