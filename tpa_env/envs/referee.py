"""When an episode is scored, and what each step pays."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from tpa_env.envs.forecast import Forecast, check_room
from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.envs.state import State
from tpa_env.errors import TpaError
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.incremental.batch import BatchRates
from tpa_env.physics.scorer import Scorer
from tpa_env.physics.settings import Physics, physics_from
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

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
    """Pays each step the change in its plan's score, as the `reward` that it is handed defines that."""

    def __init__(
        self,
        state: State,
        rules: Rules,
        physics: Physics,
        reward: Reward,
        dense: bool,
        forecast: bool,
        shows_rates: bool,
    ) -> None:
        if forecast:
            if not (reward.needs_rates and dense):
                raise TpaError("forecast shapes a dense reward on rates: it needs dense=True, and not weight")
            check_room(state.pilots.shape[1], rules.max_pilots)
        each_step = shows_rates or (dense and reward.needs_rates)
        if each_step and physics.realizations >= _MANY_DRAWS and physics.quick() != physics:
            warnings.warn(
                f"each step will score {physics.realizations:,} draws of the fading; "
                "to train much faster, give the environment physics.quick()",
                stacklevel=1,
            )
        self._state, self._physics, self._reward, self._forecast = state, physics, reward, forecast
        self._when = dense, reward.needs_rates, shows_rates or (each_step and not forecast)
        self._batch = BatchRates(physics, state.pilots, state.link_pilot)
        self._forecasts: dict[int, Forecast] = {}
        self._scorers: dict[int, Scorer] = {}
        count = len(state.ledger)
        self._due, self._stale, self._scores = np.zeros(count, bool), np.zeros(count, bool), np.zeros(count)
        self.plans, self.rates = Plans({}, rules, state.link_pilot), self._batch.rates
        self.fading_seeds = np.zeros(count, np.int64)

    def start(self, b: int, net: Network, fading_seed: int) -> None:
        self.plans.networks[b], self.fading_seeds[b] = net, fading_seed
        self._scorers.pop(b, None)
        self._reward.start(b, net, self.plans.rules)
        if any(self._when[1:]):
            self._batch.start(b, net, fading_seed)
        if self._forecast:
            self._forecasts[b] = Forecast(net, self.plans.rules, self._physics, fading_seed)

    def settle(self) -> None:
        """Write the last step's rewards to the ledger."""
        ledger, due = self._state.ledger, self._due
        any_due, any_stale = _schedule(ledger, *self._when, due, self._stale)
        if any_stale:
            self._batch.update(self._stale, ledger["new_link"])
        if any_due:
            rates = self._forecast_rates() if self._forecast else self.rates
            self._reward.score_batch(self.plans, rates, due, self._scores)
            _pay(ledger, due, self._scores)

    def score(self, b: int, plan: Assignment) -> float:
        """What `plan` is worth in episode `b`, worked out from scratch."""
        net = self.plans.networks[b]
        if b not in self._scorers:
            self._scorers[b] = Scorer(net, physics=self._physics, seed=int(self.fading_seeds[b]))
        rates = self._scorers[b].rates(plan) if self._reward.needs_rates else np.zeros(net.ues)
        return self._reward.score(net, self.plans.rules, plan, rates)

    def _forecast_rates(self) -> np.ndarray:
        state, rates = self._state, self.rates.copy()
        for b in np.flatnonzero(
            self._due & ~(state.ledger["terminated"] | state.ledger["truncated"])
        ).tolist():
            rates[b] = self._forecasts[b].rates(state.pilots[b], state.link_pilot[b])
        return rates


@kernel
def _schedule(
    ledger: np.ndarray, dense: bool, last_rates: bool, all_rates: bool, due: np.ndarray, stale: np.ndarray
) -> tuple[bool, bool]:
    """Flag the episodes that are `due` a reward, and those whose rates are `stale`. Says if there are any."""
    any_due = any_stale = False
    for b in range(len(ledger)):
        row = ledger[b]
        ended, changed = row.played and (row.terminated or row.truncated), row.played and row.changed
        due[b], stale[b] = ended or (dense and changed), (last_rates and ended) or (all_rates and changed)
        any_due, any_stale, row.reward = any_due or due[b], any_stale or stale[b], 0.0
        if ended:  # the last score is from scratch, so that no rounding piles up in the return
            row.new_link = -1
    return any_due, any_stale


@kernel
def _pay(ledger: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
    for b in range(len(ledger)):
        if due[b]:
            ledger[b].reward, ledger[b].paid = scores[b] - ledger[b].paid, scores[b]
