"""The game in which actions choose the links: one at a time, a UE's strongest, or a whole pilot's.

`setup` is a record of `SETUP`, `episode` one of `PROGRESS`, and `b` an episode's index.
"""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.envs.games.base import (
    LINK,
    NOT_ONE_LINK,
    PILOT,
    USER,
    Game,
    begin_step,
    closing_would_end,
    end_step,
)
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.plan.admission import Caps, admit, would_jam
from tpa_env.plan.rules import Rules


class State(NamedTuple):
    slots: np.ndarray
    # For each network.
    order: np.ndarray  # KM: links, strongest first; overall for Pilot, and UE after UE for User
    topology: np.ndarray  # K x M: G
    # For each episode.
    progress: np.ndarray
    remaining: np.ndarray
    link_pilot: np.ndarray
    pilots: np.ndarray
    open_links: np.ndarray  # K x M
    ue_load: np.ndarray  # K: the open pilot's links at each UE
    rrh_load: np.ndarray  # M: and at each RRH
    heard: np.ndarray  # M: its senders among each RRH's neighbours in G, under the induced rule


class LinkGame(Game):
    def __init__(
        self,
        slots: np.ndarray,
        shape: tuple[int, int],
        rules: Rules,
        *,
        action_type: int,
        one_pilot: bool,
        max_steps: int,
    ) -> None:
        super().__init__(
            slots, shape, rules, action_type=action_type, one_pilot=one_pilot, max_steps=max_steps
        )
        ues, rrhs = shape
        self._action_type = action_type
        self._state = State(
            slots=slots,
            order=self._zeros(np.int64, ues * rrhs),
            topology=self._zeros(bool, ues, rrhs),
            progress=self.progress,
            remaining=self.remaining,
            link_pilot=self.link_pilot,
            pilots=self.pilots,
            open_links=self._zeros(np.int8, ues, rrhs),
            ue_load=self._zeros(np.int32, ues),
            rrh_load=self._zeros(np.int32, rrhs),
            heard=self._zeros(np.int32, rrhs),
        )
        self._plain_state = tuple(self._state)  # Numba takes it microseconds sooner than a named tuple

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        state = self._state
        state.topology[slot, : net.ues] = topology
        state.topology[slot, net.ues :] = False
        links = net.beta.size
        state.order[slot, links:] = np.arange(links, state.order.shape[1])
        if self._action_type == PILOT:
            state.order[slot, :links] = net.link_order
        elif self._action_type == USER:
            ue_of_link = (net.link_order // net.rrhs).astype(np.int16)  # NumPy sorts 16 bits in linear time
            state.order[slot, :links] = net.link_order[np.argsort(ue_of_link, kind="stable")]

    def start(self, b: int) -> None:
        for array in self.episode_arrays():
            array[b] = 0
        self.link_pilot[b] = -1
        self.remaining[b] = self._state.topology[self.slots[b]]
        self.progress["left"][b] = np.count_nonzero(self.remaining[b])

    def step(self, actions: np.ndarray) -> None:
        _step(self._plain_state, self._setups, actions)

    def masks(self) -> np.ndarray:
        state = self._state
        masks = _link_masks(
            self._setups,
            state.slots,
            state.topology,
            state.progress,
            state.remaining,
            state.ue_load,
            state.rrh_load,
            state.heard,
        )
        if self._action_type == USER:  # each UE's M links are one run, and closing is a last run of its own
            ues, rrhs = self.shape
            return np.logical_or.reduceat(masks, np.arange(ues + 1) * rrhs, axis=1)
        if self._action_type == PILOT:  # two entries for each link, as MaskablePPO wants
            may_be_one = masks[:, :-1]
            may_be_zero = np.ones_like(may_be_one)
            return np.stack([may_be_zero, may_be_one], axis=2).reshape(len(masks), -1)
        return masks

    def open_links(self) -> np.ndarray:
        return self._state.open_links

    def open_senders(self) -> np.ndarray:
        return (self._state.ue_load > 0).view(np.int8)

    def episode_arrays(self) -> tuple[np.ndarray, ...]:
        state = self._state
        plan = state.remaining, state.link_pilot, state.pilots
        open_pilot = state.open_links, state.ue_load, state.rrh_load, state.heard
        return state.progress, *plan, *open_pilot


@kernel
def _step(plain_state: tuple[np.ndarray, ...], setups: np.ndarray, actions: np.ndarray) -> None:
    state = State(*plain_state)
    setup = setups[0]
    for b in range(len(actions)):
        episode = state.progress[b]
        if not begin_step(episode):
            continue
        episode.invalid = False
        episode.new_link = NOT_ONE_LINK
        if setup.action_type == PILOT:
            added = _fill_pilot(state, setup, b, actions[b])
        else:
            added = _play_choice(state, setup, b, actions[b])
        episode.changed = added > 0
        end_step(episode, setup)


@kernel
def _play_choice(state: State, setup: Any, b: int, action: np.ndarray) -> int:
    """Add the link or the UE that `action` names, or close the pilot. Returns how many links were added."""
    episode = state.progress[b]
    _, ues, rrhs = state.remaining.shape
    choice = action[0]
    if setup.action_type == USER:
        closes = choice == ues
        links = state.order[state.slots[b], choice * rrhs : (choice + 1) * rrhs]
    else:
        closes = choice == ues * rrhs
        links = action
    if closes:
        _close(state, setup, b)
        return 0
    added = _add_links(state, setup, b, links)
    episode.invalid = added == 0
    # A UE's first link also makes it a sender, which changes more than that link.
    if setup.action_type == LINK and added > 0 and state.ue_load[b, choice // rrhs] > 1:
        episode.new_link = choice
    return added


@kernel
def _fill_pilot(state: State, setup: Any, b: int, offered: np.ndarray) -> int:
    """Take the K*M `offered` links strongest first, and close the pilot. Returns how many were taken."""
    episode = state.progress[b]
    remaining = state.remaining[b].reshape(-1)
    links = np.empty(len(offered), np.int64)
    count = 0
    for link in state.order[state.slots[b]]:
        if offered[link]:
            episode.invalid |= not remaining[link]
            links[count] = link
            count += 1
    added = _add_links(state, setup, b, links[:count])
    episode.refused = count - added
    _close(state, setup, b)
    return added


@kernel
def _add_links(state: State, setup: Any, b: int, links: np.ndarray) -> int:
    """Put each of `links` on the open pilot, if it remains and the rules allow. Returns how many."""
    episode = state.progress[b]
    caps = Caps(setup.kappa, setup.kappa_u, setup.induced)
    topology = state.topology[state.slots[b]]
    ue_load = state.ue_load[b]
    rrh_load = state.rrh_load[b]
    heard = state.heard[b]
    added = 0
    for link in links:
        k, m = divmod(np.uint32(link), np.uint32(len(rrh_load)))
        if state.remaining[b, k, m] and admit(topology, ue_load, rrh_load, heard, caps, int(k), int(m)):
            state.remaining[b, k, m] = 0
            state.open_links[b, k, m] = 1
            state.pilots[b, k, episode.pilot] = 1
            state.link_pilot[b, k, m] = episode.pilot
            added += 1
    episode.open += added
    episode.left -= added
    return added


@kernel
def _close(state: State, setup: Any, b: int) -> None:
    """Close the open pilot. That ends the episode if it is empty or the last, or if no link is left."""
    episode = state.progress[b]
    if setup.one_pilot:
        for k in range(state.ue_load.shape[1]):
            if state.ue_load[b, k]:
                episode.left -= state.remaining[b, k].sum()
                state.remaining[b, k].fill(0)
    episode.terminated = closing_would_end(episode, setup) or episode.left == 0
    if episode.open > 0:
        episode.pilot += 1
    episode.open = 0
    state.open_links[b].fill(0)
    state.ue_load[b].fill(0)
    state.rrh_load[b].fill(0)
    state.heard[b].fill(0)


@kernel
def _link_masks(
    setups: np.ndarray,
    slots: np.ndarray,
    topology: np.ndarray,
    progress: np.ndarray,
    remaining: np.ndarray,
    ue_load: np.ndarray,
    rrh_load: np.ndarray,
    heard: np.ndarray,
) -> np.ndarray:
    """B x (K*M + 1): the links that `admit` would take, then the closing action."""
    count, ues, rrhs = remaining.shape
    caps = Caps(setups[0].kappa, setups[0].kappa_u, setups[0].induced)
    masks = np.zeros((count, ues * rrhs + 1), np.bool_)
    has_room = np.empty((2, rrhs), np.int8)  # by how many senders the link would add to the pilot: 0 or 1
    for b in range(count):
        masks[b, -1] = True
        if progress[b].terminated:
            continue
        for joining in range(2):
            for m in range(rrhs):
                has_room[joining, m] = (rrh_load[b, m] < caps.kappa) & (heard[b, m] + joining <= caps.kappa)
        for k in range(ues):
            if ue_load[b, k] >= caps.kappa_u:
                continue
            joining = 1 if caps.induced and ue_load[b, k] == 0 else 0
            if joining and would_jam(topology[slots[b], k], rrh_load[b], heard[b], caps.kappa):
                continue
            first = np.uint64(k * rrhs)  # unsigned, so that the loop vectorises
            for m in range(rrhs):
                masks[b, first + np.uint64(m)] = remaining[b, k, m] & has_room[joining, m]
    return masks
