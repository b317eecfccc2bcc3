"""An environment's keywords, checked and turned into values. `manual.py` explains them."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from tpa_env import limits, scenarios
from tpa_env.association.plans import link_rule
from tpa_env.envs.games.base import USER
from tpa_env.envs.rewards import as_reward
from tpa_env.envs.rewards.base import Reward
from tpa_env.errors import TpaError, UnknownOption, choice, flag, whole
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import RADIO_FIELDS, NetworkSet, Scenario, Source

_DEFAULT_DRAWS = 200  # for the keyword `method`
RULE_KEYS = tuple(field.name for field in fields(Rules))
_COMMON = (
    "scenario",
    "gains",
    "split",
    "holdout",
    "rules",
    "physics",
    "reward",
    "dense",
    "forecast",
    "strict",
    "max_steps",
)


def option_names(grain: int, version: int, batch: bool) -> tuple[str, ...]:
    """All but a scenario's parameters, and the keywords for reading `gains`."""
    names = (*_COMMON, "viewer", "render_mode", *PHYSICS_KEYS)
    if version < 2:
        return *names, "one_pilot", "observe_rates"
    game = ("association", "serve_all") if grain == USER else ("one_pilot",)
    return *names, *RULE_KEYS, "observe", *game, *(("repeats", "threads", "copy") if batch else ())


@dataclass(frozen=True)
class Options:
    version: int
    source: Source
    shape: tuple[int, int]
    """K and M. From version 2 on, K is the most UEs of any network."""
    split: str | None
    """None is the whole of a set that has no parts."""
    rules: Rules
    physics: Physics
    link_rule: Any
    """None if the actions choose the links."""
    one_pilot: bool
    serve_all: bool
    reward: Reward
    dense: bool
    forecast: bool
    observe: Any
    observe_rates: bool
    strict: bool
    max_steps: int | None
    viewer: Callable[[Network, Assignment], np.ndarray] | None
    repeats: int
    threads: int
    copy: bool


def read_options(grain: int, version: int, batch: bool, given: dict[str, Any]) -> Options:
    names, get = option_names(grain, version, batch), given.get
    source = read_source(given, names, version)
    if version == 0 and (get("one_pilot") or get("forecast") or get("observe_rates")):
        raise TpaError("one_pilot, forecast and observe_rates are options of the -v1 environments")
    rules, physics = read_rules(source, given, version), read_physics(given)
    check_pilots(physics, rules.max_pilots)
    rule = link_rule(get("association", "strongest")) if "association" in names else None
    forecast, rates = flag("forecast", get("forecast", False)), get("observe_rates")
    return Options(
        version=version,
        source=source,
        shape=_padded_shape(source) if version >= 2 else source.shape,
        split=scenarios.chosen_split(source, get("split"), "train"),
        rules=rules,
        physics=physics,
        link_rule=rule,
        one_pilot=rule.one_pilot if rule else flag("one_pilot", get("one_pilot", False)),
        serve_all=flag("serve_all", get("serve_all", True)) and rule is not None and rule.one_pilot,
        reward=as_reward(get("reward", "fair_rate")),
        dense=flag("dense", get("dense", version < 2 or forecast)),
        forecast=forecast,
        observe=get("observe"),
        observe_rates=version == 1 if rates is None else flag("observe_rates", rates),
        strict=flag("strict", get("strict", False)),
        max_steps=None if get("max_steps") is None else whole("max_steps", given["max_steps"], 1, 2**62),
        viewer=read_viewer(given),
        repeats=whole("repeats", get("repeats", 1)),
        threads=whole("threads", get("threads", 1), 1, limits.WORKERS),
        copy=flag("copy", get("copy", True)),
    )


def read_source(given: dict[str, Any], names: tuple[str, ...], version: int) -> Source:
    """Keywords other than `names` change the scenario, or say how to read the gains."""
    scenario, gains = given.get("scenario"), given.get("gains")
    others = {key: value for key, value in given.items() if key not in names}
    if gains is None:
        source = scenarios.as_source("paper" if scenario is None else scenario, given.get("holdout"))
        changes = version >= 2 and isinstance(source, Scenario)
        tunable = scenarios.parameters(others.get("propagation", source.propagation)) if changes else ()  # type: ignore[union-attr]
        _refuse_unknown(others, (*names, *tunable), version)
        return scenarios.changed(source, others) if others else source  # type: ignore[arg-type]
    if scenario is not None:
        raise TpaError("give scenario or gains, not both")
    if isinstance(gains, np.ndarray):
        raise TpaError(
            "gains is a path; for a stack in memory, give scenario=[Network(beta) for beta in stack]"
        )
    from tpa_env.files.gains.networks import load_networks

    reading = (*inspect.getfullargspec(load_networks).kwonlyargs, *RADIO_FIELDS) if version >= 2 else ()
    _refuse_unknown(others, tuple(dict.fromkeys((*names, *reading))), version)
    if radio := {key: others.pop(key) for key in RADIO_FIELDS if key in others}:
        if "radio" in others:
            raise TpaError(f"give radio or {', '.join(radio)}, not both")
        others["radio"] = Radio(**radio)
    return load_networks(gains, holdout=given.get("holdout"), **others)


_ELSEWHERE = {
    **dict.fromkeys(
        ("repeats", "threads", "copy"), "it is an option of a -v2 batch or a live one, from make_vec"
    ),
    **dict.fromkeys(("association", "serve_all"), "it is an option of TPA-User-v2"),
    **dict.fromkeys(("observe", *RULE_KEYS), "it is an option of the -v2 environments"),
    "one_pilot": "in TPA-User-v2, association decides how many pilots a UE may send",
    "observe_rates": "in the -v2 environments, name 'rates' in observe",
}


def _refuse_unknown(keys: Collection[str], known: tuple[str, ...], version: int) -> None:
    for key in keys:
        try:
            choice("option", key, known)
        except TpaError as error:
            cause = _ELSEWHERE.get(key, str(error))
            if key in scenarios.parameters(None) and version >= 2:
                cause = "it changes a scenario, and your own networks stay as they are"
            # TorchRL tries some keywords, and drops them only after Python's own words.
            raise UnknownOption(f"got an unexpected keyword argument {key!r}: {cause}") from None


def _padded_shape(source: Source) -> tuple[int, int]:
    if not isinstance(source, NetworkSet):
        return source.shape
    rrhs = sorted({net.rrhs for net in source})
    if len(rrhs) > 1:
        raise TpaError(
            f"networks may differ in their UEs, but {source.name} has {rrhs[0]} and {rrhs[-1]} RRHs"
        )
    return max(net.ues for net in source), rrhs[0]


def read_rules(source: Source, given: dict[str, Any], version: int) -> Rules:
    rules, keywords = given.get("rules"), {key: given[key] for key in RULE_KEYS if key in given}
    if rules is not None and keywords:
        raise TpaError(f"give rules or {', '.join(keywords)}, not both: Rules takes that option too")
    if isinstance(rules, Mapping):
        rules = Rules(**{choice("rule", key, RULE_KEYS): value for key, value in rules.items()})
    if rules is not None:
        if not isinstance(rules, Rules):
            raise TpaError(f"rules must be a tpa_env.Rules, not {type(rules).__name__}")
        return rules
    if keywords.get("threshold_db") is not None:  # either one replaces the scenario's way to choose G
        keywords.setdefault("density", None)
    elif keywords.get("density") is not None:
        keywords["threshold_db"] = None
    if version >= 2 and not keywords and not isinstance(source, Scenario):
        warnings.warn(
            f"your own networks carry no rules, so the environment takes {source.rules}; "
            "to choose them, give rules= or a keyword such as max_pilots=",
            stacklevel=1,
        )
    return replace(source.rules, **keywords)


def read_physics(given: dict[str, Any]) -> Physics:
    """`physics` as given, or else what the keywords spell out: without a `method`, its quick form."""
    physics, keywords = given.get("physics"), {key: given[key] for key in PHYSICS_KEYS if key in given}
    chosen = physics_from(
        physics_from(None, **physics) if isinstance(physics, Mapping) else physics, **keywords
    )
    if physics is not None:
        return chosen
    draws_given = keywords.get("realizations") is not None
    if not draws_given:
        chosen = replace(chosen, realizations=_DEFAULT_DRAWS)
    if keywords.get("method") is not None:
        return chosen
    quick = replace(chosen.quick(), realizations=chosen.realizations) if draws_given else chosen.quick()
    if not quick.closed_form:
        warnings.warn(
            f"{quick.direction} {quick.processing} has no surrogate, so the environment takes the ergodic "
            f"rate on {quick.realizations} draws of the fading, which are fixed for each episode",
            stacklevel=1,
        )
    return quick


def read_viewer(given: dict[str, Any]) -> Any:
    if (viewer := given.get("viewer")) is not None and not callable(viewer):
        raise TpaError(f"viewer must be a function of a network and a plan, not {viewer!r}")
    return viewer
