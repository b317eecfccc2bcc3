"""`max-min` for rates that have no simple formula in the powers.

In the uplink, a UE's SINR rises with its own power, falls with each other's, and rises when all are scaled
up. So the lowest is highest when all are equal and one UE spends its budget (Yates 1995). An ergodic rate is
too slow to iterate on, so a quick formula stands in for it, times a correction for each UE:

    c_k = (2^rate_k - 1) / (the formula's SINR_k),    both at the latest powers.

Once the powers stop moving, the ergodic rates themselves are equal. The rates come from draws that never
score a plan, and only the last round takes all of those.
"""

import math
from collections.abc import Callable

import numpy as np

from tpa_env.physics.model.arrays import ratio

Sinr = Callable[[np.ndarray], np.ndarray]
"""From powers to K SINRs."""

_TOLERANCE = 1e-3  # of the highest SINR over the lowest. The optimum lies between the two
_STEPS = 1000
_ROUND_SHARES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1)  # of the draws


def equalised(
    sinr: Sinr, powers: np.ndarray, budget: float, tolerance: float = _TOLERANCE, steps: int = _STEPS
) -> np.ndarray:
    """K uplink powers that give the UEs with any signal one SINR, starting from `powers`.

    This is the book's p <- p / SINR, in half steps, as whole ones can cycle.
    """
    for _ in range(steps):
        found = sinr(powers)
        heard = found > 0
        if not heard.any():
            return np.zeros_like(powers)
        if found.max() < found[heard].min() * (1 + tolerance):
            return np.where(heard, powers, 0.0)
        powers = ratio(powers, np.sqrt(found))
        powers = budget * (powers / powers.max())
    return powers


def corrected(formula: Sinr, powers: np.ndarray, true: np.ndarray) -> Sinr:
    """`formula`, scaled for each UE so that it gives the K `true` SINRs at `powers`."""
    factors = ratio(true, formula(powers))
    return lambda other: factors * formula(other)


def own_draws(realizations: int) -> int:
    """How many draws to choose powers on, for a rate that is scored on `realizations` others.

    Their noise lowers the expected lowest rate in proportion to sqrt(realizations) / draws.
    """
    return realizations + 100 * math.isqrt(realizations)


def noise(realizations: int) -> float:
    """About how far a scored log SINR strays from the one that the powers were chosen for.

    Under Rayleigh fading, one draw moves it by roughly 0.8.
    """
    return 0.8 * math.sqrt(1 / realizations + 1 / own_draws(realizations))


def rounds(realizations: int) -> list[int]:
    """The draws of each round of corrections."""
    return [math.ceil(share * own_draws(realizations)) for share in _ROUND_SHARES]


def as_sinr(efficiency: np.ndarray) -> np.ndarray:
    """The SINR for which log2(1 + SINR) is `efficiency`."""
    return np.expm1(efficiency * np.log(2))
