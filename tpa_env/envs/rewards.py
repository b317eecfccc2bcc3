"""What an agent earns: the physics that an environment's options ask for, and scoring under it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tpa_env.envs import machine
from tpa_env.envs.forecast import Forecast, check_room
from tpa_env.envs.state import NO_CODE, State
from tpa_env.errors import TpaError, choice
from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine, kernels_for
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.objectives import weight
from tpa_env.physics.scorer import Scorer
from tpa_env.physics.settings import ESTIMATORS, OBJECTIVES, RRH_POWER_RULES, Physics, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

Reward = str | Callable[[np.ndarray], float]

_DEFAULT_DRAWS = 200  # for the keyword `method`
_MANY_DRAWS = 500  # from here on, a step takes tens of times as long as it need


def chosen_physics(physics: Physics | None, keywords: dict[str, Any]) -> Physics:
    """`physics` as given, or else what the `keywords` spell out: without a `method`, its quick form."""
    chosen = physics_from(physics, **keywords)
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


class Referee:
    """Scores the episodes of a batch, or leaves one to the kernel where that can do it.

    The kernel has the closed forms of downlink `mr` without correlation, under the power rules that an RRH
    applies on its own. The physics' `Engine` does all else.
    """

    def __init__(
        self, state: State, setups: np.ndarray, rules: Rules, physics: Physics, reward: Reward
    ) -> None:
        self._state, self._rules, self._physics = state, rules, physics
        self._reward = reward if callable(reward) else choice("reward", reward, OBJECTIVES)
        self._engines: dict[int, Engine] = {}  # for the episodes' own plans, which need no checks
        self._scorers: dict[int, Scorer] = {}
        self._forecasts: dict[int, Forecast] = {}
        self.networks: dict[int, Network] = {}
        self.fading_seeds = np.zeros(len(state.ledger), np.int64)

        setup = setups[0]
        self._forecast = bool(setup["forecast"])
        if self._forecast:
            if reward == "weight" or not setup["dense"]:
                raise TpaError("forecast shapes a dense reward on rates: it needs dense=True, and not weight")
            check_room(state.rates.shape[1], rules.max_pilots)
        self._needs_rates = self._reward != "weight" or bool(setup["shows_rates"])
        self._closed_form = kernels_for(physics, False).running_terms
        setup["objective"] = NO_CODE if callable(reward) else OBJECTIVES.index(reward)
        setup["power"] = RRH_POWER_RULES.index(physics.power_rule) if self._closed_form else NO_CODE
        setup["estimator"] = ESTIMATORS.index(physics.estimator)
        setup["tau_p"], setup["uatf"] = physics.tau_p or 0, physics.uatf

        scores_each_step = self._needs_rates and (setup["dense"] or setup["shows_rates"])
        if scores_each_step and physics.realizations >= _MANY_DRAWS and physics.quick() != physics:
            warnings.warn(
                f"each step will score {physics.realizations:,} draws of the fading; "
                "to train much faster, give the environment physics.quick()",
                stacklevel=1,
            )

    def start(self, b: int, net: Network, fading_seed: int) -> None:
        self.networks[b], self.fading_seeds[b] = net, fading_seed
        self._engines.pop(b, None)
        self._scorers.pop(b, None)
        if self._forecast:
            self._forecasts[b] = Forecast(net, self._rules, self._physics, fading_seed)
        kernel_has_rates = self._closed_form and net.correlation is None
        kernel_has_reward = not callable(self._reward) and not self._forecast
        self._state.ledger["compiled"][b] = kernel_has_reward and (kernel_has_rates or not self._needs_rates)

    def settle(self) -> None:
        """Work out the rates and the rewards that the kernel's last step left."""
        ledger = self._state.ledger  # by column throughout, as a record's fields are slow to read
        for b, compiled in enumerate(ledger["compiled"].tolist()):
            if not compiled and ledger["stale"][b]:
                self._state.rates[b] = self._current_rates(b)
            if not compiled and ledger["due"][b]:
                score = self._score_so_far(b)
                ledger["reward"][b], ledger["paid"][b] = score - ledger["paid"][b], score

    def score(self, b: int, plan: Assignment) -> float:
        """What `plan` is worth in episode `b`, worked out from scratch."""
        if self._reward == "weight":
            return weight(self.networks[b], self._rules, plan)
        if b not in self._scorers:
            self._scorers[b] = Scorer(self.networks[b], physics=self._physics, seed=int(self.fading_seeds[b]))
        return self._objective(self._scorers[b].rates(plan))

    def _score_so_far(self, b: int) -> float:
        state, ledger = self._state, self._state.ledger
        if self._reward == "weight":
            return machine.weight_share(ledger, b)
        if self._forecast and not (ledger["terminated"][b] or ledger["truncated"][b]):
            return self._objective(self._forecasts[b].rates(state.pilots[b], state.link_pilot[b]))
        return self._objective(state.rates[b].copy())

    def _current_rates(self, b: int) -> np.ndarray:
        if b not in self._engines:
            self._engines[b] = Engine(self.networks[b], self._physics, int(self.fading_seeds[b]))
        ledger = self._state.ledger
        used = ledger["pilot"].item(b) + (ledger["open_links"].item(b) > 0)
        return self._engines[b].rates(self._state.pilots[b, :, :used], self._state.link_pilot[b])

    def _objective(self, rates: np.ndarray) -> float:
        if not callable(self._reward):
            return rate_objective(OBJECTIVES.index(self._reward), rates)
        value = float(self._reward(rates))
        if not np.isfinite(value):
            raise TpaError(f"the reward function returned {value}; it must cope with rates of 0")
        return value
