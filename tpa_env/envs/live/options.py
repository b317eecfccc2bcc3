"""The live environment's keywords, checked and turned into values."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tpa_env import scenarios
from tpa_env.association.plans import Association, link_rule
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
from tpa_env.envs.signature import Signature, signature
from tpa_env.errors import TpaError, number, whole
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import NetworkSet, Scenario, Source
from tpa_env.traces.base import Traces
from tpa_env.traces.moving import Movement, Moving
from tpa_env.traces.recorded import Recorded

HORIZON = 100
PRICE = 0.1
MOVEMENT_KEYS = tuple(field.name for field in fields(Movement))
LIVE_KEYS = ("horizon", *MOVEMENT_KEYS, "price", "association", "reward")
_NAMES = (
    *(
        "task",
        "scenario",
        "gains",
        "split",
        "holdout",
        "rules",
        "physics",
        "observe",
        "viewer",
        "render_mode",
    ),
    *LIVE_KEYS,
    *RULE_KEYS,
    *PHYSICS_KEYS,
)


@dataclass(frozen=True)
class LiveOptions:
    source: Source
    split: str | None
    traces: Traces
    movement: Movement
    price: float
    rules: Rules
    physics: Physics
    association: Association
    reward: Reward
    objective: Any
    observe: Any
    viewer: Viewer | None


def read_options(given: dict[str, Any]) -> LiveOptions:
    has_task = given.get("task") is not None
    given = without_task(given, has_link_rule=True)
    source = read_source(given, _NAMES)
    rules = read_rules(source, given)
    physics = read_physics(given)
    check_pilots(physics, rules.max_pilots)
    association = given.get("association", "strongest")
    link_rule(association)  # which refuses an unknown one
    reward = as_reward(given.get("reward", "fair_rate"))
    usual_price = 0 if has_task and not reward.needs_rates else PRICE
    price = number("price", given.get("price", usual_price), 0, 1)
    if price and not reward.needs_rates:
        raise TpaError("the price is a share of the rates, which this reward does not look at; give price=0")
    movement = _movement(source, given)
    split = scenarios.chosen_split(source, given.get("split"), "train")
    return LiveOptions(
        source=source,
        split=split,
        traces=_traces(source, split, movement, given.get("horizon")),
        movement=movement,
        price=price,
        rules=rules,
        physics=physics,
        association=association,
        reward=reward,
        objective=given.get("reward"),
        observe=given.get("observe"),
        viewer=read_viewer(given),
    )


def live_signature(options: LiveOptions) -> Signature:
    """A snapshot holds only one frame of its trace, so the rest must come from the same source."""
    source = options.source
    return signature(
        scenario=(source.networks, source.parts) if isinstance(source, NetworkSet) else source,
        split=options.split,
        horizon=options.traces.horizon,
        **vars(options.movement),
        price=options.price,
        rules=options.rules,
        physics=options.physics,
        association=options.association,
        reward=options.reward,
    )


def _movement(source: Source, given: dict[str, Any]) -> Movement:
    keywords = {key: given[key] for key in MOVEMENT_KEYS if key in given}
    if not isinstance(source, NetworkSet):
        return Movement(**keywords)
    for key in keywords:
        if key != "step_s":
            raise TpaError(f"{key} moves a scenario's UEs; in {source.name}, the gains say who is where")
    return Movement(**keywords, stay_s=None)


def _traces(source: Source, split: Any, movement: Movement, horizon: Any) -> Traces:
    if isinstance(source, Scenario):
        return Moving(source, split, movement, whole("horizon", HORIZON if horizon is None else horizon))
    if not isinstance(source, NetworkSet):
        raise TpaError(
            f"{source.name} has positions, but no area to move in; give a scenario, or a stack of gains"
        )
    if split is None:
        return Recorded(source.networks, source.name, horizon)
    if (np.diff(source.parts[split]) != 1).any():
        raise TpaError(f"{source.name} repeats earlier steps, so its {split} part is not one stretch of time")
    return Recorded(source.part(split).networks, f"the {split} part of {source.name}", horizon)
