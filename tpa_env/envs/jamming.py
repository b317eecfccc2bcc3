"""The senders that a plan of the induced rule does not show.

A UE that joins a pilot and gets no link is silent in the plan. Yet the rule counted it, and may have kept an
RRH from listening to the others. To build that plan again, some such UEs must join again.
"""

from typing import NamedTuple

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.plan.assignment import Assignment


def with_jammers(rule: LinkRule, plan: Assignment) -> np.ndarray | None:
    """K x T: the plan's senders, and others that jam the RRHs which it leaves unused, each of them needed.

    Returns None if there are no such UEs. The caller must check that the induced `rule` then gives `plan`.
    """
    pilots = plan.pilots.copy()
    remaining = rule.topology.copy()
    for t in range(pilots.shape[1]):
        links = plan.link_pilot == t
        jammers = _jammers(rule, remaining, links)
        if jammers is None:
            return None
        pilots[jammers, t] = 1
        remaining &= ~links
    return pilots


class _Pilot(NamedTuple):
    """What the other UEs find on one pilot. An RRH is jammed if it hears more of them than it has `room`."""

    neighbours: np.ndarray  # K x M: G
    remaining: np.ndarray  # K x M: a UE gets no link only if all of these RRHs are jammed
    room: np.ndarray  # M: kappa, less the plan's senders that it hears
    listens: np.ndarray  # M: it has a link on this pilot, and must not be jammed
    must_jam: np.ndarray  # M: unless it is jammed, a sender takes a link to it that the plan lacks

    def jammed_by(self, ues: np.ndarray) -> np.ndarray:
        return self.neighbours[ues].sum(axis=0) > self.room

    def linkless(self, ues: np.ndarray) -> np.ndarray:
        """The most of these `ues` that can join together, with none of them getting a link."""
        while True:
            gets_link = (self.remaining[ues] & ~self.jammed_by(ues)).any(axis=1)
            if not gets_link.any():
                return ues
            ues = ues[~gets_link]

    def suffice(self, ues: np.ndarray) -> bool:
        return bool(self.jammed_by(ues)[self.must_jam].all())


def _jammers(rule: LinkRule, remaining: np.ndarray, links: np.ndarray) -> np.ndarray | None:
    """The UEs that must also join a pilot, for it to get just these K x M `links` of those `remaining`."""
    senders = links.any(axis=1)
    room = rule.caps.kappa - rule.topology[senders].sum(axis=0)
    listens = links.max(axis=0)
    must_jam = _passed_over(rule, remaining, links).any(axis=0) & (room >= 0)
    if not must_jam.any():
        return np.empty(0, int)
    pilot = _Pilot(rule.topology, remaining, room, listens, must_jam)

    # Start from all that could join. With kappa 1 no RRH that listens hears any of them, so they will do.
    can_join = remaining.any(axis=1) & ~senders
    would_link = (remaining & listens).any(axis=1)
    would_jam = (rule.topology & listens & (room == 0)).any(axis=1)
    ues = pilot.linkless(np.flatnonzero(can_join & ~would_link & ~would_jam))
    if pilot.suffice(ues) and pilot.jammed_by(ues)[listens].any():
        ues = _sparing_the_listeners(pilot, ues)
    if not pilot.suffice(ues):
        return None

    for ue in ues.tolist():  # leave out each one that is not needed
        fewer = pilot.linkless(ues[ues != ue])
        if pilot.suffice(fewer):
            ues = fewer
    return ues


def _sparing_the_listeners(pilot: _Pilot, candidates: np.ndarray) -> np.ndarray:
    """Some `candidates` that suffice, get no link, and jam no RRH that listens; or none, if there are none.

    With x flagging those UEs, and y the RRHs that they jam, that is an integer program:

        sum_k G[k, m] x[k] <= room[m]               for each RRH that listens,
        sum_k G[k, m] x[k] >= (room[m] + 1) y[m]    for each RRH,
        y[m] = 1                                    for each that must be jammed,
        x[k] <= y[m]                                for each remaining link.
    """
    from scipy import sparse  # SciPy is slow to import
    from scipy.optimize import Bounds, LinearConstraint, milp

    count = len(candidates)
    unknowns = sparse.eye_array(count + len(pilot.room), format="csr")
    x = unknowns[:count]
    y = unknowns[count:]
    heard = sparse.csr_array(pilot.neighbours[candidates].T.astype(float)) @ x
    link_ues, link_rrhs = np.nonzero(pilot.remaining[candidates])
    solution = milp(
        c=np.zeros(unknowns.shape[0]),
        integrality=1,
        bounds=Bounds(np.append(np.zeros(count), pilot.must_jam), 1),
        constraints=[
            LinearConstraint(heard, ub=np.where(pilot.listens, pilot.room, np.inf)),
            LinearConstraint(heard - sparse.diags_array(pilot.room + 1.0) @ y, lb=0),
            LinearConstraint(x[link_ues] - y[link_rrhs], ub=0),
        ],
    )
    return candidates[solution.x[:count] > 0.5] if solution.success else np.empty(0, int)


def _passed_over(rule: LinkRule, remaining: np.ndarray, links: np.ndarray) -> np.ndarray:
    """K x M: the links that a sender would have taken if their RRHs listened, as it goes strongest first."""
    rank = np.empty(links.shape, int)
    rank.flat[rule.net.link_order] = np.arange(links.size)
    count = links.sum(axis=1, keepdims=True)
    weakest_taken = np.where(links, rank, -1).max(axis=1, keepdims=True)
    had_room = (count < rule.caps.kappa_u) | (rank < weakest_taken)
    return remaining & ~links & (count > 0) & had_room
