"""A policy's option `association`: how the pilots that it picks get their links."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env import Assignment, Network, Physics, Rules, TpaError, assign_links, associate
from tpa_env.extend import LINK_RULES, Caps, choice, largest_links, number, relative_links, strongest_first

Association = str | Callable[..., Any]
_USUAL_SHARE = 0.95


class Linker:
    """A link rule with its options.

    Args:
        association: A rule of `tpa_env.associate`, a user's function, or one of the policy's `own` names.
        share: For `largest` alone.
        physics: What the plans will be scored under, and not the quick form that a search takes.
    """

    def __init__(
        self, association: Association, share: float | None, physics: Physics, own: tuple[str, ...] = ()
    ) -> None:
        if not callable(association):
            choice("association", association, (*LINK_RULES, *own))
        if share is not None and association != "largest":
            raise TpaError(f"share is an option of association=largest, not of association={association}")
        self.association = association
        self.physics = physics
        self.share = _USUAL_SHARE if share is None else number("share", share, 1e-6, 1)

    @property
    def by_gains(self) -> bool:
        """Whether the rule just admits its `offered` links strongest first, which a kernel can do."""
        return self.association in ("strongest", "largest", "relative", "published")

    def offered(self, net: Network, rules: Rules) -> np.ndarray:
        """Boolean K x M: the links of G that the rule starts from, before any pilot is known."""
        topology = rules.topology(net)
        if self.association == "largest":
            return topology & largest_links(net.beta, self.share)
        if self.association == "relative" or (self.association == "worth" and self.physics.links_cost_power):
            return topology & relative_links(net.beta)
        return topology

    def plan(self, net: Network, rules: Rules, pilots: np.ndarray) -> Assignment:
        """The plan of K pilot numbers or of a K x T matrix. The rule gives it again from its own pilots."""
        if self.by_gains:
            return assign_links(net, rules, pilots, self.offered(net, rules))
        while True:  # a sender without a link falls silent, which can change the others' links
            plan = associate(net, rules, pilots, self.association, physics=self.physics)
            sent = np.count_nonzero(pilots if pilots.ndim > 1 else pilots >= 0)
            if np.count_nonzero(plan.pilots) in (0, sent):
                return plan
            pilots = plan.pilots

    def links_of(self, net: Network, rules: Rules) -> Callable[[np.ndarray], np.ndarray]:
        """For a search: a function from K pilot numbers to the boolean K x M links of their `plan`."""
        if not self.by_gains:
            return lambda pilot: self.plan(net, rules, pilot).links
        topology = rules.topology(net)
        caps = Caps.of(rules, net.shape)
        offered = self.offered(net, rules)
        order = strongest_links_first(net, offered)

        def links(pilot: np.ndarray) -> np.ndarray:
            wanted = np.where(offered, pilot[:, None], -1)
            return strongest_first(order, topology, wanted, caps) >= 0

        return links


def strongest(gains: np.ndarray, count: int | None, axis: int = 1) -> np.ndarray:
    """The `count` largest gains above 0 of each UE, or with axis 0 of each RRH. Ties go by index."""
    chosen = np.zeros(gains.shape, dtype=bool)
    order = np.argsort(-gains, axis=axis, kind="stable")
    first = order[:, :count] if axis == 1 else order[:count]
    np.put_along_axis(chosen, first, True, axis)
    return chosen & (gains > 0)


def strongest_links_first(net: Network, links: np.ndarray) -> np.ndarray:
    """Boolean K x M `links` as their numbers k M + m, from the largest gain down."""
    return net.link_order[links.ravel()[net.link_order]]


def with_best_rrh(gains: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Boolean K x M `links`, after each UE that has none has taken its strongest RRH."""
    left_out = ~links.any(axis=1, keepdims=True)
    return links | (strongest(gains, 1) & left_out)
