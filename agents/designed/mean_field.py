"""From the costs of sharing to pilots: all UEs choose together, in a fixed number of rounds.

Each UE k holds a belief q_k over the pilots. In a round it sets, in its turn,

    q_kt ~ exp(-sum over j of cost_kj q_jt / temperature - REACTION mean_kt),

where mean_k is a running mean of its own beliefs. That term takes out the UE's own echo: its neighbours have
moved off the pilot that it leaned to, which would otherwise hold it there. The temperature falls from round
to round, until the beliefs are certain. These are the mean-field equations of a Potts model. They run once,
from one start, and no plan is ever given a score.
"""

import numpy as np

from agents.core.scales import TINY
from tpa_env.extend import kernel

# These five gave the least total cost on validation networks.
ROUNDS = 250
_FIRST_TEMPERATURE = 0.6  # over the typical cost of a pair that the budget cannot keep apart
_LAST_TEMPERATURE = 0.12
_REACTION = 2.0
_MEMORY = 0.85  # of the running mean

_TOLERANCE = 1e-4  # a smaller change in a belief is not passed on, which spares most of the work
_FAR_COST = 1e-3  # of the typical cost, so that UEs that are far apart spread evenly over the pilots
_STEPS = 8  # costs are rounded to factors of e^(1/8), as the rounds would magnify a processor's last digits
_NOISE = 0.3  # the deviation of a sampled cost's logarithm


@kernel
def _rounds(cost: np.ndarray, order: np.ndarray, pilots: int, temperatures: np.ndarray) -> np.ndarray:
    """K pilot numbers, or -1 for a UE that is not in `order`. At temperature 0, each takes its cheapest."""
    ues = len(cost)
    belief = np.zeros((ues, pilots))
    mean = np.zeros((ues, pilots))
    load = np.zeros((pilots, ues))  # sum over j of cost_kj q_jt
    pilot = np.full(ues, -1)
    weight = np.empty(pilots)
    for temperature in temperatures:
        for k in order:
            for t in range(pilots):
                weight[t] = load[t, k] + _REACTION * temperature * mean[k, t]
            best = weight.argmin()
            pilot[k] = best
            least = weight[best]
            total = 0.0
            for t in range(pilots):
                if temperature > 0:
                    weight[t] = np.exp((least - weight[t]) / temperature)
                else:
                    weight[t] = 1.0 if t == best else 0.0
                total += weight[t]
            for t in range(pilots):
                change = weight[t] / total - belief[k, t]
                if abs(change) > (_TOLERANCE if temperature > 0 else 0.0):
                    belief[k, t] += change
                    for j in range(ues):
                        load[t, j] += change * cost[k, j]
                mean[k, t] = _MEMORY * mean[k, t] + (1 - _MEMORY) * belief[k, t]
    return pilot


def mean_field_pilots(
    cost: np.ndarray, active: np.ndarray, pilots: int, rng: np.random.Generator | None, rounds: int
) -> np.ndarray:
    """K pilot numbers that keep costly pairs apart.

    Args:
        cost: K x K, not negative: what it costs if UEs k and j share a pilot is [k, j] plus [j, k].
        active: K truth values. A UE that is not active gets -1.
        rng: Perturbs the costs, to sample pilots.
    """
    if not active.any():
        return np.full(len(cost), -1)
    noise = 1 if rng is None else rng.lognormal(0, _NOISE, cost.shape)
    cost = np.where(active & active[:, None], cost.astype(float), 0) * noise
    cost = np.exp(np.rint(_STEPS * np.log(cost + cost.T + TINY)) / _STEPS)
    typical = np.median(np.sort(cost[active], axis=1)[:, -min(pilots, len(cost))])
    cost += _FAR_COST * typical
    np.fill_diagonal(cost, 0)
    order = np.argsort(-cost.sum(1), kind="stable")
    # A first round at temperature 0 breaks the symmetry between the pilots, and the last ones decide.
    cooling = typical * np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, rounds)
    temperatures = np.concatenate([[0], cooling, [0, 0, 0]])
    return _rounds(cost, order[active[order]], pilots, temperatures)
