"""The live game. A step is a function of the state and the action, so episodes can share one `LiveGame`."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.association.plans import link_rule
from tpa_env.envs.actions import SlotActions
from tpa_env.envs.live.observations import LiveObserver
from tpa_env.envs.live.options import LiveOptions, live_signature
from tpa_env.envs.live.state import NO_PILOT, State, one_hot
from tpa_env.envs.whole_plans import WholePlans
from tpa_env.errors import whole
from tpa_env.plan.assignment import Assignment
from tpa_env.traces.base import Frame

_THE_PLAN = np.ones(1, bool)  # flags the only plan of a batch of one


class Outcome(NamedTuple):
    reward: float
    rates: np.ndarray  # K, after the price
    changed: np.ndarray  # K flags: the UEs that paid it


class LiveGame:
    """It keeps a trace's first frame and the two latest, and no others.

    So episodes on one trace that take their steps one after another draw and load each network once.
    """

    def __init__(self, options: LiveOptions) -> None:
        rule = link_rule(options.association)
        self.options = options
        self.signature = live_signature(options)
        self.actions = SlotActions(options.traces.shape[0], options.rules.max_pilots)
        self.observer = LiveObserver(options)
        self._coded = rule.coded
        self._plans = WholePlans(
            np.zeros(1, np.int64),
            options.traces.shape,
            options.rules,
            options.physics,
            rule,
            options.reward,
            one_pilot=True,
            with_rates=True,
        )
        self._loaded: Frame | None = None
        # The last answer of the traces to each question.
        self._first: dict[tuple[int, int], Frame] = {}
        self._after: dict[Frame, Frame] = {}

    def checked_trace(self, number: Any) -> int | None:
        """The option `trace` of a reset."""
        if number is None:
            return None
        count = self.options.traces.count
        return whole("the trace's number", number, 0, 2**62 if count is None else count - 1)

    def start(self, number: int, fading_seed: int) -> State:
        if (number, fading_seed) not in self._first:
            self._first = {(number, fading_seed): self.options.traces.first(number, fading_seed)}
        frame = self._first[number, fading_seed]
        slots = len(frame.active)
        return State(frame, np.full(slots, NO_PILOT), np.zeros(slots))

    def step(self, state: State, action: np.ndarray) -> tuple[State, Outcome]:
        outcome = self.score(state, action)
        if state.frame not in self._after:
            self._after = {state.frame: self.options.traces.after(state.frame)}
        frame = self._after[state.frame]
        stays = frame.active & ~frame.new
        return State(frame, np.where(stays, action, NO_PILOT), np.where(stays, outcome.rates, 0.0)), outcome

    def score(self, state: State, action: np.ndarray) -> Outcome:
        frame = state.frame
        changed = (state.pilots != NO_PILOT) & (action != state.pilots)
        rates = np.zeros(len(action))
        if frame.net is None:
            return Outcome(0.0, rates, changed)

        plans = self._plans
        self._link(frame, action)
        plans.rate(_THE_PLAN)
        active_rates = plans.rates[0, : frame.net.ues]  # a view, so that the reward sees the price
        np.multiply(active_rates, 1 - self.options.price, out=active_rates, where=changed[frame.active])
        plans.apply_reward(_THE_PLAN)
        rates[frame.active] = active_rates
        return Outcome(plans.scores.item(), rates, changed)

    def plan(self, frame: Frame, pilots: np.ndarray) -> Assignment:
        """The plan of the K slots for their `pilots`, which keep their numbers. `NO_PILOT` is silence."""
        plans = self._plans
        sent = np.zeros(plans.sent[0].shape)
        link_pilot = np.full(frame.empty.shape, -1)
        if frame.net is not None:
            self._link(frame, pilots)
            sent[frame.active] = plans.sent[0, : frame.net.ues]
            link_pilot[frame.active] = plans.link_pilot[0, : frame.net.ues]
        return Assignment(sent, link_pilot, self._coded)

    def _link(self, frame: Frame, pilots: np.ndarray) -> None:
        """Work out the links of a frame's active UEs, which take the plan's first rows."""
        assert frame.net is not None
        if self._loaded is not frame:
            self._loaded = None  # in case loading fails halfway
            self._plans.load(0, frame.net, frame.fading_seed)
            self._loaded = frame
        self._plans.pilots[0, : frame.net.ues] = one_hot(pilots[frame.active], self.options.rules.max_pilots)
        self._plans.link(_THE_PLAN)
