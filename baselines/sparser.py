"""Two options that the paper's matchings share: a sparser G of their own, and pilots for UEs left out."""

import numpy as np

from baselines.association import strongest
from tpa_env import Network, Rules, TpaError
from tpa_env.extend import Caps, number, strongest_first

LEFTOVERS = ("silent", "quietest")

_AUTO_LOAD = 0.4
"""`auto` gives an RRH, on average, this share of the kappa T links that it could take. Its busiest RRHs
hear about twice the average, so the matchings can then place nearly every link."""


def checked_density(density: float | str | None) -> float | str | None:
    """A policy's option `density`."""
    if density is None or (isinstance(density, str) and density == "auto"):
        return density
    if isinstance(density, str):
        raise TpaError(f"density must be auto, or a number above 0 and up to 1, not {density!r}")
    return number("density", density, 1e-9, 1)


def own_topology(net: Network, rules: Rules, density: float | str | None) -> np.ndarray:
    """Boolean K x M: the part of G within the strongest `density` of all links, and each UE's best link."""
    topology = rules.topology(net)
    if density is None:
        return topology
    if density == "auto":
        density = min(1.0, _AUTO_LOAD * (rules.kappa or net.ues) * rules.max_pilots / net.ues)
    return topology & (Rules(density=float(density)).topology(net) | strongest(net.beta, 1))


def with_leftovers(net: Network, rules: Rules, offered: np.ndarray, link_pilot: np.ndarray) -> np.ndarray:
    """`link_pilot`, after each UE without a link has taken the quietest pilot at its strongest RRH.

    It gets its `offered` links, strongest first, where they fit beside those already made. If none does, it
    tries the next quietest pilot.
    """
    topology = rules.topology(net)
    caps = Caps.of(rules, net.shape)
    for k in np.flatnonzero(offered.any(axis=1) & (link_pilot < 0).all(axis=1)):
        ues, rrhs = np.nonzero(link_pilot >= 0)
        sends = np.zeros((net.ues, rules.max_pilots), dtype=bool)
        sends[ues, link_pilot[ues, rrhs]] = True
        wanted = np.argsort(-net.beta[k], kind="stable")
        order = np.concatenate([ues * net.rrhs + rrhs, k * net.rrhs + wanted])  # no link is displaced
        loudness = net.beta[:, wanted[0]] @ sends
        for t in np.argsort(loudness, kind="stable"):
            link_pilot[k] = np.where(offered[k], t, -1)
            link_pilot = strongest_first(order, topology, link_pilot, caps)
            if (link_pilot[k] >= 0).any():
                break
    return link_pilot
