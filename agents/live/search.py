"""From the costs of sharing to pilots, by a tabu search. It works out no rate."""

import numpy as np

from tpa_env.extend import kernel

_MOVES_PER_UE = 8
_TENURE = 8  # the fewest moves for which a UE may not go back
_LEAST_GAIN = 1e-9


def change_cost(price: float) -> float:
    """What a change of pilot takes from the logarithm of a rate."""
    return -float(np.log(max(1 - price, 1e-3)))


@kernel
def cheapest_pilots(cost: np.ndarray, last: np.ndarray, change: float, budget: int) -> np.ndarray:
    """K pilots that make this small, from the `last` ones, in which -1 is none:

    sum over pairs k < j on one pilot of cost[k, j] + change * (the UEs that leave their last pilot).
    """
    ues = len(last)
    pilot = last.copy()
    load = np.zeros((ues, budget))  # what UE k would add on pilot t
    for k in range(ues):
        for t in range(budget):
            if last[k] >= 0 and t != last[k]:
                load[k, t] = change
    for k in range(ues):
        if last[k] >= 0:
            _add_sender(load, cost[k], last[k], 1.0)
    for k in range(ues):
        if last[k] < 0:  # an arrival starts on its cheapest pilot
            pilot[k] = 0
            for t in range(budget):
                if load[k, t] < load[k, pilot[k]]:
                    pilot[k] = t
            _add_sender(load, cost[k], pilot[k], 1.0)

    best = pilot.copy()
    above_best = 0.0
    tabu_until = np.zeros((ues, budget), np.int64)
    for move in range(_MOVES_PER_UE * ues):
        least_rise = np.inf
        mover = -1
        target = -1
        for k in range(ues):
            for t in range(budget):
                rise = load[k, t] - load[k, pilot[k]]
                if rise < least_rise and t != pilot[k]:
                    sets_record = above_best + rise < -_LEAST_GAIN
                    if tabu_until[k, t] <= move or sets_record:
                        least_rise = rise
                        mover = k
                        target = t
        if mover < 0:
            continue
        tabu_until[mover, pilot[mover]] = move + _TENURE + move % _TENURE  # a varying tenure breaks cycles
        _add_sender(load, cost[mover], pilot[mover], -1.0)
        _add_sender(load, cost[mover], target, 1.0)
        pilot[mover] = target
        above_best += least_rise
        if above_best < -_LEAST_GAIN:
            best = pilot.copy()
            above_best = 0.0
    return best


@kernel
def _add_sender(load: np.ndarray, cost: np.ndarray, t: int, sign: float) -> None:
    for j in range(len(cost)):
        load[j, t] += sign * cost[j]
