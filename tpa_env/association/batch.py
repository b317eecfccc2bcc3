"""The links of a batch of B plans, in one kernel call where the link rule allows."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.association.induced import Induced, induced_links
from tpa_env.association.offers import Strongest, admit_in_order
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.admission import Caps
from tpa_env.plan.rules import Rules


class Offers(NamedTuple):
    """What a rule offers on each of P networks. One with fewer than K UEs is padded."""

    topology: np.ndarray  # P x K x M
    order: np.ndarray  # P x KM: each row starts with the rule's `order`
    length: np.ndarray  # P: how long that is


class BatchLinks:
    """Applies one link rule, on any of the `count` networks that have been loaded."""

    def __init__(self, kind: Any, rules: Rules, physics: Physics, count: int, shape: tuple[int, int]) -> None:
        self._kind = kind
        self._rules = rules
        self._physics = physics
        self._caps = tuple(Caps.of(rules, shape))
        self.induced = kind is Induced
        self._compiled = self.induced or getattr(kind, "link_pilot", None) is Strongest.link_pilot
        self._each: dict[int, LinkRule] = {}
        ues, rrhs = shape
        self.offers = Offers(
            topology=np.zeros((count, ues, rrhs), bool),
            order=np.empty((count, ues * rrhs), np.int32),
            length=np.zeros(count, np.int64),
        )

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        rule = self._kind(net, self._rules, self._physics, topology)
        offers = self.offers
        offers.topology[slot, : net.ues] = topology
        offers.topology[slot, net.ues :] = False
        if self._compiled:
            offers.order[slot, : len(rule.order)] = rule.order
            offers.length[slot] = len(rule.order)
        else:
            self._each[slot] = rule

    def associate(
        self,
        wanted: np.ndarray,
        slots: np.ndarray,
        pilots: np.ndarray,
        link_pilot: np.ndarray,
        sent: np.ndarray,
    ) -> None:
        """For the `wanted` plans, write `link_pilot`, and `sent`: the `pilots` of the UEs that got links."""
        if self._compiled:
            _associate(*self.offers, self._caps, self.induced, wanted, slots, pilots, link_pilot, sent)
            return
        for b in wanted.nonzero()[0].tolist():
            rule = self._each[slots[b]]
            link_pilot[b, : rule.net.ues] = rule.link_pilot(pilots[b, : rule.net.ues])
            by_pilot = not (rule.one_pilot or rule.coded)
            _silence(pilots[b], link_pilot[b], by_pilot, sent[b])


@kernel
def _associate(
    topology: np.ndarray,
    order: np.ndarray,
    length: np.ndarray,
    limits: tuple[Any, ...],  # `Caps` as a plain tuple, which Numba takes sooner
    induced: bool,
    wanted: np.ndarray,
    slots: np.ndarray,
    pilots: np.ndarray,
    link_pilot: np.ndarray,
    sent: np.ndarray,
) -> None:
    caps = Caps(*limits)
    for b in range(len(wanted)):
        if wanted[b]:
            links = order[slots[b], : length[slots[b]]]
            if induced:
                induced_links(links, topology[slots[b]], pilots[b], caps, link_pilot[b])
            else:
                admit_in_order(links, topology[slots[b]], pilots[b], caps, link_pilot[b])
            _silence(pilots[b], link_pilot[b], induced, sent[b])


@kernel
def _silence(pilots: np.ndarray, link_pilot: np.ndarray, by_pilot: bool, sent: np.ndarray) -> None:
    """A UE without a link sends nothing. With `by_pilot`, nor does it send a pilot on which it has none."""
    for k in range(len(pilots)):
        for t in range(pilots.shape[1]):
            linked = False
            if pilots[k, t]:
                for m in range(link_pilot.shape[1]):
                    linked |= (link_pilot[k, m] == t) | ((link_pilot[k, m] >= 0) & (not by_pilot))
            sent[k, t] = linked
