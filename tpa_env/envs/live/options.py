"""The live environment's keywords, checked and turned into values."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tpa_env import scenarios
from tpa_env.association.plans import Association, link_rule
from tpa_env.envs import options as static
from tpa_env.envs.rewards import as_reward
from tpa_env.envs.rewards.base import Reward
from tpa_env.errors import TpaError, number, whole
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import NetworkSet, Scenario, Source
from tpa_env.traces.base import Traces
from tpa_env.traces.moving import Movement, Moving
from tpa_env.traces.recorded import Recorded

HORIZON, PRICE = 100, 0.1
MOVEMENT_KEYS = tuple(field.name for field in fields(Movement))
LIVE_KEYS = ("horizon", *MOVEMENT_KEYS, "price", "association", "reward")
_NAMES = (
    *("scenario", "gains", "split", "holdout", "rules", "physics", "observe", "viewer", "render_mode"),
    *LIVE_KEYS,
    *static.RULE_KEYS,
    *PHYSICS_KEYS,
)


@dataclass(frozen=True)
class LiveOptions:
    traces: Traces
    movement: Movement
    price: float
    rules: Rules
    physics: Physics
    association: Association
    reward: Reward
    observe: Any
    viewer: Any


def read_options(given: dict[str, Any]) -> LiveOptions:
    source, get = static.read_source(given, _NAMES, 2), given.get
    rules, physics = static.read_rules(source, given, 2), static.read_physics(given)
    check_pilots(physics, rules.max_pilots)
    association, reward = get("association", "strongest"), as_reward(get("reward", "fair_rate"))
    link_rule(association)
    price = number("price", get("price", PRICE), 0, 1)
    if price and not reward.needs_rates:
        raise TpaError("the price is a share of the rates, which this reward does not look at; give price=0")
    moves = {key: given[key] for key in MOVEMENT_KEYS if key in given}
    if isinstance(source, NetworkSet):
        if unused := [key for key in moves if key != "step_s"]:
            raise TpaError(
                f"{unused[0]} moves a scenario's UEs; in {source.name}, the gains say who is where"
            )
        moves |= {"stay_s": None}
    movement, viewer = Movement(**moves), static.read_viewer(given)
    traces = _traces(source, get("split"), movement, get("horizon"))
    return LiveOptions(traces, movement, price, rules, physics, association, reward, get("observe"), viewer)


def _traces(source: Source, split: Any, movement: Movement, horizon: Any) -> Traces:
    split = scenarios.chosen_split(source, split, "train")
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
