"""What a link rule is."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.admission import Caps
from tpa_env.plan.assignment import Assignment, renumbered
from tpa_env.plan.rules import Rules


class LinkRule(ABC):
    """Turns X, the K x T matrix of who sends what, into a legal plan on one network.

    The links depend on nothing but X, the network, the rules and the physics. `topology` is the rules' G.
    """

    one_pilot = True
    """Whether a UE may send only one pilot."""
    coded = False

    def __init__(self, net: Network, rules: Rules, physics: Physics, topology: np.ndarray) -> None:
        self.net = net
        self.rules = rules
        self.physics = physics
        self.topology = topology
        self.caps = Caps.of(rules, net.shape)

    @abstractmethod
    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        """K x M: each link's column of `pilots`, or -1."""

    def offered(self) -> np.ndarray:
        """Boolean K x M: the links that this rule considers."""
        return self.topology

    @cached_property
    def order(self) -> np.ndarray:
        """The `offered` links as k M + m, strongest first."""
        offered = self.offered()
        order = self.net.link_order
        if offered is self.topology:  # G is the strongest links
            return order[: np.count_nonzero(offered)].copy()
        return order[offered.ravel()[order]]

    def plan(self, pilots: np.ndarray) -> Assignment:
        return as_assignment(pilots, self.link_pilot(pilots), self.coded)


def as_assignment(pilots: np.ndarray, link_pilot: np.ndarray, coded: bool) -> Assignment:
    """The plan in which a sender without a link stays silent, and the pilots are numbered without gaps."""
    if not coded or link_pilot.max() < 0:
        return Assignment.from_links(link_pilot)
    sent = served_only(pilots, link_pilot)
    used = sent.any(axis=0)
    return Assignment(sent[:, used], renumbered(link_pilot, sent), coded=True)


def served_only(pilots: np.ndarray, link_pilot: np.ndarray) -> np.ndarray:
    """The K x T `pilots`, with zeros for each UE that has no link."""
    served = (link_pilot >= 0).any(axis=1, keepdims=True)
    return np.where(served, pilots, 0)
