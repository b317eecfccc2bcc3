"""Coded plans: an RRH can estimate any UEs whose rows of pilots are linearly independent."""

import numpy as np

from tpa_env.association.base import LinkRule
from tpa_env.jit import kernel

_DEPENDENT = 1e-16  # the share of a row's squared length that rounding leaves outside the span of the others


class Coded(LinkRule):
    """Each RRH takes its UEs strongest first, and a UE keeps kappa_u links for each pilot that it sends."""

    one_pilot = False
    coded = True

    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(pilots, float)
        if not rows.any():
            return np.full(self.net.shape, -1)
        _, exponents = np.frexp(np.abs(rows).max(axis=1, keepdims=True))
        rows = np.ldexp(rows, -exponents)  # exactly, so that no square overflows or underflows
        room = np.count_nonzero(rows, axis=1) * self.caps.kappa_u
        links = _decodable(self.order, self.net.rrhs, rows, room)
        main_pilot = np.abs(rows).argmax(axis=1)
        return np.where(links, main_pilot[:, None], -1)


@kernel
def _decodable(order: np.ndarray, rrhs: int, rows: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Boolean K x M links, by Gram-Schmidt at each RRH. UE k keeps the `room[k]` strongest that it gets."""
    ues, width = rows.shape
    basis = np.empty((rrhs, min(width, ues), width))
    rank = np.zeros(rrhs, np.int64)
    links = np.zeros((ues, rrhs), np.bool_)
    rest = np.empty(width)
    for link in order:
        k, m = divmod(link, rrhs)
        if rank[m] == basis.shape[1]:
            continue
        for t in range(width):
            rest[t] = rows[k, t]
        length = _dot(rest, rest)
        for turn in range(2 * rank[m]):  # twice, which removes the first pass's rounding
            unit = basis[m, turn % rank[m]]
            along = _dot(rest, unit)
            for t in range(width):
                rest[t] -= along * unit[t]
        left = _dot(rest, rest)
        if left > _DEPENDENT * length:
            for t in range(width):
                basis[m, rank[m], t] = rest[t] / np.sqrt(left)
            rank[m] += 1
            links[k, m] = room[k] > 0
            room[k] -= 1
    return links


@kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
