"""One number for a plan."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env import user_code
from tpa_env.errors import TpaError, choice
from tpa_env.network.network import Network
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.own_objective import OwnObjective
from tpa_env.physics.scorer import rates
from tpa_env.physics.settings import OBJECTIVES, PHYSICS_KEYS, check_keywords, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check_fits
from tpa_env.plan.rules import Rules

Objective = str | Callable[..., Any]
LINK_VALUES: dict[str, Callable[[Network], np.ndarray]] = {
    "weight": lambda net: net.beta,
    "coverage": lambda net: np.ones(net.shape),
}
"""What each link counts for: its gain in the paper's Section V, and 1 in its Section III."""
_OPTIONS = tuple(inspect.signature(rates).parameters)[2:]


def as_objective(value: Any) -> Objective:
    """One of the objectives' names, or a user's function, which `file.py:name` may stand for."""
    if isinstance(value, str) and value.endswith(".py"):
        raise TpaError(f"name the objective's function too: {value}:my_objective")
    if isinstance(value, str) and user_code.names_code(value):
        function = user_code.find(value, user_code.import_for_workers)
        if not callable(function):
            raise TpaError(f"{value} is not an objective: it must be a function")
        value = function
    if not callable(value):
        return choice("objective", value, OBJECTIVES)
    OwnObjective(value)  # which refuses parameters that it cannot fill
    return value


def link_share(net: Network, rules: Rules, plan: Assignment, objective: str) -> float:
    """`weight` or `coverage`: the values of the plan's links, over those of the topology G."""
    check_fits(net, plan)
    values = LINK_VALUES[objective](net)
    total = values[rules.topology(net)].sum()
    return float(values[plan.links].sum() / total) if total else 0.0


def score(
    net: Network, rules: Rules, plan: Assignment, objective: Objective = "fair_rate", **options: Any
) -> float:
    """A plan's score under an objective. To see whether the plan obeys the `rules`, call `check`.

    Args:
        objective: `fair_rate`, exp(mean(log(rate + 0.01))), `sum_rate` or `min_rate`, all in bit/s/Hz;
            `coverage`, the share of the topology G's links that the plan has; `weight`, their share of
            G's summed gain; or a function of `(rates)`, `(rates, plan)` or `(rates, plan, net)`.
        options: Those of `rates`, such as `physics` and `seed`.
    """
    if callable(objective):
        check_keywords("score", options, _OPTIONS)
        return OwnObjective(objective)(net, rules, plan, rates(net, plan, **options))
    if choice("objective", objective, OBJECTIVES) in LINK_VALUES:
        check_keywords("score", options, dict.fromkeys(_OPTIONS + PHYSICS_KEYS))
        keywords = {key: value for key, value in options.items() if key not in ("physics", "seed", "threads")}
        physics_from(options.get("physics"), **keywords)  # unused, but a mistake in them still shows
        return link_share(net, rules, plan, objective)
    check_keywords("score", options, _OPTIONS)
    return rate_objective(OBJECTIVES.index(objective), rates(net, plan, **options))
