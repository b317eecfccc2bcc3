"""The compiled twin of `model.draws`, for the matched filter and the MMSE family."""

import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from tpa_env.physics.kernels import lanes
from tpa_env.physics.kernels import links as sums
from tpa_env.physics.kernels.mmse import Solves, solve
from tpa_env.physics.model.arrays import whitener
from tpa_env.physics.model.draws import Drawn
from tpa_env.physics.model.estimate import Estimates
from tpa_env.physics.model.filters.base import Filter, Group

if TYPE_CHECKING:
    from tpa_env.physics.fading import Block

_MOST_GROWTH = 3e4
"""Single precision has seven digits. A solve that loses more than this of them is done again in double."""


class LaneDraws:
    """`PlainDraws` explains the methods. Arrays are as in `kernels.links`."""

    def __init__(
        self, estimates: Estimates, sent: np.ndarray, links: np.ndarray, chosen: Filter, powers: np.ndarray
    ) -> None:
        size = estimates.channel.shape[-1]
        width = estimates.groups.sent.shape[1]
        self._antennas = size * estimates.copies
        self._links = links
        self._sent = np.ascontiguousarray(sent.T, np.float32)
        self._link_start, self._rrh = sums.rows_of(links, 1)
        self._row_start, self._antenna = sums.rows_of(links, self._antennas)

        # A local filter needs the estimates of the links alone.
        estimated = np.ones_like(links) if chosen.centralised else links
        ue, rrh = np.nonzero(estimated)
        self._first_pilot = estimates.groups.group[ue] * width
        self._estimating_rrh = rrh.copy()
        self._taps = _single(estimates.taps[ue, rrh]).reshape(len(ue), size, width, size)
        self._solves = None
        if chosen.groups is not None:
            self._solves = _solves(chosen.groups(links), estimates.error, powers, estimated, links)
        self._rooms = threading.local()

    def drawn(self, block: "Block", filters: np.ndarray | None = None) -> Drawn:
        if filters is not None:
            return Drawn(block.channels, None, filters, block.draws)
        received = sums.correlate(block.channels, block.noise, self._sent)
        estimates = sums.transform(
            received, self._first_pilot, self._estimating_rrh, self._taps, self._antennas
        )
        filters = estimates if self._solves is None else self._solved(self._solves, estimates)
        filters[..., block.draws :] = 0  # so that spare lanes add nothing to any sum
        if estimates.size == block.channels.size:
            estimates = estimates.reshape(block.channels.shape)
        return Drawn(block.channels, estimates, filters, block.draws)

    def weighted(self, filters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return sums.weighted(filters, _single(weights[self._links]), self._antennas)

    def energies(self, filters: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        return sums.energies(filters, self._rrh, _single(matrices), self._antennas)

    def couple(self, channels: np.ndarray, filters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, leak = sums.couple(channels, filters, self._row_start, self._antenna, lanes.NOTHING)
        return own[:, 0] + 1j * own[:, 1].astype(float), leak

    def second_moments(self, drawn: Drawn, k: int, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        amplitude = np.sqrt(powers)
        return sums.second_moments(drawn.channels, drawn.filters, self._link_start, self._rrh, amplitude, k)

    def _solved(self, solves: Solves, estimates: np.ndarray) -> np.ndarray:
        filters = lanes.empty(len(self._rrh) * self._antennas)
        growth = np.empty(len(solves.rrhs) - 1)
        waiting = np.arange(len(growth))
        for precision in (np.float32, np.float64):
            if len(waiting):
                room = self._room(solves, precision)
                solve(solves, waiting, estimates, self._antennas, room, filters, growth)
                waiting = np.flatnonzero(~(growth < _MOST_GROWTH))
        return filters

    def _room(self, solves: Solves, precision: type) -> np.ndarray:
        """This thread's space to work in, for the largest solve."""
        rooms = vars(self._rooms)
        if precision.__name__ not in rooms:
            suppressed = np.diff(solves.suppressed)
            stacked = np.diff(solves.rrhs) * self._antennas
            needed = suppressed * stacked + np.minimum(suppressed, stacked) ** 2 + 2 * (suppressed + stacked)
            rooms[precision.__name__] = lanes.empty(needed.max(), dtype=precision)
        return rooms[precision.__name__]


def _solves(
    groups: list[Group], error: np.ndarray, powers: np.ndarray, estimated: np.ndarray, links: np.ndarray
) -> Solves:
    slot = np.cumsum(estimated).reshape(estimated.shape) - 1
    link = np.cumsum(links).reshape(links.shape) - 1
    size = error.shape[-1]

    def unknown(group: Group) -> np.ndarray:
        """The sum of p_i C_i over the suppressed UEs, at each of the group's RRHs."""
        errors = error[group.suppressed[:, None], group.rrhs]
        return powers[group.suppressed] @ errors.reshape(len(errors), -1)

    def starts(counts: list[int]) -> np.ndarray:
        return np.cumsum([0, *counts])

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([part.ravel() for part in parts])

    noise = np.eye(size) + joined([unknown(g) for g in groups]).reshape(-1, size, size)
    return Solves(
        rrhs=starts([len(g.rrhs) for g in groups]),
        suppressed=starts([len(g.suppressed) for g in groups]),
        targets=starts([len(g.targets) for g in groups]),
        slots=starts([len(g.suppressed) * len(g.rrhs) for g in groups]),
        links=starts([len(g.targets) * len(g.rrhs) for g in groups]),
        whitener=_single(whitener(noise)),
        amplitude=np.sqrt(joined([powers[g.suppressed] for g in groups])).astype(np.float32),
        place=joined([np.searchsorted(g.suppressed, g.targets) for g in groups]),
        slot=joined([slot[g.suppressed[:, None], g.rrhs] for g in groups]),
        link=joined([link[g.targets[:, None], g.rrhs] for g in groups]),
    )


def _single(values: Any) -> np.ndarray:
    """Always complex, so that each kernel compiles once."""
    return np.ascontiguousarray(values, np.complex64)
