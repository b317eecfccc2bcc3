"""PuLP models in HiGHS, with a status that can be trusted."""

from collections.abc import Iterable
from threading import Event
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from baselines.interrupt import interruptible

SCALE = 1e4
"""The largest weight in a model. Raw gains are so small that a solver would take them for zeros."""


class Outcome(NamedTuple):
    solved: bool
    """Whether there is a solution to read, proven or not."""
    optimal: bool
    bound: float


def binaries(problem: pulp.LpProblem, name: str, count: int) -> list[Any]:
    return [problem.add_variable(f"{name}_{i}", 0, 1, pulp.LpInteger) for i in range(count)]


def ones(variables: Iterable[Any]) -> np.ndarray:
    """Which binary variables are 1. One that no row mentions has no value."""
    return np.array([(variable.varValue or 0) > 0.5 for variable in variables])


def maximize(problem: pulp.LpProblem, objective: Any, time_limit: float) -> Outcome:
    """PuLP reports "Optimal" after a time-out too, so the status and the bound come from HiGHS itself."""
    problem.setObjective(-objective)  # PuLP's versions differ in how they hand a maximum to HiGHS
    interruptible(lambda stop: problem.solve(_solver(time_limit, stop)))
    status = problem.solverModel.getModelStatus()
    info = problem.solverModel.getInfo()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise RuntimeError(f"HiGHS stopped with {status.name}")
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible.value
    return Outcome(solved, status == highspy.HighsModelStatus.kOptimal, -info.mip_dual_bound)


def _solver(time_limit: float, stop: Event) -> pulp.LpSolver:
    def poll(kind: int, message: str, progress: Any, reply: Any, data: None) -> None:
        reply.user_interrupt = stop.is_set()

    return pulp.HiGHS(
        msg=False,
        gapRel=1e-9,
        gapAbs=1e-9,
        timeLimit=time_limit,
        callbackTuple=(poll, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
    )
