"""A round on a large network: a good set of senders, and a bound from regions that are searched in full.

A round's value is a sum over RRHs. If each region of RRHs may choose senders of its own, the sum of the
regions' optima is at least the round's. The larger the regions, the tighter that bound.
"""

from typing import NamedTuple

import numpy as np

from baselines.smwim import branch_and_bound
from baselines.smwim.incumbent import good_senders
from baselines.smwim.matching import Answer, Round

_SMALLEST = 32  # RRHs. A region of this size takes a few thousand nodes


class Region(NamedTuple):
    rrhs: np.ndarray
    halves: tuple["Region", ...]


def divide(topology: np.ndarray, rrhs: np.ndarray) -> Region:
    """Halve the `rrhs` again and again, so that few UEs reach both halves: a spectral bisection of G."""
    links = topology[:, rrhs]
    links = links[links.any(axis=1)]
    if len(rrhs) <= _SMALLEST or len(links) < 2:
        return Region(rrhs, ())
    normalised = links / np.sqrt(np.outer(links.sum(axis=1), np.maximum(links.sum(axis=0), 1)))
    _, vectors = np.linalg.eigh(normalised @ normalised.T)
    side = vectors[:, -2] @ normalised  # the last vector only reflects the degrees
    halves = np.array_split(rrhs[np.argsort(side, kind="stable")], 2)
    return Region(rrhs, tuple(divide(topology, half) for half in halves))


def solve(problem: Round, whole: Region, node_limit: int) -> Answer:
    """Search the smallest regions, then each union of two that both finished, with `node_limit` for each."""
    senders = good_senders(problem)

    def search(region: Region) -> Answer:
        halves = [search(half) for half in region.halves]
        bound = sum(half.bound for half in halves) if halves else np.inf
        if not all(half.optimal for half in halves):
            return Answer(senders, False, bound)
        part = problem._replace(
            weights=problem.weights.take(region.rrhs, axis=1),
            topology=problem.topology.take(region.rrhs, axis=1),
        )
        answer = branch_and_bound.solve(part, node_limit, senders)
        return answer._replace(bound=min(answer.bound, bound))

    return search(whole)
