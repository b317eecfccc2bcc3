"""What each link is worth to a plan."""

import numpy as np
from numpy.typing import ArrayLike

from tpa_env.errors import TpaError, choice, whole
from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine
from tpa_env.physics.incremental import flips
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.settings import (
    OBJECTIVES,
    RATE_OBJECTIVES,
    Physics,
    check_pilots,
    physics_from,
    takes_physics,
)


@takes_physics
def link_worth(
    net: Network,
    physics: Physics,
    pilot: ArrayLike,
    links: ArrayLike,
    asked: ArrayLike | None = None,
    objective: str = "fair_rate",
    seed: int = 0,
) -> np.ndarray:
    """K x M, in bit/s/Hz: the plan's score with each link, less its score without it.

    All else is held: the other links, the pilots and the fading. So it is the policy gradient of one link's
    chance, given the other choices. The rules play no part, and a UE without links still sends its pilot.

    Each link costs one score, but for the ergodic rate on 16 draws under downlink `mr`, a fixed power rule,
    no correlation and an MMSE estimator. There a kernel redoes only the beams of the link's own RRH.

    Args:
        pilot: K pilot numbers, with -1 for a silent UE. Its links are worth 0.
        links: Boolean K x M, the plan's.
        asked: Boolean K x M, the links to ask about; the others get 0. By default, all.
        objective: `fair_rate`, `sum_rate` or `min_rate`.
        seed: Of the fading, as for `Scorer`.
    """
    physics = physics_from(physics)
    seed = whole("seed", seed, 0)
    index = OBJECTIVES.index(choice("objective", objective, RATE_OBJECTIVES))
    numbers = np.asarray(pilot)
    linked = np.asarray(links, bool)
    wanted = np.ones(net.shape, bool) if asked is None else np.asarray(asked, bool)
    if numbers.shape != (net.ues,) or numbers.dtype.kind not in "iu" or numbers.min() < -1:
        raise TpaError(f"pilot must be {net.ues} whole numbers, with -1 for a silent UE")
    if linked.shape != net.shape or wanted.shape != net.shape:
        raise TpaError(f"links and asked must be {net.shape}, not {linked.shape} and {wanted.shape}")
    sends = (numbers[:, None] == np.unique(numbers[numbers >= 0])).astype(float)
    check_pilots(physics, sends.shape[1])
    sending = sends.any(axis=1, keepdims=True)
    linked = linked & sending
    wanted = wanted & sending
    if not wanted.any():
        return np.zeros(net.shape)
    engine = Engine(net, physics, seed)
    own = sends.argmax(axis=1)[:, None]
    if engine.kernels.flips:
        return flips.differences(net, physics, seed, sends, linked, wanted, index)

    def score(chosen: np.ndarray) -> float:
        return rate_objective(index, engine.rates(sends, np.where(chosen, own, -1)))

    result = np.zeros(net.shape)
    before = score(linked)
    for k, m in np.argwhere(wanted):
        flipped = linked.copy()
        flipped[k, m] = not linked[k, m]
        result[k, m] = before - score(flipped) if linked[k, m] else score(flipped) - before
    return result
