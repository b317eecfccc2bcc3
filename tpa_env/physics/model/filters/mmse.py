"""The MMSE filters. With h the estimates, stacked over some RRHs, and A the UEs that the filter suppresses,

    v_k = p_k (I + sum over i in A of p_i (h_i h_i^H + C_i))^-1 h_k.

They differ only in those RRHs and that A. In the book, `mmse` is (5.11), `p-mmse` is (5.16), and
`lp-mmse` is (5.39).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tpa_env.physics.model.arrays import Array, namespace
from tpa_env.physics.model.filters.base import Filter, Group, SideInformation, neighbours


def _combine(
    groups: Callable[[np.ndarray], list[Group]], estimates: np.ndarray, known: SideInformation
) -> np.ndarray:
    draws, _, _, antennas = estimates.shape
    filters = np.zeros_like(estimates)
    for rrhs, suppressed, targets in groups(known.links):
        size = len(rrhs) * antennas
        power = known.powers[suppressed]
        stacked = estimates[:, :, rrhs].reshape(draws, -1, size).mT  # draws x size x K
        blocks = np.einsum("i,imab,mn->manb", power, known.error[np.ix_(suppressed, rrhs)], np.eye(len(rrhs)))
        heard = (power * stacked[..., suppressed]) @ stacked[..., suppressed].conj().mT
        matrix = np.eye(size) + blocks.reshape(size, size) + heard
        solved = np.linalg.solve(matrix, known.powers[targets] * stacked[..., targets])
        filters[:, targets[:, None], rrhs] = solved.mT.reshape(draws, len(targets), len(rrhs), antennas)
    return filters


def _each_rrh(links: np.ndarray) -> list[Group]:
    users = map(np.flatnonzero, links.T)
    return [Group(np.array([m]), ues, ues) for m, ues in enumerate(users) if len(ues)]


def _each_ue(suppresses: Callable[[Array], Array], links: np.ndarray) -> list[Group]:
    served = links.any(axis=1)
    suppressed = (suppresses(links.astype(float)) > 0) & served
    return [
        Group(np.flatnonzero(links[k]), np.flatnonzero(suppressed[k]), np.array([k]))
        for k in np.flatnonzero(served)
    ]


def _everyone(links: Array) -> Array:
    return namespace(links).ones_like(links @ links.mT)


def _centralised(suppresses: Callable[[Array], Array]) -> Filter:
    groups = partial(_each_ue, suppresses)
    return Filter(partial(_combine, groups), centralised=True, groups=groups, suppresses=suppresses)


LOCAL_PARTIAL = Filter(partial(_combine, _each_rrh), centralised=False, groups=_each_rrh)
PARTIAL = _centralised(neighbours)
FULL = _centralised(_everyone)
