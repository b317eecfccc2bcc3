"""The rules that offer some of G's links by their gains alone, and admit those strongest first."""

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.jit import kernel
from tpa_env.plan.admission import Caps, admit

USUAL_SHARE = 0.95
_RELATIVE_CUT = 0.25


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
    (ues, count), rrhs = pilots.shape, topology.shape[1]
    pilot = np.empty(ues, np.int64)
    for k in range(ues):
        pilot[k] = -1
        for t in range(count):
            pilot[k] += pilots[k, t] * (t + 1)
    link_pilot.fill(-1)
    ue_load = np.zeros(ues, np.int32)
    rrh_load, heard = np.zeros((count, rrhs), np.int32), np.zeros((count, rrhs), np.int32)
    for link in order:
        ue, rrh = divmod(np.uint32(link), np.uint32(rrhs))
        t = pilot[ue]
        if (t < 0) | (ue_load[ue] >= caps.kappa_u) | (rrh_load[np.uint64(max(t, 0)), rrh] >= caps.kappa):
            continue
        if not caps.induced:  # all that `admit` would do, without the cost of the call
            ue_load[ue] += 1
            rrh_load[t, rrh] += 1
        elif not admit(topology, ue_load, rrh_load[t], heard[t], caps, int(ue), int(rrh)):
            continue
        link_pilot[ue, rrh] = t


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
    return (stronger_share(gains) < share) & (gains > 0) if share < 1 else gains > 0


def relative_links(gains: np.ndarray) -> np.ndarray:
    """Boolean K x M: an RRH serves the UEs to which it matters most, however weak they are.

    Those are the UEs whose share of gain at this RRH is at least a quarter of the largest there. Each UE
    also keeps its best RRH. This rule is ours.
    """
    share, best = _shares(gains), gains.argmax(axis=1)[:, None] == np.arange(gains.shape[1])
    return ((share >= _RELATIVE_CUT * share.max(axis=0)) | best) & (gains > 0)
