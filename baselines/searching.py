"""What the policies that look at rates share: which physics they search under, and how they rate a plan."""

from dataclasses import replace

import numpy as np

from tpa_env import Network, Physics, TpaError
from tpa_env.extend import OBJECTIVES, choice, rate_objective

RATE_OBJECTIVES = tuple(name for name in OBJECTIVES if name.endswith("_rate"))


def checked(physics: Physics | None, power: str | None = None) -> Physics:
    """A policy's option `physics`, with None for the default. Its own option `power` overrides that."""
    if physics is not None and not isinstance(physics, Physics):
        raise TpaError(f"physics must be a tpa_env.Physics, not {type(physics).__name__}")
    physics = physics or Physics()
    return physics if power is None else replace(physics, power=power)


def search_physics(physics: Physics | None, power: str | None, method: str | None, usual: str) -> Physics:
    """What to search under, for plans that `physics` will score.

    That is `physics.quick()`, except in the paper's physics, where it is the policy's `usual` closed form,
    with the joint estimator and tau_p = T. A policy's own `power` and `method` override either.
    """
    physics = checked(physics, power)
    if physics.splits_by_rrh:
        physics = Physics(power=physics.power, method=usual)
    if method is not None:
        physics = replace(physics, method=choice("closed form", method, ("uatf", "surrogate")))
    return physics.quick()


def uncorrelated(net: Network) -> Network:
    """The network as a model sees it that knows only gains."""
    return net if net.correlation is None else net.replace(correlation=None)


def total(objective: str, rates: np.ndarray) -> float:
    """One of `RATE_OBJECTIVES`, from K rates."""
    if objective == "sum_rate":
        # Rounding breaks the ties between relabelled assignments, so `tpa-v1` needs this order of summing.
        return float(rates.sum())
    return rate_objective(OBJECTIVES.index(objective), rates)
