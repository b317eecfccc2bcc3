"""A static run as a policy."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from agents.core.config import Config
from agents.core.extra import require_extra
from agents.core.history import recorded
from agents.core.interfaces import Problem
from agents.core.other_policies import legal_plan
from agents.core.shipped import SHIPPED
from agents.core.threads import one_thread
from agents.recipes import LINK_OBJECTIVES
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
        method: `uatf` or `surrogate`, the rate by which the best sample is chosen.
    """

    largest = (1000, 2500)
    methods: tuple[str, ...] = ("uatf", "surrogate")

    def __init__(
        self,
        folder: str | PathLike[str],
        power: str | None = None,
        samples: int = 1,
        pilots: str | None = None,
        physics: Physics | None = None,
        association: str | None = None,
        method: str | None = None,
    ) -> None:
        folder = user_path(folder)
        self.config = Config.load(folder)
        if self.config.live:
            raise TpaError(f"{folder} is a run on the live network: use tpa live, or make_live_policy")
        self._replaces_links_by = None
        if association is not None:
            choice("association", association, LINK_RULES)
            if self.config.association is None:  # the model chooses links of its own
                self._replaces_links_by = association
            else:
                self.config = replace(self.config, association=association)
        if not isinstance(physics, Physics | None):
            raise TpaError(f"physics must be a tpa_env.Physics, not {type(physics).__name__}")
        self.physics = physics or self.config.tracks[0].physics
        if power is not None:
            self.physics = replace(self.physics, power=power)
        self.power = self.physics.power_rule
        self.aim = self.config.objective
        self._method = "ergodic" if method is None else choice("closed form", method, self.methods)
        self.samples = whole("samples", samples, 1, 10_000)
        self._pilot_policy = None if pilots is None else make_policy(pilots, physics=physics)
        require_extra()
        from agents.core.weights import load_model  # which needs the extra

        self.model: Any = load_model(folder, self.config)
        if pilots is not None and not hasattr(self.model, "plan_links"):
            raise TpaError(
                "the option pilots needs a probe or reinforce agent: others have no separate links"
            )

    @property
    def trained_on(self) -> TrainedOn:
        """The user's networks that this run, or the one that gives it its pilots, has learned from."""
        return recorded(self.config) | TrainedOn.by(self._pilot_policy)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        problem = Problem(net, rules, self.physics)
        rngs = [None] + [rng] * (self.samples - 1)  # without one, the model makes its likeliest choices
        pilot = None if self._pilot_policy is None else self._borrowed_pilots(problem, rng)
        with one_thread():
            if pilot is None:
                plans = [self.model.plan(problem, each) for each in rngs]
            else:
                plans = [self.model.plan_links(problem, pilot)]  # in which nothing is sampled
        link_rule = self._replaces_links_by
        if link_rule is not None:
            plans = [associate(net, rules, plan.pilots, link_rule, physics=self.physics) for plan in plans]
        return plans[0] if len(plans) == 1 else self._best(problem, plans)

    def _best(self, problem: Problem, plans: list[Assignment]) -> Assignment:
        objective = self.config.objective
        if objective in LINK_OBJECTIVES:
            return max(plans, key=lambda plan: score(problem.net, problem.rules, plan, objective))
        scorer = Scorer(problem.net, physics=replace(self.physics, method=self._method).quick())
        return max(plans, key=lambda plan: rate_objective(OBJECTIVES.index(objective), scorer.rates(plan)))

    def _borrowed_pilots(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        plan = legal_plan("the option pilots", self._pilot_policy, problem, int(rng.integers(2**31)))
        if np.count_nonzero(plan.pilots, axis=1).max() > 1:
            raise TpaError("the option pilots needs a policy that gives each UE one pilot")
        return Assignment.from_links(plan.link_pilot).link_pilot.max(axis=1)  # numbered without gaps


class ShippedRun(TrainedRun):
    """The run in the package that a subclass names."""

    name: str

    def __init__(
        self,
        power: str | None = None,
        samples: int = 1,
        pilots: str | None = None,
        physics: Physics | None = None,
        association: str | None = None,
        method: str | None = None,
    ) -> None:
        super().__init__(SHIPPED / self.name, power, samples, pilots, physics, association, method)
