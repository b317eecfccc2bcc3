"""What a task tells a policy, and what the policy then aims at."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from tpa_env.errors import name_of
from tpa_env.physics.settings import METHODS, OBJECTIVES, POWER_RULES, Physics
from tpa_env.policies.base import OWN_FUNCTION
from tpa_env.tasks.task import Task

_CHOICES = {"method": METHODS, "power": POWER_RULES, "objective": OBJECTIVES}


def offered(
    target: Callable[..., Any], known: dict[str, Any], options: dict[str, Any], task: Task
) -> dict[str, Any]:
    """The options that a task gives a policy's class or function, whose parameters are `known`.

    A class whose `objectives` or `methods` leave out the task's keeps its default.
    """
    physics = task.physics
    if "physics" in known and is_choice("power", options.get("power")):
        physics = replace(physics, power=options["power"])
    on_offer: dict[str, Any] = {"physics": physics, "power": physics.power_rule}
    if task.tells_policies:
        kind = OWN_FUNCTION if callable(task.objective) else task.objective
        if _lists(target, "objectives", kind):
            on_offer["objective"] = task.objective
        if _lists(target, "methods", physics.method):
            on_offer["method"] = physics.method
    taken = {key: value for key, value in on_offer.items() if key in known and _asks_for(target, key)}
    if task.tells_policies and "ranked" in known and getattr(target, "heeds_ranking", False):
        taken["ranked"] = True
    return taken


def aim_of(policy: Any) -> str | None:
    """The objective that a policy aims at, or a few words on what it seeks. None if it does not say."""
    aim = getattr(policy, "aim", None)
    if callable(aim) and not inspect.ismethod(aim):
        return own_name(aim)
    return aim if isinstance(aim, str) else None


def own_name(objective: Callable[..., Any]) -> str:
    """What results call a user's objective. It must not pass for one of ours."""
    name = name_of(objective)
    return f"own {name}" if name in OBJECTIVES else name


def is_choice(key: str, value: Any) -> bool:
    """Whether `value` is the name of a rate method, a power rule or an objective, as `key` says."""
    return isinstance(value, str) and value in _CHOICES.get(key, ())


def _lists(target: Callable[..., Any], attribute: str, name: str) -> bool:
    names = getattr(target, attribute, None)
    return names is None or name in names


def _asks_for(target: Callable[..., Any], key: str) -> bool:
    """Whether a parameter asks for the task's value of its name, and has no meaning of its own."""
    parameter = inspect.signature(target).parameters[key]
    if isinstance(target, partial) and key in target.keywords:
        return False
    if parameter.default is None or parameter.default is parameter.empty:
        is_function = "Callable" in str(parameter.annotation)
        is_number = re.search(r"\b(float|int|bool|ndarray)\b", str(parameter.annotation))
        return not is_number or (is_function and key == "objective")
    return isinstance(parameter.default, Physics) or is_choice(key, parameter.default)
