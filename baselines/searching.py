"""What the policies that look at rates share: which physics they search under, and how they rate a plan."""

from collections.abc import Callable
from dataclasses import replace
from math import copysign
from typing import Any

import numpy as np

from tpa_env import Network, Physics, Task, TpaError
from tpa_env.extend import OBJECTIVES, choice, rate_objective

RATE_OBJECTIVES = tuple(name for name in OBJECTIVES if name.endswith("_rate"))
OWN_FUNCTION = "function"  # in `Policy.objectives`

Objective = str | Callable[..., Any]


def checked_objective(objective: Objective, names: tuple[str, ...]) -> Objective:
    """A search's option `objective`: one of the `names`, a user's function, or `file.py:name` for one."""
    names_code = isinstance(objective, str) and (":" in objective or objective.endswith(".py"))
    if callable(objective) or names_code:
        return Task(objective=objective).objective
    return choice("objective", objective, names)


def checked(physics: Physics | None, power: str | None = None) -> Physics:
    """A policy's option `physics`, with None for the default. Its own option `power` overrides that."""
    if physics is not None and not isinstance(physics, Physics):
        raise TpaError(f"physics must be a tpa_env.Physics, not {type(physics).__name__}")
    physics = physics or Physics()
    return physics if power is None else replace(physics, power=power)


def search_physics(physics: Physics, method: str | None, usual: str, ranked: bool) -> Physics:
    """What to search under, for plans that `physics` will score.

    That is `physics.quick()`, except in the paper's physics, where the policy's `usual` closed form stands in
    for the ergodic rate. Unless the policy is `ranked`, it stands in there for any rate, and with the joint
    estimator and tau_p = T. A policy's own `method` takes the place of the physics' or the `usual` one.
    """
    if method is not None:
        choice("closed form", method, ("uatf", "surrogate"))
    if ranked and physics.uatf and not physics.closed_form and physics.has_surrogate:
        # The bound of an MMSE filter takes draws, and a search fits a few of those, and not the bound.
        return replace(physics, method="surrogate")
    if physics.splits_by_rrh and not ranked:
        physics = Physics(power=physics.power, method=usual)
    elif physics.splits_by_rrh and not physics.closed_form:
        physics = replace(physics, method=usual)
    return replace(physics, method=method or physics.method).quick()


def uncorrelated(net: Network) -> Network:
    """The network as a model sees it that knows only gains."""
    return net if net.correlation is None else net.replace(correlation=None)


def total(objective: str, rates: np.ndarray) -> float:
    """One of `RATE_OBJECTIVES`, from K rates."""
    if objective == "sum_rate":
        # Rounding breaks the ties between relabelled assignments, so `tpa-v1` needs this order of summing.
        return float(rates.sum())
    return rate_objective(OBJECTIVES.index(objective), rates)


def improves(new: float, old: float) -> bool:
    """Whether a score has risen by more than rounding. A user's objective may be negative."""
    return new > old * (1 + copysign(1e-9, old))
