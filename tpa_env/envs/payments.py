"""When an episode is scored, and what each step pays."""

import warnings
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from tpa_env.envs.forecast import Forecast, check_room
from tpa_env.envs.games.base import LINK, NOT_ONE_LINK, Game
from tpa_env.envs.networks import Networks
from tpa_env.envs.options import Options
from tpa_env.envs.rewards.base import Plans
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.incremental.batch import BatchRates
from tpa_env.physics.incremental.routes import Batch
from tpa_env.physics.scorer import Scorer
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment

_MANY_DRAWS = 500  # from here on, a step takes tens of times as long as it need


class Schedule(NamedTuple):
    """What to work out when. An episode's last step always works out the links."""

    score_each_step: bool
    links_each_step: bool
    rates_each_step: bool
    rates_at_end: bool


class Payments:
    """Pays each step the change in its plan's score, as the options' reward defines that.

    It has only those links and rates worked out that a payment or the `observed` keys need.
    """

    def __init__(
        self, game: Game, networks: Networks, options: Options, observed: Collection[str], threads: Threads
    ) -> None:
        schedule = _schedule(options, observed)
        if options.forecast:
            if not (schedule.rates_at_end and options.dense) or game.coded:
                raise TpaError("forecast needs dense=True, a reward on the rates, and uncoded plans")
            check_room(options.shape[0], options.rules.max_pilots)
        if schedule.rates_each_step or options.forecast:
            _warn_of_many_draws(options.physics)

        self._game = game
        self._networks = networks
        self._options = options
        self._threads = threads
        self._schedule = tuple(schedule)  # Numba takes a plain tuple microseconds sooner than a named one
        self._has_rates = schedule.rates_each_step or schedule.rates_at_end
        self._links_lag = options.link_rule is not None

        # What the last step calls for, in each episode.
        count = len(game.slots)
        self._needs_score = np.zeros(count, bool)
        self._needs_links = np.zeros(count, bool)
        self._needs_rates = np.zeros(count, bool)
        self._new_link = np.zeros(count, np.int64)

        self._scores = np.zeros(count)
        self.rates = np.zeros((count, options.shape[0]))
        self.plans = Plans(
            slots=game.slots,
            pilots=game.sent,
            link_pilot=game.link_pilot,
            new_link=self._new_link,
            ues=np.zeros(count, np.int64),
            network=networks.network,
            rules=options.rules,
            coded=game.coded,
        )
        self._batch_rates = BatchRates(
            options.physics,
            Batch(game.slots, game.sent, game.link_pilot, self._new_link, self.rates),
            one_pilot=options.one_pilot,
            by_link=options.actions.action_type == LINK,
            coded=game.coded,
        )
        self._forecasts: dict[int, Forecast] = {}  # by slot
        self._scorers: dict[int, Scorer] = {}

    def load(self, slot: int, net: Network, topology: np.ndarray, fading_seed: int) -> None:
        options = self._options
        self.plans.ues[slot] = net.ues
        self._scorers.pop(slot, None)
        if options.reward is not None:
            options.reward.load(self.plans, slot, net, topology)
        if self._has_rates:
            self._batch_rates.load(slot, net, fading_seed)
        if options.forecast:
            self._forecasts[slot] = Forecast(net, options.rules, options.physics, fading_seed)

    def start(self, b: int) -> None:
        self.rates[b] = 0

    def episode_arrays(self) -> tuple[np.ndarray, ...]:
        """All that changes within an episode, with a row for each."""
        return self.rates, *self._batch_rates.terms

    def pay(self) -> None:
        """Write the rewards of the step that the game has just played to its `progress`."""
        progress = self._game.progress
        any_scores, any_links = _flag_work(
            progress,
            self._schedule,
            self._needs_score,
            self._needs_links,
            self._needs_rates,
            self._new_link,
            self._scores,
        )
        if any_links and (self._links_lag or self._has_rates):
            self._threads.share(self._update_links_and_rates, self._needs_links)
        reward = self._options.reward
        if any_scores and reward is not None:
            rates = self._forecast_rates() if self._options.forecast else self.rates
            reward.score_batch(self.plans, rates, self._needs_score, self._scores)
            _pay_changes(progress, self._needs_score, self._scores)

    def score(self, b: int, plan: Assignment) -> float:
        """What `plan` is worth in episode `b`, worked out from scratch."""
        reward = self._options.reward
        if reward is None:
            raise TpaError("this environment has no reward, so it scores no plan")
        net = self._networks.network(b)
        rates = self._scorer(b).rates(plan) if reward.needs_rates else np.zeros(net.ues)
        return reward.score(net, self._options.rules, plan, rates)

    def _scorer(self, b: int) -> Scorer:
        networks = self._networks
        slot = int(networks.slots[b])
        if slot not in self._scorers:
            physics = self._options.physics
            self._scorers[slot] = Scorer(networks.network(b), physics=physics, seed=networks.fading_seed(b))
        return self._scorers[slot]

    def _update_links_and_rates(self, part: np.ndarray) -> None:
        """`part` flags the episodes that need links: all of them, or one thread's share."""
        if self._links_lag:
            self._game.update_links(part)
        if self._has_rates:
            is_all = part is self._needs_links
            self._batch_rates.update(self._needs_rates if is_all else self._needs_rates & part)

    def _forecast_rates(self) -> np.ndarray:
        """B x K: the forecast for the unfinished plans that need a score, and the true rates of the rest."""
        game = self._game
        rates = self.rates.copy()
        for b in np.flatnonzero(self._needs_score & ~game.progress["terminated"]).tolist():
            forecast = self._forecasts[game.slots[b]]
            rows = self.plans.rows(b)
            rates[rows] = forecast.rates(game.pilots[rows], game.sent[rows], game.link_pilot[rows])
        return rates


def _schedule(options: Options, observed: Collection[str]) -> Schedule:
    scores_rates = options.reward is not None and options.reward.needs_rates
    pays_on_true_rates = options.dense and scores_rates and not options.forecast
    rates_each_step = "rates" in observed or pays_on_true_rates
    return Schedule(
        score_each_step=options.dense,
        links_each_step=rates_each_step or "link_pilot" in observed or "open_links" in observed,
        rates_each_step=rates_each_step,
        rates_at_end=scores_rates,
    )


def _warn_of_many_draws(physics: Physics) -> None:
    if physics.realizations >= _MANY_DRAWS and physics.quick() != physics:
        warnings.warn(
            f"each step will score {physics.realizations:,} draws of the fading; "
            "to train much faster, give the environment physics.quick()",
            stacklevel=1,
        )


@kernel
def _flag_work(
    progress: np.ndarray,
    plain_schedule: tuple[bool, ...],
    needs_score: np.ndarray,
    needs_links: np.ndarray,
    needs_rates: np.ndarray,
    new_link: np.ndarray,
    scores: np.ndarray,
) -> tuple[bool, bool]:
    """Flag what each episode needs after its last step. Returns whether any needs a score, and any links."""
    schedule = Schedule(*plain_schedule)
    any_scores = False
    any_links = False
    for b in range(len(progress)):
        episode = progress[b]
        ended = episode.played and episode.terminated
        changed = episode.played and episode.changed
        needs_score[b] = ended or (changed and schedule.score_each_step)
        needs_links[b] = needs_score[b] or (changed and schedule.links_each_step)
        needs_rates[b] = (ended and schedule.rates_at_end) or (changed and schedule.rates_each_step)
        any_scores |= needs_score[b]
        any_links |= needs_links[b]
        # The last score is from scratch, so that no rounding piles up.
        new_link[b] = NOT_ONE_LINK if ended else episode.new_link
        scores[b] = episode.paid
        episode.reward = 0.0
    return any_scores, any_links


@kernel
def _pay_changes(progress: np.ndarray, scored: np.ndarray, scores: np.ndarray) -> None:
    for b in range(len(progress)):
        if scored[b]:
            episode = progress[b]
            episode.reward = scores[b] - episode.paid
            episode.paid = scores[b]
