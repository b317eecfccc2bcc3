"""The rules that offer some of G's links by their gains alone, and admit those strongest first."""

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.jit import kernel
from tpa_env.plan.admission import Caps, admit, split_link

USUAL_SHARE = 0.95
_RELATIVE_CUT = 0.25
_STRETCH = 64


class Strongest(LinkRule):
    """All of G."""

    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        return self.admitted(self.order, pilots)

    def admitted(self, order: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        link_pilot = np.empty(self.net.shape, np.int16)
        admit_in_order(order, self.topology, np.ascontiguousarray(pilots, np.int8), self.caps, link_pilot)
        return link_pilot


class Largest(Strongest):
    def offered(self) -> np.ndarray:
        return self.topology & largest_links(self.net.beta)


class Relative(Strongest):
    def offered(self) -> np.ndarray:
        return self.topology & relative_links(self.net.beta)


@kernel
def admit_in_order(
    order: np.ndarray, topology: np.ndarray, pilots: np.ndarray, caps: Caps, link_pilot: np.ndarray
) -> None:
    """Fill `link_pilot` with the links of `order` that the rules have room for. Each UE sends one pilot."""
    ues, count = pilots.shape
    rrhs = topology.shape[1]
    pilot = np.zeros(ues, np.uint32)
    ue_load = np.empty(ues, np.int32)
    for k in range(ues):
        number = -1
        for t in range(count):
            number += pilots[k, t] * (t + 1)
        pilot[k] = max(number, 0)
        ue_load[k] = caps.kappa_u if number < 0 else 0  # a silent UE has no room
    link_pilot.fill(-1)
    rrh_load = np.zeros((count, rrhs), np.int32)
    heard = np.zeros((count, rrhs), np.int32)
    if caps.induced:
        for link in order:
            ue, rrh = split_link(link, rrhs)
            t = pilot[ue]
            if ue_load[ue] >= caps.kappa_u:  # far cheaper than the call
                continue
            if admit(topology, ue_load, rrh_load[t], heard[t], caps, np.int64(ue), np.int64(rrh)):
                link_pilot[ue, rrh] = t
        return

    senders = np.zeros(count, np.int64)
    for k in range(ues):
        senders[pilot[k]] += ue_load[k] == 0
    room = 0  # the most links that could still fit
    for t in range(count):
        room += min(senders[t] * caps.kappa_u, rrhs * caps.kappa)

    # All that `admit` would do. Whether a link fits is too erratic for a branch, so each stretch of links is
    # first sifted by the loads before it, and only what is left goes through them one by one.
    sifted = np.empty(_STRETCH, np.uint32)
    for first in range(0, len(order), _STRETCH):
        left = np.uint64(0)
        for place in range(first, min(first + _STRETCH, len(order))):
            link = sifted[left] = order[np.uint64(place)]
            ue, rrh = split_link(link, rrhs)
            left += np.uint64((ue_load[ue] < caps.kappa_u) & (rrh_load[pilot[ue], rrh] < caps.kappa))
        for each in range(left):
            ue, rrh = split_link(sifted[each], rrhs)
            t = pilot[ue]
            if (ue_load[ue] < caps.kappa_u) & (rrh_load[t, rrh] < caps.kappa):
                ue_load[ue] += 1
                rrh_load[t, rrh] += 1
                link_pilot[ue, rrh] = t
                room -= 1
        if not room:
            return


def _shares(gains: np.ndarray) -> np.ndarray:
    """Each UE's gains over their sum. A UE with no path keeps its zeros."""
    sums = gains.sum(axis=1, keepdims=True)
    return gains / np.where(sums > 0, sums, 1)


def stronger_share(gains: np.ndarray) -> np.ndarray:
    """K x M: the share of a UE's gain that its RRHs stronger than this one hold."""
    order = np.argsort(-gains, axis=1, kind="stable")
    falling = np.take_along_axis(_shares(gains), order, axis=1)
    stronger = np.empty(gains.shape)
    np.put_along_axis(stronger, order, falling.cumsum(axis=1) - falling, axis=1)
    return stronger


def largest_links(gains: np.ndarray, share: float = USUAL_SHARE) -> np.ndarray:
    """Boolean K x M: each UE keeps the fewest RRHs that hold `share` of its gain (Ngo et al. 2018)."""
    if share >= 1:
        return gains > 0
    return (stronger_share(gains) < share) & (gains > 0)


def relative_links(gains: np.ndarray) -> np.ndarray:
    """Boolean K x M: an RRH serves the UEs to which it matters most, however weak they are.

    Those are the UEs whose share of gain at this RRH is at least a quarter of the largest there. Each UE
    also keeps its best RRH. This rule is ours.
    """
    share = _shares(gains)
    best = gains.argmax(axis=1)[:, None] == np.arange(gains.shape[1])
    return ((share >= _RELATIVE_CUT * share.max(axis=0)) | best) & (gains > 0)
