"""The paper's rule: an RRH listens to a pilot if at most kappa of its neighbours in G send it."""

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.jit import kernel
from tpa_env.plan.admission import Caps, split_link


class Induced(LinkRule):
    one_pilot = False

    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        link_pilot = np.empty(self.net.shape, np.int16)
        induced_links(self.order, self.topology, np.ascontiguousarray(pilots, np.int8), self.caps, link_pilot)
        return link_pilot


@kernel
def induced_links(
    order: np.ndarray, topology: np.ndarray, pilots: np.ndarray, caps: Caps, link_pilot: np.ndarray
) -> None:
    """Fill `link_pilot`, one pilot after another. `order` has G's links, strongest first."""
    link_pilot.fill(-1)
    remaining = topology.astype(np.int8)
    for t in range(pilots.shape[1]):
        induced_pilot(order, topology, pilots, t, caps, remaining, link_pilot)


@kernel
def induced_pilot(
    order: np.ndarray,
    topology: np.ndarray,
    pilots: np.ndarray,
    t: int,
    caps: Caps,
    remaining: np.ndarray,
    link_pilot: np.ndarray,
) -> int:
    """Each sender of pilot t takes up to kappa_u `remaining` links to RRHs that listen. Returns how many."""
    ues, rrhs = topology.shape
    heard = np.zeros(rrhs, np.int32)
    room = np.zeros(ues, np.int32)
    for k in range(ues):
        if pilots[k, t]:
            room[k] = caps.kappa_u
            for m in range(rrhs):
                heard[m] += topology[k, m]
    taken = 0
    for link in order:
        ue, rrh = split_link(link, rrhs)
        if (room[ue] > 0) & (heard[rrh] <= caps.kappa) & (remaining[ue, rrh] != 0):
            remaining[ue, rrh] = 0
            link_pilot[ue, rrh] = t
            room[ue] -= 1
            taken += 1
    return taken
