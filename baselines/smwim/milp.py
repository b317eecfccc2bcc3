"""The round as the paper's linearised program, in PuLP and HiGHS."""

from typing import Any

import numpy as np
import pulp

from baselines import highs
from baselines.smwim.matching import Answer, Round


def induced_matchings(problem: Round) -> tuple[pulp.LpProblem, list[Any], list[Any]]:
    """The constraints on x (UE k sends) and y (RRH m listens), which Benders' master has too."""
    remaining = problem.weights > 0
    ues, rrhs = remaining.shape
    model = pulp.LpProblem("round")
    x = highs.binaries(model, "x", ues)
    y = highs.binaries(model, "y", rrhs)
    for k in range(ues):
        model += x[k] <= pulp.lpSum(y[m] for m in np.flatnonzero(remaining[k]))
    for m in range(rrhs):
        model += y[m] <= pulp.lpSum(x[k] for k in np.flatnonzero(remaining[:, m]))
        heard = pulp.lpSum(x[k] for k in np.flatnonzero(problem.topology[:, m]))
        model += heard <= problem.kappa * y[m] + ues * (1 - y[m])
    return model, x, y


def listening(problem: Round, y: list[Any], unit: float) -> Any:
    """The listeners' part of the objective, in multiples of `unit`."""
    return float(problem.bonus / unit) * pulp.lpSum(y) if problem.bonus else 0


def solve(problem: Round, time_limit: float) -> Answer:
    model, x, y = induced_matchings(problem)
    unit = problem.weights.max() / highs.SCALE
    terms = []
    for k, m in np.argwhere(problem.weights > 0):
        z = model.add_variable(f"z_{k}_{m}", 0, 1)
        model += z <= x[k]
        model += z <= y[m]
        model += z >= x[k] + y[m] - 1
        terms.append(float(problem.weights[k, m] / unit) * z)
    outcome = highs.maximize(model, pulp.lpSum(terms) + listening(problem, y, unit), time_limit)
    senders = highs.ones(x) if outcome.solved else np.zeros(len(x), dtype=bool)
    return Answer(senders, outcome.optimal, outcome.bound * unit)
