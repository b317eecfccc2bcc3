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


@dataclass(frozen=True)
class Movement:
    """How UEs move, and how long a slot is full and empty on average. With a `stay_s` of None, all stay."""

    step_s: float = 1.0
    speeds_mps: tuple[float, float] = (1.0, 10.0)
    stay_s: float | None = 60.0
    gap_s: float = 10.0

    def __post_init__(self) -> None:
        values = self.__dict__
        step = values["step_s"] = number("step_s", self.step_s, 1e-6, 1e6)
        given: Any = self.speeds_mps
        speeds = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given] * 2
        if len(speeds) != 2:
            raise TpaError(f"speeds_mps must be one speed, or the lowest and the highest, not {given!r}")
        low = number("a speed in speeds_mps", speeds[0], 0, 1e4)
        values["speeds_mps"] = low, number("the highest speed in speeds_mps", speeds[1], low, 1e4)
        stays = self.stay_s is None or (isinstance(self.stay_s, float) and self.stay_s == math.inf)
        values["stay_s"] = None if stays else number("stay_s", self.stay_s, 0, _LONGEST_S)
        values["gap_s"] = number("gap_s", self.gap_s, 0, _LONGEST_S)
        if self.stay_s is not None and self.stay_s < step:
            raise TpaError(f"stay_s is {self.stay_s:g}, but a UE stays for at least one step of {step:g} s")
        if self.stay_s is not None and 0 < self.gap_s < step:
            raise TpaError(f"gap_s is {self.gap_s:g}, but a gap is 0 or at least one step of {step:g} s")

    @property
    def load(self) -> float:
        """The share of the slots that are full, in the steady state."""
        return 1.0 if self.stay_s is None else self.stay_s / (self.stay_s + self.gap_s)

    def turnover(self, active: np.ndarray, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Who is active a step later, and who is new, from K uniform numbers. Both times are geometric."""
        leaves = active & (chance < self.step_s / (self.stay_s or math.inf))
        new = ~active & (chance < self.step_s / self.gap_s) if self.gap_s else leaves
        return (active & ~leaves) | new, new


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
        self._scenario, self._split, self._movement, self.horizon = scenario, split, movement, horizon
        self._model: Any = scenario.propagation if scenario.is_seeded else None
        self.shape = scenario.shape
        self.correlated = scenario.spread_deg is not None or (
            self._model is None and scenario.network(0, "train").correlation is not None
        )

    def first(self, number: int, fading_seed: int) -> Frame:
        net, rng = self._scenario.network(number, self._split), self._rng(number, 0)
        assert net.ue_positions is not None
        shadowing = np.empty((net.ues, 0))
        if self._model is not None:
            shadowing = 10 * np.log10(net.beta) - self._path_gain_db(net.ue_positions, net)
        slots = self._arrivals(net.ues, rng)._replace(positions=net.ue_positions, shadowing=shadowing)
        active, empty = np.less(rng.random(net.ues), self._movement.load), vacant(net, net.ues)
        return Frame(number, 0, fading_seed, active, active, some_ues(net, active.nonzero()[0]), empty, slots)

    def after(self, frame: Frame) -> Frame:
        rng = self._rng(frame.number, frame.step + 1)
        slots = self._moved(frame.hidden, rng)
        active, new = self._movement.turnover(frame.active, rng.random(len(frame.active)))
        if count := int(new.sum()):
            for values, fresh in zip(slots, self._arrivals(count, rng), strict=True):
                values[new] = fresh
        net = self._network(frame, slots, active) if active.any() else None
        return Frame(
            frame.number, frame.step + 1, frame.fading_seed + 1, active, new, net, frame.empty, slots
        )

    def _rng(self, number: int, step: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(number, spawn_key=(SPLITS.index(self._split), step))
        )

    def _arrivals(self, count: int, rng: np.random.Generator) -> _Slots:
        return _Slots(
            rng.uniform(0, self._scenario.side_m, (count, 2)),
            rng.uniform(0, 2 * np.pi, count),
            rng.uniform(*self._movement.speeds_mps, count),
            self._shadowing(count, rng),
        )

    def _shadowing(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self._model is None:
            return np.empty((count, 0))
        return self._model.shadowing_db * rng.standard_normal((count, self.shape[1]))

    def _moved(self, slots: _Slots, rng: np.random.Generator) -> _Slots:
        count, metres = len(slots.speeds), slots.speeds[:, None] * self._movement.step_s
        ahead = np.column_stack([np.cos(slots.headings), np.sin(slots.headings)])
        kept = 2 ** (-metres / getattr(self._model, "decorrelation_m", OneSlope.decorrelation_m))
        return _Slots(
            (slots.positions + metres * ahead) % self._scenario.side_m,
            slots.headings + TURN_RAD * rng.standard_normal(count),
            slots.speeds.copy(),
            kept * slots.shadowing + np.sqrt(1 - kept**2) * self._shadowing(count, rng),
        )

    def _network(self, frame: Frame, slots: _Slots, active: np.ndarray) -> Network:
        scenario, empty, positions = self._scenario, frame.empty, slots.positions[active]
        if self._model is None:
            moved = replace(
                scenario,
                propagation=lambda _, *rest: scenario.propagation(slots.positions.copy(), *rest),
                spread_deg=None,
            ).network(frame.number, self._split)
            correlation = None if moved.correlation is None else moved.correlation[active]
            return scenario._scattered(empty._with_ues(moved.beta[active], positions, correlation, None))
        decibels = self._path_gain_db(positions, empty) + slots.shadowing[active]
        beta = np.exp(decibels * (math.log(10) / 10))
        net = empty._redrawn(beta, positions, empty.rrh_positions, quick.link_order(beta))
        return scenario._scattered(net)

    def _path_gain_db(self, positions: np.ndarray, net: Network) -> np.ndarray:
        assert net.rrh_positions is not None
        return self._model.path_gain_db(distances(positions, net.rrh_positions, net.wrap_m))
