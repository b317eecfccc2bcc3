"""Scoring a learner, and its baseline, on the validation networks."""

import copy
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from agents.features.view import Problem
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum
from tpa_env import Assignment, TpaError, check, make_policy, score
from tpa_env.extend import as_plan, one_line

_TINY = 1e-9  # keeps the ratio of two scores of 0 at 1


def scores(config: Config, curriculum: Curriculum, solve: Callable[[Problem], Assignment]) -> np.ndarray:
    """One score for each validation problem, which has the same fading at every call."""
    return np.array(
        [
            score(each.net, each.rules, solve(each), config.objective, physics=each.physics, seed=seed)
            for seed, each in enumerate(curriculum.validation)
        ]
    )


def baseline_scores(config: Config, curriculum: Curriculum) -> np.ndarray:
    """The scores of the run's baseline, which is given each problem's physics."""
    policy, name = cache(partial(make_policy, config.baseline)), f"the baseline {config.baseline}"
    return scores(config, curriculum, lambda each: legal_plan(name, policy(physics=each.physics), each))


def compare(ours: np.ndarray, theirs: np.ndarray, curriculum: Curriculum) -> dict[str, float]:
    """The mean scores and their `ratio`; with several tracks, also `ratio_1`, `ratio_2` and so on.

    A ratio is the geometric mean of paired ones, so that tracks with high rates count no more than others.
    """
    logs, tracks = np.log((ours + _TINY) / (theirs + _TINY)), len(curriculum.tracks)
    figures = {"validation": ours.mean(), "baseline": theirs.mean(), "ratio": np.exp(logs.mean())}
    for index in range(tracks) if tracks > 1 else ():
        figures[f"ratio_{index + 1}"] = np.exp(logs[np.equal(curriculum.validation_tracks, index)].mean())
    return {name: float(value) for name, value in figures.items()}


def legal_plan(name: str, policy: Any, problem: Problem, seed: int = 0) -> Assignment:
    """Another policy's plan, taken as a benchmark takes it: pilot numbers get links, and the rules hold."""
    try:
        plan = as_plan(problem.net, problem.rules, policy.solve(copy.copy(problem.net), problem.rules, seed))
        check(problem.net, problem.rules, plan)
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C inside a kernel
            raise error.__cause__ from None
        raise TpaError(f"{name} gave no legal plan: {one_line(error)}") from error
    return plan
