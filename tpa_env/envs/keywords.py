"""The keywords that every environment takes: its networks, its rules, its physics and its viewer.

`given` is all of an environment's keywords. `takes_keywords` is that field of its `Version`.
"""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from tpa_env import scenarios
from tpa_env.errors import TpaError, UnknownOption, choice
from tpa_env.files.exports.reader import ExportedSet
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import RADIO_FIELDS, Scenario, Source
from tpa_env.tasks import tracks

Viewer = Callable[[Network, Assignment], np.ndarray]

RULE_KEYS = tuple(field.name for field in fields(Rules))
_DEFAULT_DRAWS = 200  # for the keyword `method`

# What to say about an option that only another environment has.
_ELSEWHERE = {
    **dict.fromkeys(
        ("repeats", "threads", "copy"), "it is an option of a -v2 batch or a live one, from make_vec"
    ),
    **dict.fromkeys(("association", "serve_all"), "it is an option of TPA-User-v2"),
    **dict.fromkeys(("observe", *RULE_KEYS), "it is an option of the -v2 environments"),
    "one_pilot": "in TPA-User-v2, association decides how many pilots a UE may send",
    "observe_rates": "in the -v2 environments, name 'rates' in observe",
}


def without_task(given: dict[str, Any], has_link_rule: bool) -> dict[str, Any]:
    """`given`, with the keywords that its `task` stands for in place of that."""
    others = {key: value for key, value in given.items() if key != "task"}
    if given.get("task") is None:
        return others
    task = tracks.task(given["task"])
    split = others.pop("split", None) or "train"
    if split == "benchmark":
        raise TpaError(f"an environment never plays the benchmark networks of {task}; use tpa_env.benchmark")
    # Training pays the quick rate, unless the task's own is asked for by name.
    quick = task.physics.quick()
    asked = {key: others[key] for key in ("physics", "method", "realizations") if others.get(key) is not None}
    quick_values = {"physics": quick, "method": quick.method, "realizations": quick.realizations}
    is_quick = all(value == quick_values[key] for key, value in asked.items())
    if is_quick:
        others = {key: value for key, value in others.items() if key not in asked}
    spelled = {
        "scenario": task.source(split),
        "split": split,
        "rules": task.rules,
        "physics": quick if is_quick else task.physics,
        "reward": task.objective,
    }
    if has_link_rule:
        spelled["association"] = task.association
    return spelled | task.open_options(others)


def read_source(given: dict[str, Any], names: tuple[str, ...], takes_keywords: bool = True) -> Source:
    """Keywords other than the options `names` change the scenario, or say how to read the gains."""
    if given.get("gains") is None:
        return _read_scenario(given, names, takes_keywords)
    return _read_gains(given, names, takes_keywords)


def _read_scenario(given: dict[str, Any], names: tuple[str, ...], takes_keywords: bool) -> Source:
    scenario = given.get("scenario")
    source = scenarios.as_source("paper" if scenario is None else scenario, given.get("holdout"))
    changes = {key: value for key, value in given.items() if key not in names}
    if not (takes_keywords and isinstance(source, Scenario)):
        _refuse_unknown(changes, names, takes_keywords)
        return source
    parameters = scenarios.parameters(changes.get("propagation", source.propagation))
    _refuse_unknown(changes, (*names, *parameters), takes_keywords)
    return scenarios.changed(source, changes) if changes else source


def _read_gains(given: dict[str, Any], names: tuple[str, ...], takes_keywords: bool) -> Source:
    if given.get("scenario") is not None:
        raise TpaError("give scenario or gains, not both")
    if isinstance(given["gains"], np.ndarray):
        raise TpaError(
            "gains is a path; for a stack in memory, give scenario=[Network(beta) for beta in stack]"
        )
    from tpa_env.files.gains.networks import load_networks

    known = list(names)
    if takes_keywords:
        known += [*inspect.getfullargspec(load_networks).kwonlyargs, *RADIO_FIELDS]
    reading = {key: value for key, value in given.items() if key not in names}
    _refuse_unknown(reading, tuple(dict.fromkeys(known)), takes_keywords)
    radio = {key: reading.pop(key) for key in RADIO_FIELDS if key in reading}
    if radio:
        if "radio" in reading:
            raise TpaError(f"give radio or {', '.join(radio)}, not both")
        reading["radio"] = Radio(**radio)
    return load_networks(given["gains"], holdout=given.get("holdout"), **reading)


def _refuse_unknown(keys: Collection[str], known: tuple[str, ...], takes_keywords: bool) -> None:
    for key in keys:
        try:
            choice("option", key, known)
        except TpaError as error:
            cause = _ELSEWHERE.get(key, str(error))
            if takes_keywords and key in scenarios.parameters(None):
                cause = "it changes a scenario, and your own networks stay as they are"
            # TorchRL tries some keywords, and drops them only after Python's own words.
            raise UnknownOption(f"got an unexpected keyword argument {key!r}: {cause}") from None


def read_rules(source: Source, given: dict[str, Any], takes_keywords: bool = True) -> Rules:
    """`rules` as given, or else the source's, with the changes that the keywords spell out."""
    rules = given.get("rules")
    changes = {key: given[key] for key in RULE_KEYS if key in given}
    if rules is not None and changes:
        raise TpaError(f"give rules or {', '.join(changes)}, not both: Rules takes that option too")
    if isinstance(rules, Mapping):
        return Rules(**{choice("rule", key, RULE_KEYS): value for key, value in rules.items()})
    if isinstance(rules, Rules):
        return rules
    if rules is not None:
        raise TpaError(f"rules must be a tpa_env.Rules, not {type(rules).__name__}")

    if changes.get("threshold_db") is not None:  # either one replaces the scenario's way to choose G
        changes.setdefault("density", None)
    elif changes.get("density") is not None:
        changes["threshold_db"] = None
    if takes_keywords and not changes and not isinstance(source, Scenario | ExportedSet):
        warnings.warn(
            f"your own networks carry no rules, so the environment takes {source.rules}; "
            "to choose them, give rules= or a keyword such as max_pilots=",
            stacklevel=1,
        )
    return replace(source.rules, **changes)


def read_physics(given: dict[str, Any]) -> Physics:
    """`physics` as given, or else what the keywords spell out: without a `method`, its quick form."""
    physics = given.get("physics")
    keywords = {key: given[key] for key in PHYSICS_KEYS if key in given}
    if isinstance(physics, Mapping):
        physics = physics_from(None, **physics)
    if physics is not None:
        return physics_from(physics, **keywords)

    physics = physics_from(None, **keywords)
    has_draws = keywords.get("realizations") is not None
    if not has_draws:
        physics = replace(physics, realizations=_DEFAULT_DRAWS)
    if keywords.get("method") is not None:
        return physics

    quick = physics.quick()
    if has_draws:
        quick = replace(quick, realizations=physics.realizations)
    if not quick.closed_form:
        warnings.warn(
            f"{quick.direction} {quick.processing} has no surrogate, so the environment takes the ergodic "
            f"rate on {quick.realizations} draws of the fading, which are fixed for each episode",
            stacklevel=1,
        )
    return quick


def read_viewer(given: dict[str, Any]) -> Viewer | None:
    viewer = given.get("viewer")
    if viewer is not None and not callable(viewer):
        raise TpaError(f"viewer must be a function of a network and a plan, not {viewer!r}")
    return viewer
