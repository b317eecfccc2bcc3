"""Trained runs as policies."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from agents.extra import require_extra
from agents.features.view import Problem
from agents.networks.planner.base import Planner
from agents.runs.config import SHIPPED, Config, rl_run
from agents.runs.history import recorded
from agents.runs.validation import legal_plan
from agents.threads import one_thread
from tpa_env import (
    Assignment,
    Network,
    Physics,
    Policy,
    Rules,
    Scorer,
    TpaError,
    associate,
    make_policy,
    score,
)
from tpa_env.extend import LINK_RULES, OBJECTIVES, TrainedOn, choice, rate_objective, user_path, whole


class TrainedRun(Policy):
    """The agent in a run's folder. By default it makes its likeliest choices once, and tries no other plan.

    Args:
        power: The power rule that the agent plans for, in place of that of `physics`.
        samples: Above 1, it also samples plans, and keeps the best of them all under `physics.quick()`.
        pilots: A policy whose pilots to keep, so that the agent only chooses the links.
        physics: What its plans will be scored under. By default, its first track's.
        association: A link rule of `tpa_env.associate`, in place of the agent's own way to choose links.
    """

    largest = (1000, 2500)

    def __init__(
        self,
        folder: str | PathLike[str],
        power: str | None = None,
        samples: int = 1,
        pilots: str | None = None,
        physics: Physics | None = None,
        association: str | None = None,
    ) -> None:
        self.config = Config.load(folder := user_path(folder))
        self._relinks = association
        if association is not None:
            choice("association", association, LINK_RULES)
            if self.config.association is not None:  # it plays under the rule
                self.config, self._relinks = replace(self.config, association=association), None
        if not isinstance(physics, Physics | None):
            raise TpaError(f"physics must be a tpa_env.Physics, not {type(physics).__name__}")
        self.physics = physics or self.config.tracks[0].physics
        if power is not None:
            self.physics = replace(self.physics, power=power)
        self.power = self.physics.power_rule
        self.samples = whole("samples", samples, 1, 10_000)
        self._pilots = None if pilots is None else make_policy(pilots, physics=physics)
        require_extra()
        from agents.runs.weights import load_model  # which needs the extra

        self.model: Any = load_model(folder, self.config)
        if pilots is not None and not isinstance(self.model, Planner):
            raise TpaError(
                "the option pilots needs a probe or reinforce agent: others have no separate links"
            )

    @property
    def trained_on(self) -> TrainedOn:
        """The user's networks that this run, or the one that gives it its pilots, has learned from."""
        return recorded(self.config) | TrainedOn.by(self._pilots)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        problem = Problem(net, rules, self.physics)
        imposed = [] if self._pilots is None else [self._imposed(problem, rng)]
        with one_thread():
            streams = [None] + [rng] * (self.samples - 1)
            plans = [self.model.plan(problem, stream, *imposed) for stream in streams]
        if self._relinks is not None:
            plans = [
                associate(net, rules, plan.pilots, self._relinks, physics=self.physics) for plan in plans
            ]
        if len(plans) == 1:
            return plans[0]
        if not self.config.objective.endswith("_rate"):
            return max(plans, key=lambda plan: score(net, rules, plan, self.config.objective))
        scorer = Scorer(net, physics=replace(self.physics, method="ergodic").quick())
        objective = OBJECTIVES.index(self.config.objective)
        return max(plans, key=lambda plan: rate_objective(objective, scorer.rates(plan)))

    def _imposed(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        plan = legal_plan("the option pilots", self._pilots, problem, int(rng.integers(2**31)))
        if np.count_nonzero(plan.pilots, axis=1).max() > 1:
            raise TpaError("the option pilots needs a policy that gives each UE one pilot")
        return Assignment.from_links(plan.link_pilot).link_pilot.max(axis=1)  # numbered without gaps


class AgentRl(TrainedRun):
    """The agent that learned by playing `TPA-User-v2`, from random weights. A solve is one greedy pass.

    Args:
        objective: `fair_rate`, `coverage` or `weight`. The last two have weights of their own, and
            `fair_rate` has one set for each direction of `physics`.
        physics: What its plans will be scored under.
        association: The link rule. By default `strongest` for `fair_rate`, and else `induced`.
        samples: Above 1, it also samples plans, and keeps the best of them all under `physics.quick()`.
    """

    def __init__(
        self,
        objective: str = "fair_rate",
        *,
        physics: Physics | None = None,
        association: str | None = None,
        samples: int = 1,
    ) -> None:
        choice("objective of agent-rl", objective, ("fair_rate", "coverage", "weight"))
        folder = SHIPPED / rl_run(objective, isinstance(physics, Physics) and physics.uplink)
        super().__init__(folder, samples=samples, physics=physics, association=association)


class _Shipped(TrainedRun):
    name: str

    def __init__(
        self,
        power: str | None = None,
        samples: int = 1,
        pilots: str | None = None,
        physics: Physics | None = None,
        association: str | None = None,
    ) -> None:
        super().__init__(SHIPPED / self.name, power, samples, pilots, physics, association)


class Agent(_Shipped):
    """The shipped agent for `fair_rate` under any physics."""

    name = "agent"


class AgentFair(_Shipped):
    """A shipped agent for `fair_rate` under downlink `mr` and a fixed power rule."""

    name = "agent-fair"


class AgentSum(_Shipped):
    """A shipped agent for `sum_rate` under downlink `mr` and a fixed power rule. It leaves UEs unserved."""

    name = "agent-sum"


class AgentPpo(_Shipped):
    """A small agent for `fair_rate`, which learned only by stepping `TPA-User-v1` with MaskablePPO."""

    name = "agent-ppo"
