"""When an episode is scored, and what each step pays."""

import warnings
from collections.abc import Collection

import numpy as np

from tpa_env.envs.forecast import Forecast, check_room
from tpa_env.envs.options import Options
from tpa_env.envs.rewards.base import Plans
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.incremental.batch import BatchRates
from tpa_env.physics.incremental.routes import Batch
from tpa_env.physics.scorer import Scorer
from tpa_env.plan.assignment import Assignment

_MANY_DRAWS = 500  # from here on, a step takes tens of times as long as it need


class Referee:
    """Pays each step the change in its plan's score, as the reward that it is handed defines that.

    It has only those links and rates worked out that a payment or the `observed` keys need.
    """

    def __init__(
        self, plans: Plans, options: Options, observed: Collection[str], by_link: bool, threads: Threads
    ) -> None:
        game, physics, reward = plans.game, options.physics, options.reward
        if options.forecast:
            if not (reward.needs_rates and options.dense) or game.coded:
                raise TpaError("forecast needs dense=True, a reward on the rates, and uncoded plans")
            check_room(game.shape[0], plans.rules.max_pilots)
        each_step = "rates" in observed or (options.dense and reward.needs_rates)
        if each_step and physics.realizations >= _MANY_DRAWS and physics.quick() != physics:
            warnings.warn(
                f"each step will score {physics.realizations:,} draws of the fading; "
                "to train much faster, give the environment physics.quick()",
                stacklevel=1,
            )
        self._plans, self._physics, self._reward, self._forecast = plans, physics, reward, options.forecast
        all_rates = "rates" in observed or (each_step and not options.forecast)
        all_links = all_rates or "link_pilot" in observed or "open_links" in observed
        self._when = np.array([options.dense, all_links, all_rates, reward.needs_rates])
        self._has_rates, count = all_rates or reward.needs_rates, len(game.slots)
        self._has_work = self._has_rates or options.link_rule is not None
        self._flags = tuple(np.zeros(count, bool) for _ in range(3))
        self._alone = options.threads == 1 and options.link_rule is None  # and the game has settled its links
        self._scores, self.rates = np.zeros(count), np.zeros(game.pilots.shape[:2])
        self._batch = Batch(game.slots, game.sent, game.link_pilot, np.zeros(count, np.int64), self.rates)
        self._rater = BatchRates(physics, self._batch, game.one_pilot, by_link, game.coded)
        self._forecasts: dict[int, Forecast] = {}
        self._scorers: dict[int, Scorer] = {}
        self._threads = threads

    def load(self, slot: int, net: Network, topology: np.ndarray, fading_seed: int) -> None:
        self._scorers.pop(slot, None)
        self._reward.load(self._plans, slot, net, topology)
        if self._has_rates:
            self._rater.load(slot, net, fading_seed)
        if self._forecast:
            self._forecasts[slot] = Forecast(net, self._plans.rules, self._physics, fading_seed)

    def arrays(self) -> tuple[np.ndarray, ...]:
        """All that changes within an episode, with a row for each."""
        return self.rates, *self._rater.terms

    def settle(self) -> None:
        """Write the last step's rewards to the ledger."""
        ledger, (due, linked, rated) = self._plans.game.ledger, self._flags
        any_due, any_linked = _schedule(ledger, self._when, due, linked, rated, self._batch.new_link)
        if any_linked and self._has_rates and self._alone:
            self._rater.update(rated)
        elif any_linked and self._has_work:
            self._threads.share(self._work_out, linked)
        if any_due:
            rates = self._forecast_rates() if self._forecast else self.rates
            self._reward.score_batch(self._plans, rates, due, self._scores)
            _pay(ledger, due, self._scores)

    def score(self, b: int, plan: Assignment) -> float:
        """What `plan` is worth in episode `b`, worked out from scratch."""
        networks = self._plans.networks
        net, slot = networks.network(b), int(networks.slots[b])
        if slot not in self._scorers:
            self._scorers[slot] = Scorer(net, physics=self._physics, seed=networks.fading_seed(b))
        rates = self._scorers[slot].rates(plan) if self._reward.needs_rates else np.zeros(net.ues)
        return self._reward.score(net, self._plans.rules, plan, rates)

    def _work_out(self, wanted: np.ndarray) -> None:
        self._plans.game.settle(wanted)
        if self._has_rates:
            _, linked, rated = self._flags
            self._rater.update(rated if wanted is linked else rated & wanted)

    def _forecast_rates(self) -> np.ndarray:
        game, rates = self._plans.game, self.rates.copy()
        for b in np.flatnonzero(self._flags[0] & ~game.ledger["terminated"]).tolist():
            own = b, slice(self._plans.ues[game.slots[b]])
            rates[own] = self._forecasts[game.slots[b]].rates(
                game.pilots[own], game.sent[own], game.link_pilot[own]
            )
        return rates


@kernel
def _schedule(
    ledger: np.ndarray,
    when: np.ndarray,
    due: np.ndarray,
    linked: np.ndarray,
    rated: np.ndarray,
    new_link: np.ndarray,
) -> tuple[bool, bool]:
    """Flag the episodes that are due a reward, that need their links, and that need their rates."""
    dense, all_links, all_rates, last_rates = when
    any_due = any_linked = False
    for b in range(len(ledger)):
        row = ledger[b]
        ended, changed = row.played and row.terminated, row.played and row.changed
        due[b], rated[b] = ended or (dense and changed), (last_rates and ended) or (all_rates and changed)
        linked[b] = due[b] or (all_links and changed)
        any_due, any_linked, row.reward = any_due or due[b], any_linked or linked[b], 0.0
        new_link[b] = -1 if ended else row.new_link  # the last score is from scratch, so no rounding piles up
    return any_due, any_linked


@kernel
def _pay(ledger: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
    for b in range(len(ledger)):
        if due[b]:
            ledger[b].reward, ledger[b].paid = scores[b] - ledger[b].paid, scores[b]
