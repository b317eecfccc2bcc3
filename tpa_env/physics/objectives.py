"""One number for a plan."""

from typing import Any

from tpa_env.errors import choice
from tpa_env.network.network import Network
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.scorer import rates
from tpa_env.physics.settings import OBJECTIVES, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check_fits
from tpa_env.plan.rules import Rules


def weight(net: Network, rules: Rules, plan: Assignment) -> float:
    """The paper's objective: beta summed over the links, over its sum over G."""
    check_fits(net, plan)
    total = net.beta[rules.topology(net)].sum()
    return float(net.beta[plan.links].sum() / total) if total else 0.0


def score(
    net: Network, rules: Rules, plan: Assignment, objective: str = "fair_rate", **options: Any
) -> float:
    """One number for a plan. It is not checked against the `rules`: `check` does that.

    Args:
        objective: `fair_rate`, exp(mean(log(rate + 0.01))), `sum_rate` or `min_rate`, all in bit/s/Hz; or
            `weight`, the links' summed gain as a share of that of the topology G.
        options: Those of `rates`, such as `physics` and `seed`.
    """
    if choice("objective", objective, OBJECTIVES) == "weight":
        keywords = {key: value for key, value in options.items() if key not in ("physics", "seed", "threads")}
        physics_from(options.get("physics"), **keywords)  # unused, but a mistake in them still shows
        return weight(net, rules, plan)
    return rate_objective(OBJECTIVES.index(objective), rates(net, plan, **options))
