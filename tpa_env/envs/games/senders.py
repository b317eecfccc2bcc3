"""The game in which actions choose each pilot's senders, and a link rule gives the links.

`setup` is a record of `SETUP`, and `b` an episode's index.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.association.batch import BatchLinks
from tpa_env.association.induced import induced_pilot
from tpa_env.envs.games.base import Game, count_step, is_playing
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.admission import Caps
from tpa_env.plan.rules import Rules


class State(NamedTuple):
    slots: np.ndarray
    # For each network: the link rule's `Offers`.
    topology: np.ndarray
    order: np.ndarray
    length: np.ndarray
    # For each episode.
    ledger: np.ndarray
    remaining: np.ndarray
    link_pilot: np.ndarray
    pilots: np.ndarray
    senders: np.ndarray  # K: the open pilot's
    mask: np.ndarray  # K + 1
    unsettled: np.ndarray  # whether the links lag behind the senders


class SenderGame(Game):
    """A step only moves a UE. The links are settled when somebody asks for them."""

    def __init__(
        self,
        slots: np.ndarray,
        shape: tuple[int, int],
        rules: Rules,
        rule: Any,
        physics: Physics,
        **setup: Any,
    ) -> None:
        self._links, self.coded = BatchLinks(rule, rules, physics, len(slots), shape), rule.coded
        super().__init__(slots, shape, rules, links_at_close=self._links.induced, **setup)
        self.sent = np.zeros_like(self.pilots)
        plans = self.ledger, self.remaining, self.link_pilot, self.pilots
        progress = self._zeros(np.int8, shape[0]), self._zeros(bool, shape[0] + 1), self._zeros(bool)
        self._state = State(slots, *self._links.offers, *plans, *progress)
        self._state.mask[:, -1] = True
        self._arrays = tuple(self._state)  # Numba takes a plain tuple microseconds sooner than a named one

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        self._links.load(slot, net, topology)

    def start(self, b: int) -> None:
        _start(self._arrays, self.setups, self.sent, b)

    def step(self, actions: np.ndarray) -> None:
        _step(self._arrays, self.setups, actions)

    def settle(self, wanted: np.ndarray) -> None:
        wanted = wanted & self._state.unsettled
        self._links.associate(wanted, self.slots, self.pilots, self.link_pilot, self.sent)
        self._state.unsettled[wanted] = False

    def masks(self) -> np.ndarray:
        return self._state.mask.copy()

    def open_links(self) -> np.ndarray:
        return (self.link_pilot == self.ledger["pilot"][:, None, None]).view(np.int8)

    def open_senders(self) -> np.ndarray:
        return self._state.senders

    def arrays(self) -> tuple[np.ndarray, ...]:
        return *self._state[4:], self.sent


@kernel
def _start(arrays: tuple[np.ndarray, ...], setups: np.ndarray, sent: np.ndarray, b: int) -> None:
    state = State(*arrays)
    row = state.ledger[b]
    row.terminated = row.truncated = row.invalid = row.played = row.changed = state.unsettled[b] = False
    row.reward = row.paid = row.steps = row.pilot = 0
    row.new_link = -1
    topology, remaining = state.topology[state.slots[b]].reshape(-1), state.remaining[b].reshape(-1)
    for link in range(len(remaining)):
        remaining[link] = topology[link]
    state.link_pilot[b].fill(-1)
    state.pilots[b].fill(0)
    sent[b].fill(0)
    _open(state, b)
    _allow_closing(state, setups[0], b)


@kernel
def _open(state: State, b: int) -> None:
    """Begin a pilot. Any UE with a remaining link may join it."""
    row, (_, ues, rrhs) = state.ledger[b], state.remaining.shape
    row.open = row.left = 0
    for k in range(ues):
        waits = np.int8(0)
        for m in range(rrhs):
            waits |= state.remaining[b, k, m]
        state.mask[b, k], state.senders[b, k] = waits, 0
        row.left += waits


@kernel
def _allow_closing(state: State, setup: Any, b: int) -> None:
    row = state.ledger[b]
    would_end = row.open == 0 or row.pilot + 1 == setup.budget
    state.mask[b, -1] = not (setup.serve_all and would_end and row.left > 0)


@kernel
def _join(state: State, setup: Any, b: int, k: int) -> None:
    row = state.ledger[b]
    state.pilots[b, k, row.pilot] = state.senders[b, k] = state.unsettled[b] = True
    state.mask[b, k] = False
    row.open += 1
    if setup.one_pilot:
        for m in range(state.remaining.shape[2]):
            state.remaining[b, k, m] = 0
        row.left -= 1


@kernel
def _close(state: State, setup: Any, b: int) -> None:
    """Close the open pilot. That ends the episode if it is empty or the last, or if no link is left."""
    row, slot = state.ledger[b], state.slots[b]
    if setup.links_at_close:
        order, caps = state.order[slot, : state.length[slot]], Caps(setup.kappa, setup.kappa_u, setup.induced)
        induced_pilot(
            order,
            state.topology[slot],
            state.pilots[b],
            row.pilot,
            caps,
            state.remaining[b],
            state.link_pilot[b],
        )
    row.terminated = row.open == 0 or row.pilot + 1 == setup.budget
    row.pilot += row.open > 0
    _open(state, b)
    row.terminated |= row.left == 0


@kernel
def _step(arrays: tuple[np.ndarray, ...], setups: np.ndarray, actions: np.ndarray) -> None:
    state = State(*arrays)
    setup, ues = setups[0], state.senders.shape[1]
    for b in range(len(actions)):
        row, action = state.ledger[b], actions[b, 0]
        if not is_playing(row):
            continue
        row.invalid = not state.mask[b, action]
        row.changed = not row.invalid and action < ues
        if row.changed:
            _join(state, setup, b, action)
        elif not row.invalid:
            _close(state, setup, b)
        count_step(row, setup)
        _allow_closing(state, setup, b)
        for choice in range(ues + 1 if row.terminated else 0):  # any sampler still finds an action
            state.mask[b, choice] = choice == ues
