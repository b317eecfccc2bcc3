"""A user's stack of networks, read as steps in time."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.traces.base import Frame, Traces, some_ues, vacant

GAPS = "the networks' numbers have gaps"
"""How a reader's note on missing steps starts."""


class Recorded(Traces):
    """A UE with no path is absent. Named UEs keep their slots by name, and others by their rows.

    A `horizon` cuts the stack into traces that follow each other. By default it is one trace.
    """

    count: int

    def __init__(self, steps: Sequence[Network], name: str, horizon: int | None) -> None:
        self.horizon = len(steps) if horizon is None else whole("horizon", horizon)
        if self.horizon > len(steps):
            held = "1 step" if len(steps) == 1 else f"{len(steps)} steps"
            raise TpaError(f"horizon is {horizon}, but {name} has only {held}")
        first = steps[0]
        for step, net in enumerate(steps):
            if change := _change(first, net):
                raise TpaError(f"a trace must keep its RRHs, but step {step} of {name} has {change}")
        if gaps := re.search(rf"{GAPS}.*?closed up\)", first.reading):  # an environment prints no reading
            warnings.warn(f"in {name}, {gaps[0]}", stacklevel=1)
        labels, self._slots = _slots(steps, name)
        slots = len(labels) if labels else first.ues
        limits.check_size(slots, first.rrhs, first.antennas)
        self.shape = (slots, first.rrhs)
        self.count = len(steps) // self.horizon
        self.correlated = any(net.correlation is not None for net in steps)
        self._steps = steps
        self._empty = vacant(first, slots, labels)

    def first(self, number: int, fading_seed: int) -> Frame:
        return self._frame(number % self.count, 0, fading_seed, np.zeros(self.shape[0], bool))

    def after(self, frame: Frame) -> Frame:
        return self._frame(frame.number, frame.step + 1, frame.fading_seed + 1, frame.active)

    def _frame(self, number: int, step: int, fading_seed: int, was_active: np.ndarray) -> Frame:
        place = min(number * self.horizon + step, len(self._steps) - 1)  # the last observation may be past it
        net = self._steps[place]
        slots = self._slots[place]
        rows = np.flatnonzero(net.beta.any(axis=1))
        active = np.zeros_like(was_active)
        active[slots[rows]] = True
        present = some_ues(net, rows[np.argsort(slots[rows])])
        return Frame(number, step, fading_seed, active, active & ~was_active, present, self._empty)


def _change(first: Network, net: Network) -> str:
    """How a step's RRHs differ from the first step's, in words."""
    if net.rrhs != first.rrhs:
        return f"{net.rrhs} RRHs, and step 0 has {first.rrhs}"
    if net.antennas != first.antennas:
        return f"{net.antennas} antennas at each, and step 0 has {first.antennas}"
    if net.rrh_labels != first.rrh_labels:
        return "other names for them than step 0, or another order"
    if not np.array_equal(net.rrh_positions, first.rrh_positions):  # type: ignore[arg-type]
        return "them at other positions than step 0"
    return ""


def _slots(steps: Sequence[Network], name: str) -> tuple[list[str] | None, list[np.ndarray]]:
    """The slots' names, and for each step the slots of its rows."""
    named = [net.ue_labels for net in steps if net.ue_labels and len(set(net.ue_labels)) == net.ues]
    if len(named) == len(steps):
        everyone = list(dict.fromkeys(label for labels in named for label in labels))
        slot_of = {label: slot for slot, label in enumerate(everyone)}
        return everyone, [np.array([slot_of[label] for label in labels]) for labels in named]
    for step, net in enumerate(steps):
        if net.ues != steps[0].ues:
            raise TpaError(
                f"step {step} of {name} has {net.ues} UEs, and step 0 has {steps[0].ues}: give each UE a "
                "name of its own, or give an absent one a row with no path"
            )
    return None, [np.arange(steps[0].ues)] * len(steps)
