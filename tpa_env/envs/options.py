"""A static environment's keywords, checked and turned into values. `manual.py` explains them."""

from dataclasses import dataclass
from typing import Any

from tpa_env import limits, scenarios
from tpa_env.association.plans import link_rule
from tpa_env.envs.actions import Actions, UserActions
from tpa_env.envs.keywords import (
    RULE_KEYS,
    Viewer,
    read_physics,
    read_rules,
    read_source,
    read_viewer,
    without_task,
)
from tpa_env.envs.rewards import as_reward
from tpa_env.envs.rewards.base import Reward
from tpa_env.envs.versions import VERSIONS, Version
from tpa_env.errors import TpaError, flag, whole
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import NetworkSet, Source

_COMMON_NAMES = (
    *("task", "scenario", "gains", "split", "holdout", "rules", "physics", "reward", "dense", "forecast"),
    *("strict", "max_steps", "viewer", "render_mode", *PHYSICS_KEYS),
)


@dataclass(frozen=True)
class Options:
    actions: type[Actions]
    version: Version
    source: Source
    shape: tuple[int, int]
    """K and M. Where networks are padded, K is the most UEs of any."""
    split: str | None
    """None is the whole of a set that has no parts."""
    rules: Rules
    physics: Physics
    link_rule: Any
    """None if the actions choose the links."""
    one_pilot: bool
    serve_all: bool
    reward: Reward | None
    """None if the caller wants only the plan."""
    dense: bool
    forecast: bool
    observe: Any
    observe_rates: bool
    strict: bool
    max_steps: int | None
    viewer: Viewer | None
    repeats: int
    threads: int
    copy: bool


def uses_link_rule(actions: type[Actions], version: Version) -> bool:
    """Whether the actions choose only the senders, and a link rule gives the links."""
    return actions is UserActions and version.has_link_rules


def option_names(actions: type[Actions], number: int, batch: bool) -> tuple[str, ...]:
    """An id's options, but for a scenario's parameters and the keywords for reading `gains`."""
    version = VERSIONS[number]
    names = list(_COMMON_NAMES)
    if version.takes_keywords:
        names += RULE_KEYS
    names.append("observe" if version.fixed_keys is None else "observe_rates")
    names += ["association", "serve_all"] if uses_link_rule(actions, version) else ["one_pilot"]
    if batch and version.takes_repeats:
        names += ["repeats", "threads", "copy"]
    return tuple(names)


def read_options(actions: type[Actions], number: int, given: dict[str, Any], batch: bool) -> Options:
    """The options of the id with these `actions` and this version `number`, from the `given` keywords."""
    version = VERSIONS[number]
    given = without_task(given, uses_link_rule(actions, version))
    source = read_source(given, option_names(actions, number, batch), version.takes_keywords)
    if not version.takes_forecast and any(map(given.get, ("one_pilot", "forecast", "observe_rates"))):
        raise TpaError("one_pilot, forecast and observe_rates are options of the -v1 environments")
    rules = read_rules(source, given, version.takes_keywords)
    physics = read_physics(given)
    check_pilots(physics, rules.max_pilots)

    def switch(name: str, default: bool) -> bool:
        return flag(name, given.get(name, default))

    if uses_link_rule(actions, version):
        rule = link_rule(given.get("association", "strongest"))
        one_pilot = rule.one_pilot
        serve_all = switch("serve_all", True) and one_pilot
    else:
        rule = None
        one_pilot = switch("one_pilot", False)
        serve_all = False
    forecast = switch("forecast", False)
    observe_rates = given.get("observe_rates")
    max_steps = given.get("max_steps")
    return Options(
        actions=actions,
        version=version,
        source=source,
        shape=_padded_shape(source) if version.pads_networks else source.shape,
        split=scenarios.chosen_split(source, given.get("split"), "train"),
        rules=rules,
        physics=physics,
        link_rule=rule,
        one_pilot=one_pilot,
        serve_all=serve_all,
        reward=as_reward(given.get("reward", "fair_rate")),
        dense=switch("dense", version.dense or forecast),
        forecast=forecast,
        observe=given.get("observe"),
        observe_rates=version.observes_rates
        if observe_rates is None
        else flag("observe_rates", observe_rates),
        strict=switch("strict", False),
        max_steps=None if max_steps is None else whole("max_steps", max_steps, 1, 2**62),
        viewer=read_viewer(given),
        repeats=whole("repeats", given.get("repeats", 1)),
        threads=whole("threads", given.get("threads", 1), 1, limits.WORKERS),
        copy=switch("copy", True),
    )


def _padded_shape(source: Source) -> tuple[int, int]:
    if not isinstance(source, NetworkSet):
        return source.shape
    rrhs = sorted({net.rrhs for net in source})
    if len(rrhs) > 1:
        raise TpaError(
            f"networks may differ in their UEs, but {source.name} has {rrhs[0]} and {rrhs[-1]} RRHs"
        )
    return max(net.ues for net in source), rrhs[0]
