"""The state machine that fills one pilot after another, compiled, for a batch of episodes.

It knows nothing of Gymnasium, or of rewards. `setup` is a record of `SETUP`, and `b` an episode's index.
"""

from typing import Any

import numpy as np

from tpa_env.envs.state import LINK, PILOT, USER, State
from tpa_env.jit import kernel
from tpa_env.plan.admission import Caps, admit, would_jam

_MANY = -1  # in place of a link: more has changed


@kernel
def link_masks(
    ledger: np.ndarray,
    topology: np.ndarray,
    remaining: np.ndarray,
    ue_load: np.ndarray,
    rrh_load: np.ndarray,
    heard: np.ndarray,
    setups: np.ndarray,
) -> np.ndarray:
    """B x (K*M + 1): the links that `admit` would take, then the closing action."""
    batch, ues, rrhs = remaining.shape
    kappa, kappa_u, induced = setups[0].kappa, setups[0].kappa_u, setups[0].induced
    masks = np.zeros((batch, ues * rrhs + 1), np.bool_)
    room = np.empty((2, rrhs), np.int8)  # for a UE that sends already, and for one that would join
    for b in range(batch):
        masks[b, -1] = True
        if ledger[b].terminated or ledger[b].truncated:
            continue
        for joins in range(2):
            for m in range(rrhs):
                room[joins, m] = (rrh_load[b, m] < kappa) & (heard[b, m] + joins <= kappa)
        for k in range(ues):
            joins = int(induced and ue_load[b, k] == 0)
            if ue_load[b, k] >= kappa_u:
                continue
            if joins and would_jam(topology[b, k], rrh_load[b], heard[b], kappa):
                continue
            first = np.uint64(k * rrhs)  # unsigned, so that the loop vectorises
            for m in range(rrhs):
                masks[b, first + np.uint64(m)] = remaining[b, k, m] & room[joins, m]
    return masks


@kernel
def _add_links(state: State, setup: Any, b: int, links: np.ndarray) -> int:
    """Put each of `links` on the open pilot, if it remains and the rules allow. Returns how many."""
    row, caps = state.ledger[b], Caps(setup.kappa, setup.kappa_u, setup.induced)
    topology, heard = state.topology[b], state.heard[b]
    ue_load, rrh_load = state.ue_load[b], state.rrh_load[b]
    added = 0
    for link in links:
        k, m = divmod(np.uint32(link), np.uint32(len(rrh_load)))
        if state.remaining[b, k, m] and admit(topology, ue_load, rrh_load, heard, caps, int(k), int(m)):
            state.remaining[b, k, m] = 0
            state.open_links[b, k, m] = state.pilots[b, k, row.pilot] = 1
            state.link_pilot[b, k, m] = row.pilot
            added += 1
    row.open_links += added
    row.links_left -= added
    return added


@kernel
def _close(state: State, setup: Any, b: int) -> None:
    """Close the open pilot. That ends the episode if it is empty or the last, or if no link is left."""
    row = state.ledger[b]
    if setup.one_pilot:
        for k in range(state.ue_load.shape[1]):
            if state.ue_load[b, k]:
                row.links_left -= state.remaining[b, k].sum()
                state.remaining[b, k].fill(0)
    row.terminated = row.open_links == 0 or row.pilot + 1 == setup.budget or row.links_left == 0
    row.pilot += row.open_links > 0
    row.open_links = 0
    state.open_links[b].fill(0)
    state.ue_load[b].fill(0)
    state.rrh_load[b].fill(0)
    state.heard[b].fill(0)


@kernel
def _fill_pilot(state: State, setup: Any, b: int, offered: np.ndarray) -> int:
    """Take the K*M `offered` links strongest first, and close the pilot. Returns how many were taken."""
    row, remaining = state.ledger[b], state.remaining[b].reshape(-1)
    links, count = np.empty(len(offered), np.int64), 0
    for link in state.order[b]:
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
        closes, links = choice == ues, state.order[b, choice * rrhs : (choice + 1) * rrhs]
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
def step(state: State, setups: np.ndarray, actions: np.ndarray) -> None:
    """Play one row of `actions` in each unfinished episode, and write the outcome to the ledger."""
    setup = setups[0]
    for b in range(len(actions)):
        row = state.ledger[b]
        row.played = not (row.terminated or row.truncated)
        if not row.played:
            continue
        added, row.new_link = _act(state, setup, b, actions[b])
        row.changed = added > 0
        row.steps += 1
        row.terminated |= row.changed and row.links_left == 0
        row.truncated = not row.terminated and row.steps >= setup.max_steps
