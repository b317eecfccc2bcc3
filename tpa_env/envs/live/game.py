"""The live game. A step is a function of the state and the action, so episodes can share one `LiveGame`."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.association.base import as_assignment
from tpa_env.association.batch import BatchLinks
from tpa_env.association.plans import link_rule
from tpa_env.envs.actions import SlotActions
from tpa_env.envs.games.base import pilot_type
from tpa_env.envs.live.observations import LiveObserver, State
from tpa_env.envs.live.options import LiveOptions
from tpa_env.physics.incremental.batch import BatchRates
from tpa_env.physics.incremental.routes import Batch
from tpa_env.plan.assignment import Assignment
from tpa_env.traces.base import Frame

_ONLY = np.ones(1, bool)


class Outcome(NamedTuple):
    reward: float
    rates: np.ndarray  # K, after the price
    changed: np.ndarray  # K flags: the UEs that paid it


class LiveGame:
    """It keeps a trace's first frame and the two latest, and no others.

    So episodes on one trace that take their steps one after another draw and load each network once.
    """

    def __init__(self, options: LiveOptions) -> None:
        self.options, (ues, rrhs), rules = options, options.traces.shape, options.rules
        self.actions, self.observer = SlotActions(ues, rules.max_pilots), LiveObserver(options)
        rule, slots = link_rule(options.association), np.zeros(1, np.int64)
        self._coded, self._pilots = rule.coded, np.zeros((1, ues, rules.max_pilots), np.int8)
        link_pilot = np.zeros((1, ues, rrhs), pilot_type(rules.max_pilots))
        self._batch = Batch(slots, self._pilots.copy(), link_pilot, slots - 1, np.zeros((1, ues)))
        self._links = BatchLinks(rule, rules, options.physics, 1, (ues, rrhs))
        self._rater = BatchRates(options.physics, self._batch, True, False, rule.coded)
        self._loaded: Frame | None = None
        self._first: Any = None, None  # what was asked for last, and the frame that answered it
        self._next: Any = None, None

    def start(self, number: int, fading_seed: int) -> State:
        if self._first[0] != (number, fading_seed):
            self._first = (number, fading_seed), self.options.traces.first(number, fading_seed)
        return State(self._first[1], np.full(self.actions.ues, -1), np.zeros(self.actions.ues))

    def step(self, state: State, action: np.ndarray) -> tuple[State, Outcome]:
        outcome = self.score(state, action)
        if self._next[0] is not state.frame:
            self._next = state.frame, self.options.traces.after(state.frame)
        frame = self._next[1]
        stays = frame.active & ~frame.new
        return State(frame, np.where(stays, action, -1), outcome.rates * stays), outcome

    def score(self, state: State, action: np.ndarray) -> Outcome:
        frame, options = state.frame, self.options
        changed, rates = (state.pilots >= 0) & (action != state.pilots), np.zeros(len(action))
        if frame.net is None:
            return Outcome(0.0, rates, changed)
        self._settle(frame, action)
        self._rater.update(_ONLY)
        rates[frame.active] = self._batch.rates[0, : frame.net.ues]
        rates[changed] *= 1 - options.price
        plan: Any = self._plan(frame.net.ues) if options.reward.needs_plan else None
        return Outcome(
            options.reward.score(frame.net, options.rules, plan, rates[frame.active]), rates, changed
        )

    def plan(self, frame: Frame, pilots: np.ndarray) -> Assignment:
        """The plan of the K slots for their `pilots`, which keep their numbers. At -1 a UE is silent."""
        sent, link_pilot = np.zeros(self._pilots.shape[1:]), np.full(frame.empty.shape, -1)
        if frame.net is not None:
            self._settle(frame, pilots)
            sent[frame.active] = self._batch.pilots[0, : frame.net.ues]
            link_pilot[frame.active] = self._batch.link_pilot[0, : frame.net.ues]
        return Assignment(sent, link_pilot, self._coded)

    def _plan(self, ues: int) -> Assignment:
        return as_assignment(self._batch.pilots[0, :ues], self._batch.link_pilot[0, :ues], self._coded)

    def _settle(self, frame: Frame, pilots: np.ndarray) -> None:
        """Work out the links. The active UEs take the first rows of the batch."""
        net, batch = frame.net, self._batch
        assert net is not None
        if self._loaded is not frame:
            self._loaded = None  # until both parts have it
            self._links.load(0, net, self.options.rules.topology(net))
            self._rater.load(0, net, frame.fading_seed)
            self._loaded = frame
        self._pilots[0, net.ues :], batch.link_pilot[0, net.ues :] = 0, -1
        self._pilots[0, : net.ues] = pilots[frame.active, None] == np.arange(self._pilots.shape[2])
        self._links.associate(_ONLY, batch.slots, self._pilots, batch.link_pilot, batch.pilots)
