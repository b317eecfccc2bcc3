"""What a trace is: one frame after another."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tpa_env.network.network import Network


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a trace. It has K slots, each of which is empty or holds a UE."""

    number: int  # the trace's
    step: int
    fading_seed: int
    active: np.ndarray  # K flags
    new: np.ndarray  # K flags: the UEs that were not there a step ago
    net: Network | None  # the active UEs alone, if there are any
    empty: Network  # all K slots, with no path
    hidden: Any = ()  # the other arrays that the next frame follows from

    def __post_init__(self) -> None:
        for array in (
            self.active,
            self.new,
            *self.hidden,
        ):  # episodes share a frame, and policies can reach it
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # pickling drops the read-only flag

    @cached_property
    def padded(self) -> Network:
        """`net`, with a row for each slot. An empty slot has no path, and its position is the origin."""
        net = self.net
        active = self.active
        if net is None:
            return self.empty
        beta = np.zeros(self.empty.shape)
        beta[active] = net.beta
        positions = None
        if net.ue_positions is not None:
            positions = np.zeros((len(active), 2))
            positions[active] = net.ue_positions
        correlation = None
        if net.correlation is not None:
            correlation = np.empty((len(active), *net.correlation.shape[1:]), complex)
            correlation[active] = net.correlation
            correlation[~active] = np.eye(net.antennas)
        return net._with_ues(beta, positions, correlation, self.empty.ue_labels)


class Traces(ABC):
    """Numbered traces. A frame follows from the one before it alone, so no action can change a trace."""

    shape: tuple[int, int]
    """K and M."""
    correlated: bool
    horizon: int
    count: int | None = None
    """How many different traces there are, if they run out."""

    @abstractmethod
    def first(self, number: int, fading_seed: int) -> Frame: ...

    @abstractmethod
    def after(self, frame: Frame) -> Frame: ...


def some_ues(net: Network, rows: np.ndarray) -> Network | None:
    """The network of the UEs with these numbers, if there are any."""
    return net.subset(rows) if len(rows) else None


def vacant(net: Network, slots: int, labels: Any = None) -> Network:
    """`net`'s RRHs and radio, with empty slots."""
    positions = None if net.ue_positions is None else np.zeros((slots, 2))
    return net._with_ues(np.zeros((slots, net.rrhs)), positions, None, labels)
