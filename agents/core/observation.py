"""Names for the places in an environment's observation, whose manual gives them by number."""

import numpy as np

from tpa_env.extend import Status

Observation = dict[str, np.ndarray]

# In `status`.
STATUS_SIZE = len(Status._fields)
CLOSED_SHARE = Status._fields.index("closed_share")
PER_BUDGET = Status._fields.index("inverse_budget")
PER_KAPPA = Status._fields.index("inverse_kappa")
PER_ANTENNA = Status._fields.index("inverse_antennas")
SQRT_POWER = Status._fields.index("sqrt_power")
EQUAL_POWER = Status._fields.index("equal_power")

# In `physics`.
IS_UPLINK = 0
IS_CENTRALISED = 1

NO_PATH = -1  # in `beta`, whose unit is 100 dB


def gains(beta: np.ndarray) -> np.ndarray:
    """Each link's SNR, from the observation's `beta`."""
    return np.exp(np.float32(10 * np.log(10)) * beta) * (beta > NO_PATH)


def batch_of_one(observation: Observation) -> Observation:
    return {key: value[None] for key, value in observation.items()}
