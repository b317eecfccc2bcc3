"""A scenario's UEs as they move, leave and arrive."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError, number
from tpa_env.network import quick
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope, distances
from tpa_env.scenarios import SPLITS, Scenario
from tpa_env.traces.base import Frame, Traces, some_ues, vacant

TURN_RAD = 0.1  # the deviation of a heading's change in one step
_LONGEST_S = 1e12
_FASTEST_MPS = 1e4


@dataclass(frozen=True)
class Movement:
    """How UEs move, and how long a slot is full and empty on average. With a `stay_s` of None, all stay."""

    step_s: float = 1.0
    speeds_mps: tuple[float, float] = (1.0, 10.0)
    stay_s: float | None = 60.0
    gap_s: float = 10.0

    def __post_init__(self) -> None:
        step_s = number("step_s", self.step_s, 1e-6, 1e6)
        speeds_mps = _speed_range(self.speeds_mps)
        nobody_leaves = self.stay_s is None or (isinstance(self.stay_s, float) and self.stay_s == math.inf)
        stay_s = None if nobody_leaves else number("stay_s", self.stay_s, 0, _LONGEST_S)
        gap_s = number("gap_s", self.gap_s, 0, _LONGEST_S)
        if stay_s is not None and stay_s < step_s:
            raise TpaError(f"stay_s is {stay_s:g}, but a UE stays for at least one step of {step_s:g} s")
        if stay_s is not None and 0 < gap_s < step_s:
            raise TpaError(f"gap_s is {gap_s:g}, but a gap is 0 or at least one step of {step_s:g} s")
        vars(self).update(step_s=step_s, speeds_mps=speeds_mps, stay_s=stay_s, gap_s=gap_s)  # it is frozen

    @property
    def load(self) -> float:
        """The share of the slots that are full, in the steady state."""
        return 1.0 if self.stay_s is None else self.stay_s / (self.stay_s + self.gap_s)

    def turnover(self, active: np.ndarray, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Who is active a step later, and who is new, from K `uniform` numbers. Both times are geometric."""
        leaves = active & (uniform < self.step_s / (self.stay_s or math.inf))
        if self.gap_s == 0:  # the next UE takes the slot at once
            return active.copy(), leaves
        new = ~active & (uniform < self.step_s / self.gap_s)
        return (active & ~leaves) | new, new


def _speed_range(given: Any) -> tuple[float, float]:
    """The lowest and the highest speed, from both or from one for all."""
    speeds = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given, given]
    if len(speeds) != 2:
        raise TpaError(f"speeds_mps must be one speed, or the lowest and the highest, not {given!r}")
    lowest = number("a speed in speeds_mps", speeds[0], 0, _FASTEST_MPS)
    highest = number("the highest speed in speeds_mps", speeds[1], lowest, _FASTEST_MPS)
    return lowest, highest


class _Slots(NamedTuple):
    """The UEs of all K slots. Those of the empty slots are drawn too, and never shown."""

    positions: np.ndarray  # K x 2
    headings: np.ndarray  # K
    speeds: np.ndarray  # K
    shadowing: np.ndarray  # K x M, in dB; under a user's propagation it has no columns


class Moving(Traces):
    """Trace number n of a split starts from the scenario's network number n.

    After a UE has moved d metres, each of its links has the shadowing

        F' = a F + sqrt(1 - a^2) sigma W,    a = 2^(-d / decorrelation_m),    W standard normal.

    A user's propagation draws its own shadowing. At each step it gets the same random numbers.
    """

    def __init__(self, scenario: Scenario, split: str, movement: Movement, horizon: int) -> None:
        self._scenario = scenario
        self._split = split
        self._movement = movement
        self._model: Any = scenario.propagation if scenario.is_seeded else None  # None is a user's
        self.horizon = horizon
        self.shape = scenario.shape
        self.correlated = scenario.spread_deg is not None or (
            self._model is None and scenario.network(0, "train").correlation is not None
        )

    def first(self, number: int, fading_seed: int) -> Frame:
        net = self._scenario.network(number, self._split)
        rng = self._rng(number, 0)
        assert net.ue_positions is not None
        shadowing = np.empty((net.ues, 0))
        if self._model is not None:
            shadowing = 10 * np.log10(net.beta) - self._path_gain_db(net.ue_positions, net)
        slots = self._arrivals(net.ues, rng)._replace(positions=net.ue_positions, shadowing=shadowing)
        active = np.less(rng.random(net.ues), self._movement.load)
        return Frame(
            number=number,
            step=0,
            fading_seed=fading_seed,
            active=active,
            new=active,
            net=some_ues(net, np.flatnonzero(active)),
            empty=vacant(net, net.ues),
            hidden=slots,
        )

    def after(self, frame: Frame) -> Frame:
        rng = self._rng(frame.number, frame.step + 1)
        slots = self._moved(frame.hidden, rng)
        active, new = self._movement.turnover(frame.active, rng.random(len(frame.active)))
        if new.any():
            arrivals = self._arrivals(int(new.sum()), rng)
            for values, fresh in zip(slots, arrivals, strict=True):
                values[new] = fresh
        return Frame(
            number=frame.number,
            step=frame.step + 1,
            fading_seed=frame.fading_seed + 1,
            active=active,
            new=new,
            net=self._network(frame, slots, active) if active.any() else None,
            empty=frame.empty,
            hidden=slots,
        )

    def _rng(self, number: int, step: int) -> np.random.Generator:
        stream = SPLITS.index(self._split), step
        return np.random.default_rng(np.random.SeedSequence(number, spawn_key=stream))

    def _arrivals(self, count: int, rng: np.random.Generator) -> _Slots:
        return _Slots(
            positions=rng.uniform(0, self._scenario.side_m, (count, 2)),
            headings=rng.uniform(0, 2 * np.pi, count),
            speeds=rng.uniform(*self._movement.speeds_mps, count),
            shadowing=self._shadowing(count, rng),
        )

    def _shadowing(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self._model is None:
            return np.empty((count, 0))
        return self._model.shadowing_db * rng.standard_normal((count, self.shape[1]))

    def _moved(self, slots: _Slots, rng: np.random.Generator) -> _Slots:
        count = len(slots.speeds)
        metres = slots.speeds[:, None] * self._movement.step_s
        ahead = np.column_stack([np.cos(slots.headings), np.sin(slots.headings)])
        kept = 2 ** (-metres / getattr(self._model, "decorrelation_m", OneSlope.decorrelation_m))
        return _Slots(
            positions=(slots.positions + metres * ahead) % self._scenario.side_m,
            headings=slots.headings + TURN_RAD * rng.standard_normal(count),
            speeds=slots.speeds.copy(),
            shadowing=kept * slots.shadowing + np.sqrt(1 - kept**2) * self._shadowing(count, rng),
        )

    def _network(self, frame: Frame, slots: _Slots, active: np.ndarray) -> Network:
        """That of the `active` UEs, at the step after `frame`."""
        if self._model is None:
            net = self._propagated_by_user(frame, slots, active)
        else:
            empty = frame.empty
            positions = slots.positions[active]
            decibels = self._path_gain_db(positions, empty) + slots.shadowing[active]
            beta = np.exp(decibels * (math.log(10) / 10))
            net = empty._redrawn(beta, positions, empty.rrh_positions, quick.link_order(beta))
        return self._scenario._scattered(net)

    def _propagated_by_user(self, frame: Frame, slots: _Slots, active: np.ndarray) -> Network:
        """The trace's first network is drawn again, so the propagation gets the same random numbers."""

        def at_new_positions(_: np.ndarray, *rest: Any) -> Any:
            return self._scenario.propagation(slots.positions.copy(), *rest)

        scenario = replace(self._scenario, propagation=at_new_positions, spread_deg=None)
        net = scenario.network(frame.number, self._split)
        return net.replace(ue_positions=slots.positions).subset(active)

    def _path_gain_db(self, positions: np.ndarray, net: Network) -> np.ndarray:
        assert net.rrh_positions is not None
        return self._model.path_gain_db(distances(positions, net.rrh_positions, net.wrap_m))
