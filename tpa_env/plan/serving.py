"""A plan whose links are given, as by a method's own serving matrix. None of them is ever dropped."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tpa_env.errors import RuleViolation, TpaError, first
from tpa_env.network.network import Network, real_matrix
from tpa_env.plan.admission import pilot_numbers
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check
from tpa_env.plan.rules import Rules


def serving_plan(net: Network, pilot: ArrayLike, serving: ArrayLike) -> Assignment:
    """The plan with K pilot numbers and exactly the K x M `serving` links. A UE with none is silent."""
    numbers = pilot_numbers(pilot, net.ues)
    links = real_matrix("the serving matrix", serving, "UE by RRH")
    if links.shape != net.shape:
        advice = "; transpose it" if links.shape == net.shape[::-1] else ""
        raise TpaError(
            f"the serving matrix has shape {links.shape}, but the network is {net.shape}, UE by RRH{advice}"
        )
    if at := first((links != 0) & (links != 1)):
        raise TpaError(f"a serving matrix holds 0 and 1, but at {list(at)} it has {links[at]:g}")
    if at := first((links == 1) & (numbers < 0)[:, None]):
        raise TpaError(f"RRH {at[1]} serves UE {at[0]}, which has no pilot")
    return Assignment.from_links(np.where(links, numbers[:, None], -1))


def check_with_remedy(net: Network, rules: Rules, plan: Assignment) -> None:
    """As `check`, but the error names every rule that the plan breaks, and the flags that lift them."""
    lifts: dict[str, dict[str, Any]] = {
        "max_pilots": {"max_pilots": plan.pilots_used},
        "density": {"density": 1},
        "threshold_db": {"threshold_db": None, "density": 1},
        "kappa_u": {"kappa_u": None},
        "kappa": {"kappa": None},
        "induced": {"induced": False},
    }
    broken: list[str] = []
    changes: dict[str, Any] = {}
    while True:
        try:
            check(net, replace(rules, **changes), plan)
            break
        except RuleViolation as error:
            rule = str(error).partition(":")[0]
            if rule in ("density", "threshold_db") and (at := first(plan.links & (net.beta == 0))):
                raise RuleViolation(
                    f"{rule}: UE {at[0]} has no path to RRH {at[1]}, so no flag allows that link; remove it"
                ) from None
            if rule not in lifts:
                raise
            broken.append(str(error))
            changes |= lifts.pop(rule)
    if broken:
        flags = " ".join(_flag(name, value) for name, value in changes.items() if name != "threshold_db")
        if "threshold_db" in changes:
            flags += " in place of --threshold-db"
        keywords = ", ".join(f"{name}={value}" for name, value in changes.items())
        raise RuleViolation(
            f"{'; '.join(broken)}. To allow the plan as it is, pass {flags}, or give Rules {keywords}"
        )


def _flag(name: str, value: Any) -> str:
    return f"--no-{name}" if value is False else f"--{name.replace('_', '-')} {str(value).lower()}"
