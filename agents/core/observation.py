"""Names for the places in an environment's observation, whose manual gives them by number."""

import numpy as np

Observation = dict[str, np.ndarray]

# In `status`.
STATUS_SIZE = 11
CLOSED_SHARE = 0  # of the budget's pilots
PER_BUDGET = 1  # 1 / T
PER_KAPPA = 2  # or 0 for no limit
PER_ANTENNA = 6
SQRT_POWER = 9
EQUAL_POWER = 10

# In `physics`.
IS_UPLINK = 0
IS_CENTRALISED = 1

NO_PATH = -1  # in `beta`, whose unit is 100 dB


def gains(beta: np.ndarray) -> np.ndarray:
    """Each link's SNR, from the observation's `beta`."""
    return np.exp(np.float32(10 * np.log(10)) * beta) * (beta > NO_PATH)


def batch_of_one(observation: Observation) -> Observation:
    return {key: value[None] for key, value in observation.items()}
