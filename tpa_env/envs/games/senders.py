"""The game of `TPA-User-v2`: actions choose each pilot's senders, and a link rule gives the links.

`setup` is a record of `SETUP`, `episode` one of `PROGRESS`, and `b` an episode's index.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.association.batch import BatchLinks
from tpa_env.association.induced import induced_pilot
from tpa_env.envs.games.base import NOT_ONE_LINK, Game, begin_step, closing_would_end, end_step
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.admission import Caps
from tpa_env.plan.rules import Rules

_CLOSE = -1  # the closing action's place in a mask


class State(NamedTuple):
    slots: np.ndarray
    # For each network: the link rule's `Offers`.
    topology: np.ndarray
    order: np.ndarray
    length: np.ndarray
    # For each episode.
    progress: np.ndarray
    remaining: np.ndarray
    link_pilot: np.ndarray
    pilots: np.ndarray
    senders: np.ndarray  # K: the open pilot's
    mask: np.ndarray  # K + 1
    links_lag: np.ndarray  # whether a UE has joined since the links were last worked out


class SenderGame(Game):
    """A step only moves a UE. The links are worked out when somebody asks for them, by `update_links`."""

    def __init__(
        self,
        slots: np.ndarray,
        shape: tuple[int, int],
        rules: Rules,
        *,
        link_rule: Any,
        physics: Physics,
        serve_all: bool,
        max_steps: int,
    ) -> None:
        self._links = BatchLinks(link_rule, rules, physics, len(slots), shape)
        super().__init__(
            slots,
            shape,
            rules,
            one_pilot=link_rule.one_pilot,
            serve_all=serve_all,
            max_steps=max_steps,
            links_at_close=self._links.induced,  # there, a pilot's links decide what remains for the next
        )
        ues, _ = shape
        offers = self._links.offers
        self.coded = link_rule.coded
        self.sent = np.zeros_like(self.pilots)
        self._state = State(
            slots=slots,
            topology=offers.topology,
            order=offers.order,
            length=offers.length,
            progress=self.progress,
            remaining=self.remaining,
            link_pilot=self.link_pilot,
            pilots=self.pilots,
            senders=self._zeros(np.int8, ues),
            mask=self._zeros(bool, ues + 1),
            links_lag=self._zeros(bool),
        )
        self._state.mask[:, _CLOSE] = True
        self._plain_state = tuple(self._state)  # Numba takes it microseconds sooner than a named tuple

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        self._links.load(slot, net, topology)

    def start(self, b: int) -> None:
        _start(self._plain_state, self._setups, self.sent, b)

    def step(self, actions: np.ndarray) -> None:
        _step(self._plain_state, self._setups, actions)

    def update_links(self, wanted: np.ndarray) -> None:
        lagging = wanted & self._state.links_lag
        self._links.associate(lagging, self.slots, self.pilots, self.link_pilot, self.sent)
        self._state.links_lag[lagging] = False

    def masks(self) -> np.ndarray:
        return self._state.mask.copy()

    def open_links(self) -> np.ndarray:
        return (self.link_pilot == self.progress["pilot"][:, None, None]).view(np.int8)

    def open_senders(self) -> np.ndarray:
        return self._state.senders

    def episode_arrays(self) -> tuple[np.ndarray, ...]:
        state = self._state
        plan = state.remaining, state.link_pilot, state.pilots, self.sent, state.links_lag
        return state.progress, *plan, state.senders, state.mask


@kernel
def _step(plain_state: tuple[np.ndarray, ...], setups: np.ndarray, actions: np.ndarray) -> None:
    state = State(*plain_state)
    setup = setups[0]
    ues = state.senders.shape[1]
    for b in range(len(actions)):
        episode = state.progress[b]
        if not begin_step(episode):
            continue
        action = actions[b, 0]  # a UE's number, or K to close the pilot
        allowed = state.mask[b, action]
        episode.invalid = not allowed
        episode.changed = allowed and action < ues
        if episode.changed:
            _join(state, setup, b, action)
        elif allowed:
            _close(state, setup, b)
        end_step(episode, setup)
        _mask_closing(state, setup, b)
        if episode.terminated:  # only closing stays, so that any sampler still finds an action
            for choice in range(ues + 1):
                state.mask[b, choice] = choice == ues


@kernel
def _join(state: State, setup: Any, b: int, k: int) -> None:
    """Make UE `k` a sender of the open pilot."""
    episode = state.progress[b]
    state.pilots[b, k, episode.pilot] = 1
    state.senders[b, k] = 1
    state.mask[b, k] = False
    state.links_lag[b] = True
    episode.open += 1
    if setup.one_pilot:
        for m in range(state.remaining.shape[2]):
            state.remaining[b, k, m] = 0
        episode.left -= 1


@kernel
def _close(state: State, setup: Any, b: int) -> None:
    """Close the open pilot. That ends the episode if it is empty or the last, or if no link is left."""
    episode = state.progress[b]
    if setup.links_at_close:
        slot = state.slots[b]
        induced_pilot(
            state.order[slot, : state.length[slot]],
            state.topology[slot],
            state.pilots[b],
            episode.pilot,
            Caps(setup.kappa, setup.kappa_u, setup.induced),
            state.remaining[b],
            state.link_pilot[b],
        )
    episode.terminated = closing_would_end(episode, setup)
    if episode.open > 0:
        episode.pilot += 1
    _open(state, b)
    episode.terminated |= episode.left == 0


@kernel
def _open(state: State, b: int) -> None:
    """Begin a pilot. Any UE with a remaining link may join it."""
    episode = state.progress[b]
    _, ues, rrhs = state.remaining.shape
    episode.open = 0
    episode.left = 0
    for k in range(ues):
        waits = np.int8(0)
        for m in range(rrhs):
            waits |= state.remaining[b, k, m]
        state.mask[b, k] = waits
        state.senders[b, k] = 0
        episode.left += waits


@kernel
def _mask_closing(state: State, setup: Any, b: int) -> None:
    """Under `serve_all`, closing may not end the episode while a UE waits."""
    episode = state.progress[b]
    strands_a_ue = closing_would_end(episode, setup) and episode.left > 0
    state.mask[b, _CLOSE] = not (setup.serve_all and strands_a_ue)


@kernel
def _start(plain_state: tuple[np.ndarray, ...], setups: np.ndarray, sent: np.ndarray, b: int) -> None:
    state = State(*plain_state)
    episode = state.progress[b]
    episode.terminated = episode.truncated = episode.invalid = episode.played = episode.changed = False
    episode.reward = episode.paid = 0.0
    episode.steps = episode.pilot = 0
    episode.new_link = NOT_ONE_LINK

    topology = state.topology[state.slots[b]].reshape(-1)
    remaining = state.remaining[b].reshape(-1)
    for link in range(len(remaining)):
        remaining[link] = topology[link]
    state.link_pilot[b].fill(-1)
    state.pilots[b].fill(0)
    sent[b].fill(0)
    state.links_lag[b] = False
    _open(state, b)
    _mask_closing(state, setups[0], b)
