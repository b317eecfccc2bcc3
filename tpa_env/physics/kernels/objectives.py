"""The objectives of K rates, compiled. `fair_rate` is the twin of `model.rate.fair_rate`."""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.codes import FAIR_RATE, MIN_RATE, SUM_RATE
from tpa_env.physics.model.rate import FAIR_FLOOR


@kernel
def rate_objective(objective: int, ue_rates: np.ndarray) -> float:
    """`fair_rate`, `sum_rate` or `min_rate`, by its index in `OBJECTIVES`, of K rates. It is a kernel."""
    if objective == SUM_RATE:
        return ue_rates.sum()
    if objective == MIN_RATE:
        return ue_rates.min()
    if objective != FAIR_RATE:
        raise ValueError("this objective is not one of the rates")
    # Searches call this millions of times, so multiply, and take a logarithm only to stay in range.
    logs = 0.0
    product = 1.0
    for k in range(len(ue_rates)):
        product *= ue_rates[k] + FAIR_FLOOR
        if k % 64 == 63:
            logs = logs + np.log(product)
            product = 1.0
    return np.exp((logs + np.log(product)) / len(ue_rates))
