"""The game in which actions choose the links: one at a time, a UE's strongest, or a whole pilot's.

`setup` is a record of `SETUP`, and `b` an episode's index.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.envs.games.base import LINK, PILOT, USER, Game, count_step, is_playing
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.plan.admission import Caps, admit, would_jam
from tpa_env.plan.rules import Rules

_MANY = -1  # in place of a link: more has changed


class State(NamedTuple):
    slots: np.ndarray
    # For each network.
    order: np.ndarray  # KM: links, strongest first; overall for Pilot, and UE after UE for User
    topology: np.ndarray  # K x M: G
    # For each episode.
    ledger: np.ndarray
    remaining: np.ndarray
    link_pilot: np.ndarray
    pilots: np.ndarray
    open_links: np.ndarray  # K x M
    ue_load: np.ndarray  # K: the open pilot's links at each UE
    rrh_load: np.ndarray  # M: and at each RRH
    heard: np.ndarray  # M: its senders among each RRH's neighbours in G, under the induced rule


class LinkGame(Game):
    def __init__(self, slots: np.ndarray, shape: tuple[int, int], rules: Rules, **setup: Any) -> None:
        super().__init__(slots, shape, rules, **setup)
        self._grain, (ues, rrhs) = setup["grain"], shape
        networks = self._zeros(np.int64, ues * rrhs), self._zeros(bool, *shape)
        plans = self.ledger, self.remaining, self.link_pilot, self.pilots, self._zeros(np.int8, *shape)
        loads = (self._zeros(np.int32, size) for size in (ues, rrhs, rrhs))
        self._state = State(slots, *networks, *plans, *loads)
        self._arrays = tuple(self._state)  # Numba takes a plain tuple microseconds sooner than a named one
        self._masked_by = self.setups, slots, networks[1], self.ledger, self.remaining, *self._state[-3:]

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        state, links = self._state, net.beta.size
        state.topology[slot, : net.ues], state.topology[slot, net.ues :] = topology, False
        state.order[slot, links:] = np.arange(links, state.order.shape[1])
        if self._grain == PILOT:
            state.order[slot, :links] = net.link_order
        elif self._grain == USER:
            ue_of_link = (net.link_order // net.rrhs).astype(np.int16)  # NumPy sorts 16 bits in linear time
            state.order[slot, :links] = net.link_order[np.argsort(ue_of_link, kind="stable")]

    def start(self, b: int) -> None:
        for array in self.arrays():
            array[b] = 0
        self.link_pilot[b], self.remaining[b] = -1, self._state.topology[self.slots[b]]
        self.ledger["left"][b] = np.count_nonzero(self.remaining[b])

    def step(self, actions: np.ndarray) -> None:
        _step(self._arrays, self.setups, actions)

    def masks(self) -> np.ndarray:
        links = _link_masks(*self._masked_by)
        if self._grain == USER:  # each UE's M links are one run, and closing is a last run of its own
            return np.logical_or.reduceat(links, np.arange(self.shape[0] + 1) * self.shape[1], axis=1)
        if self._grain == PILOT:  # two entries for each link, as MaskablePPO wants: may be 0, and may be 1
            return np.stack([np.ones_like(links[:, :-1]), links[:, :-1]], axis=2).reshape(len(links), -1)
        return links

    def open_links(self) -> np.ndarray:
        return self._state.open_links

    def open_senders(self) -> np.ndarray:
        return (self._state.ue_load > 0).view(np.int8)

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self._state[3:]


@kernel
def _link_masks(
    setups: np.ndarray,
    slots: np.ndarray,
    topology: np.ndarray,
    ledger: np.ndarray,
    remaining: np.ndarray,
    ue_load: np.ndarray,
    rrh_load: np.ndarray,
    heard: np.ndarray,
) -> np.ndarray:
    """B x (K*M + 1): the links that `admit` would take, then the closing action."""
    batch, ues, rrhs = remaining.shape
    kappa, kappa_u, induced = setups[0].kappa, setups[0].kappa_u, setups[0].induced
    masks = np.zeros((batch, ues * rrhs + 1), np.bool_)
    room = np.empty((2, rrhs), np.int8)  # for a UE that sends already, and for one that would join
    for b in range(batch):
        masks[b, -1] = True
        if ledger[b].terminated:
            continue
        for joins in range(2):
            for m in range(rrhs):
                room[joins, m] = (rrh_load[b, m] < kappa) & (heard[b, m] + joins <= kappa)
        for k in range(ues):
            joins = int(induced and ue_load[b, k] == 0)
            if ue_load[b, k] >= kappa_u:
                continue
            if joins and would_jam(topology[slots[b], k], rrh_load[b], heard[b], kappa):
                continue
            first = np.uint64(k * rrhs)  # unsigned, so that the loop vectorises
            for m in range(rrhs):
                masks[b, first + np.uint64(m)] = remaining[b, k, m] & room[joins, m]
    return masks


@kernel
def _add_links(state: State, setup: Any, b: int, links: np.ndarray) -> int:
    """Put each of `links` on the open pilot, if it remains and the rules allow. Returns how many."""
    row, caps = state.ledger[b], Caps(setup.kappa, setup.kappa_u, setup.induced)
    topology, heard = state.topology[state.slots[b]], state.heard[b]
    ue_load, rrh_load = state.ue_load[b], state.rrh_load[b]
    added = 0
    for link in links:
        k, m = divmod(np.uint32(link), np.uint32(len(rrh_load)))
        if state.remaining[b, k, m] and admit(topology, ue_load, rrh_load, heard, caps, int(k), int(m)):
            state.remaining[b, k, m] = 0
            state.open_links[b, k, m] = state.pilots[b, k, row.pilot] = 1
            state.link_pilot[b, k, m] = row.pilot
            added += 1
    row.open += added
    row.left -= added
    return added


@kernel
def _close(state: State, setup: Any, b: int) -> None:
    """Close the open pilot. That ends the episode if it is empty or the last, or if no link is left."""
    row = state.ledger[b]
    if setup.one_pilot:
        for k in range(state.ue_load.shape[1]):
            if state.ue_load[b, k]:
                row.left -= state.remaining[b, k].sum()
                state.remaining[b, k].fill(0)
    row.terminated = row.open == 0 or row.pilot + 1 == setup.budget or row.left == 0
    row.pilot += row.open > 0
    row.open = 0
    state.open_links[b].fill(0)
    state.ue_load[b].fill(0)
    state.rrh_load[b].fill(0)
    state.heard[b].fill(0)


@kernel
def _fill_pilot(state: State, setup: Any, b: int, offered: np.ndarray) -> int:
    """Take the K*M `offered` links strongest first, and close the pilot. Returns how many were taken."""
    row, remaining = state.ledger[b], state.remaining[b].reshape(-1)
    links, count = np.empty(len(offered), np.int64), 0
    for link in state.order[state.slots[b]]:
        if offered[link]:
            row.invalid |= not remaining[link]
            links[count], count = link, count + 1
    added = _add_links(state, setup, b, links[:count])
    row.refused = count - added
    _close(state, setup, b)
    return added


@kernel
def _act(state: State, setup: Any, b: int, action: np.ndarray) -> tuple[int, int]:
    """Play an action. Returns how many links it added, and the link if that is all that changed."""
    row, (_, ues, rrhs), choice = state.ledger[b], state.remaining.shape, action[0]
    row.invalid = False
    if setup.grain == PILOT:
        return _fill_pilot(state, setup, b, action), _MANY
    if setup.grain == USER:
        closes, links = choice == ues, state.order[state.slots[b], choice * rrhs : (choice + 1) * rrhs]
    elif setup.grain == LINK:
        closes, links = choice == ues * rrhs, action
    else:
        raise ValueError("unknown grain of action")
    if closes:
        _close(state, setup, b)
        return 0, _MANY
    added = _add_links(state, setup, b, links)
    row.invalid = added == 0
    further_link = setup.grain == LINK and added > 0 and state.ue_load[b, choice // rrhs] > 1
    return added, choice if further_link else _MANY


@kernel
def _step(arrays: tuple[np.ndarray, ...], setups: np.ndarray, actions: np.ndarray) -> None:
    state = State(*arrays)
    for b in range(len(actions)):
        row = state.ledger[b]
        if is_playing(row):
            added, row.new_link = _act(state, setups[0], b, actions[b])
            row.changed = added > 0
            count_step(row, setups[0])
