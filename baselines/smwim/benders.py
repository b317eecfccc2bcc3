"""The round by Benders' decomposition.

The master picks x and y, and a worth L_m for each RRH. The subproblem, max sum(w z) with z <= x and
z <= y, prices that choice, and its dual gives one cut for each RRH that the master overrated.
"""

import time

import numpy as np
import pulp

from baselines import highs
from baselines.smwim.matching import Answer, Round
from baselines.smwim.milp import induced_matchings, listening


def subproblem(
    weights: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each RRH's true worth, and optimal duals a (of z <= x) and b (of z <= y).

    The program splits by link, so its dual needs no solver: a link's weight goes on a bound that binds.
    The dual c, of z >= x + y - 1, is 0, as a maximum never presses on that bound.
    """
    a = np.where(y, weights, 0.0)
    b = np.where(y, 0.0, weights)
    return x @ a, a, b


def solve(problem: Round, time_limit: float, iteration_limit: int) -> Answer:
    deadline = time.monotonic() + time_limit
    unit = problem.weights.max() / highs.SCALE
    weights = problem.weights / unit
    master, x, y = induced_matchings(problem)
    # Before any cut, only these caps keep the master bounded.
    caps = np.sort(weights, axis=0)[-problem.kappa :].sum(axis=0)
    worth = [master.add_variable(f"L_{m}", 0, float(cap)) for m, cap in enumerate(caps)]
    best = np.zeros(len(x), dtype=bool)
    upper = caps.sum() * unit + problem.bonus * len(y)
    objective = pulp.lpSum(worth) + listening(problem, y, unit)
    cuts: set[tuple[int, bool]] = set()  # an RRH has two: one for listening, and one for not
    for _ in range(iteration_limit):
        outcome = highs.maximize(master, objective, max(deadline - time.monotonic(), 1e-3))
        upper = min(upper, outcome.bound * unit)
        if not outcome.solved:
            break
        senders = highs.ones(x)
        listeners = highs.ones(y)
        best = max(best, senders, key=problem.value)
        if upper - problem.value(best) <= 1e-7 * upper:
            return Answer(best, True, upper)
        true_worth, a, b = subproblem(weights, senders, listeners)
        overrated = {
            (m, listeners[m]) for m, true in enumerate(true_worth) if worth[m].varValue > true + 1e-9
        }
        if not outcome.optimal or overrated <= cuts:
            break
        for m, _ in sorted(overrated - cuts):
            sent = pulp.lpSum(float(a[k, m]) * x[k] for k in np.flatnonzero(a[:, m]))
            master += worth[m] <= sent + float(b[:, m].sum()) * y[m]
        cuts |= overrated
    return Answer(best, False, upper)
