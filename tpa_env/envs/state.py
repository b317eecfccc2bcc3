"""What a batch of B episodes keeps, as plain arrays that kernels can take. A single episode has B = 1."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.network.network import Network

LINK, USER, PILOT = range(3)
"""The grains of action: one link, one UE, or a whole pilot."""


def _record(fields: list[tuple[str, str]]) -> np.dtype:
    """`np.record` lets kernels write `row.field` even where they run as Python, under NUMBA_DISABLE_JIT."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


LEDGER = _record(
    [
        # The outcome of the last step, in the order in which a single environment unpacks it.
        ("reward", "f8"),
        ("terminated", "?"),
        ("truncated", "?"),
        ("invalid", "?"),  # the action was masked
        ("refused", "i8"),  # offered links that the rules left out
        ("paid", "f8"),  # the sum of the rewards so far
        # What it did to the plan.
        ("played", "?"),  # the episode was not over already
        ("changed", "?"),
        ("new_link", "i8"),  # k M + m if that link is all that changed, and else -1
        # Progress.
        ("steps", "i8"),
        ("pilot", "i8"),  # the open pilot's number
        ("open_links", "i8"),
        ("links_left", "i8"),
    ]
)

SETUP = _record(
    [
        ("grain", "i8"),
        ("budget", "i8"),
        ("max_steps", "i8"),
        ("one_pilot", "?"),
        ("kappa", "i8"),
        ("kappa_u", "i8"),
        ("induced", "?"),
    ]
)
"""What all episodes of a batch share. A kernel takes one record far quicker than as many arguments."""


class State(NamedTuple):
    """The batch, for K UEs, M RRHs and a budget of T pilots."""

    ledger: np.ndarray  # B records of LEDGER
    # The network.
    order: np.ndarray  # B x KM: links, strongest first; overall for Pilot, and UE after UE for User
    topology: np.ndarray  # B x K x M: G
    # The plan so far.
    remaining: np.ndarray  # B x K x M: the links that may still get a pilot
    link_pilot: np.ndarray  # B x K x M: each link's pilot, or -1
    pilots: np.ndarray  # B x K x T: who sends what
    # The open pilot.
    open_links: np.ndarray  # B x K x M
    ue_load: np.ndarray  # B x K: its links at each UE
    rrh_load: np.ndarray  # B x M: its links at each RRH
    heard: np.ndarray  # B x M: its senders among each RRH's neighbours in G, under the induced rule


def empty_state(count: int, ues: int, rrhs: int, budget: int) -> State:
    def zeros(dtype: Any, *shape: int) -> np.ndarray:
        return np.zeros((count, *shape), dtype)

    state = State(
        ledger=zeros(LEDGER),
        order=zeros(np.int64, ues * rrhs),
        topology=zeros(bool, ues, rrhs),
        remaining=zeros(np.int8, ues, rrhs),
        link_pilot=zeros(np.int8 if budget <= 128 else np.int16, ues, rrhs),
        pilots=zeros(np.int8, ues, budget),
        open_links=zeros(np.int8, ues, rrhs),
        ue_load=zeros(np.int32, ues),
        rrh_load=zeros(np.int32, rrhs),
        heard=zeros(np.int32, rrhs),
    )
    state.ledger["terminated"] = True  # until the first reset
    return state


def start(state: State, b: int, grain: int, net: Network, topology: np.ndarray) -> None:
    """Make episode `b` the empty plan on `net`."""
    state.ledger[b] = state.pilots[b] = 0
    state.open_links[b] = state.ue_load[b] = state.rrh_load[b] = state.heard[b] = 0
    state.link_pilot[b] = -1
    state.topology[b] = state.remaining[b] = topology
    if grain == PILOT:
        state.order[b] = net.link_order
    elif grain == USER:
        ue_of_link = (net.link_order // net.rrhs).astype(np.int16)  # NumPy sorts 16 bits in linear time
        state.order[b] = net.link_order[np.argsort(ue_of_link, kind="stable")]
    state.ledger["links_left"][b] = np.count_nonzero(topology)
