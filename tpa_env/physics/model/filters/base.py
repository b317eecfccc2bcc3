"""What a filter is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpa_env.physics.model.arrays import Array, identity, namespace


class SideInformation(NamedTuple):
    """What a filter may use besides the estimates."""

    links: np.ndarray
    """K x M, boolean."""
    powers: np.ndarray
    """K: each UE's uplink power p. An unserved UE has 0."""
    error: np.ndarray
    """K x M x N x N: the covariance C of each estimate's error."""


class Group(NamedTuple):
    """One MMSE solve: over the antennas of `rrhs`, against the `suppressed` UEs, for the `targets`."""

    rrhs: np.ndarray
    suppressed: np.ndarray
    targets: np.ndarray


class Filter(NamedTuple):
    """A kind of processing. Only the first two fields are needed; the last three unlock faster paths."""

    combine: Callable[[np.ndarray, SideInformation], np.ndarray]
    """From the estimates, draws x K x M x N, to the filters in the same shape. Only the links' are used."""
    centralised: bool
    """Whether a UE's RRHs filter as one. If not, the uplink weighs their outputs by their statistics."""
    local_powers: tuple[str, ...] = ("sqrt", "equal")
    """If it is not centralised: its downlink power rules, the default first."""
    matched: bool = False
    """Whether the filter is the estimate, so that its moments have a closed form."""
    groups: Callable[[np.ndarray], list[Group]] | None = None
    """For an MMSE filter, its solves, from the links. With these it runs as a kernel."""
    suppresses: Callable[[Array], Array] | None = None
    """For a centralised MMSE filter, K x K: whom each UE suppresses. With this the uplink has a surrogate."""

    @property
    def downlink_powers(self) -> tuple[str, ...]:
        # Scaling its links apart would undo what a centralised precoder cancels.
        return ("fractional",) if self.centralised else self.local_powers


def neighbours(links: Array) -> Array:
    """K x K, from links in [0, 1]. Row k is the book's S_k, (5.15): k and those who share an RRH with it."""
    shared = links @ links.mT + identity(links.shape[-2], links)
    return namespace(links).where(shared < 1, shared, 1.0)
