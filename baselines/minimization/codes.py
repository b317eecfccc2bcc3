"""The simpler schemes: colouring, an MDS code, and random binary pilots."""

import numpy as np

from baselines.dsatur import dsatur
from baselines.minimization.decoding import Pattern

_RANDOM_DRAWS = 100


def color_links(pattern: Pattern) -> np.ndarray:
    """A `link_pilot` for the wanted links. Two UEs' links conflict if either UE reaches the other's RRH."""
    ues, rrhs = np.nonzero(pattern.wanted)
    link_pilot = np.full(pattern.wanted.shape, -1)
    if not len(ues):
        return link_pilot
    count = len(pattern.wanted)
    reaches = pattern.topology[np.ix_(ues, rrhs)]
    link_conflicts = (reaches | reaches.T) & (ues[:, None] != ues)
    by_link, proper = dsatur(link_conflicts, min(len(ues), 4 * count), False)

    # One colour for all of a UE's links is a colouring too, and the heuristic sometimes misses it.
    clash = pattern.topology.astype(np.float32) @ pattern.wanted.T > 0
    ue_conflicts = (clash | clash.T) & ~np.eye(count, dtype=bool)
    ue_colours, _ = dsatur(ue_conflicts, count, False)
    by_ue = ue_colours[ues]

    link_pilot[ues, rrhs] = by_link if proper and by_link.max() < by_ue.max() else by_ue
    return link_pilot


def mds(pattern: Pattern, rng: np.random.Generator) -> np.ndarray:
    """As many pilots as the largest degree, any T of them independent.

    Gaussian rows are so almost surely, and far better conditioned than a real Vandermonde matrix.
    """
    rows = rng.standard_normal((len(pattern.topology), pattern.degree))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def random_binary(pattern: Pattern, rng: np.random.Generator) -> np.ndarray:
    """Coin flips, drawn until they decode: what a method has to beat."""
    active = pattern.active
    for count in range(pattern.lower_bound(), active.sum()):
        for _ in range(_RANDOM_DRAWS):
            pilots = rng.integers(2, size=(len(active), count)) * active[:, None].astype(float)
            if pattern.decodable(pilots):
                return pilots
    return np.eye(len(active))[:, active]
