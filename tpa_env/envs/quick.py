"""The -v2 environments' own stream of a scenario's networks."""

import threading
from concurrent.futures import Future
from typing import Any

import numpy as np

from tpa_env.envs.threads import Threads
from tpa_env.network import quick
from tpa_env.network.network import Network
from tpa_env.scenarios import SPLITS, Scenario, Source

_DROPPED = 10
_MOST_AHEAD = 64  # networks that wait for their episodes. With a correlation, each takes a megabyte


class QuickScenario:
    """Networks from a scenario's distribution, at a third of the cost. A seed always gives the same one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._twin = scenario, quick.TWINS[type(scenario.propagation)]
        self._like = Network(np.ones(scenario.shape), scenario.antennas, radio=scenario.radio)
        self._like.wrap_m = scenario.side_m
        self._rng = np.random.Generator(np.random.SFC64(0))
        self._start: Any = self._rng.bit_generator.state

    def network(self, seed: int, split: str | None) -> Network:
        scenario, side = self._scenario, float(self._scenario.side_m)
        # SFC's own way to seed, which is to set its words and drop the first numbers, beats a new generator.
        self._start["state"]["state"][:2] = seed, SPLITS.index(split or "train")
        self._rng.bit_generator.state = self._start
        places = side * self._rng.random((_DROPPED + scenario.ues + scenario.rrhs, 2))[_DROPPED:]
        ues, rrhs = places[: scenario.ues], places[scenario.ues :]
        level, logs = self._twin(scenario.propagation, ues, rrhs, side, self._rng)
        beta = np.add(logs, level, dtype=float)
        np.exp(beta, out=beta)
        return scenario._scattered(self._like._redrawn(beta, ues, rrhs, quick.link_order(beta)))


def quickened(source: Source) -> Source | QuickScenario:
    """The quick twin of a scenario with one of our propagations. Any other source stays as it is."""
    return QuickScenario(source) if isinstance(source, Scenario) and source.is_seeded else source


class DrawnAhead:
    """Networks that another thread draws while the episodes before them are played."""

    def __init__(self, scenario: Scenario, split: str | None, threads: Threads) -> None:
        self._scenario, self._split, self._threads = scenario, split, threads
        self._drawing: dict[int, tuple[int, Future[Network] | None]] = {}  # a seed for each group of episodes
        self._own = threading.local()

    def expect(self, group: int, seed: int) -> None:
        if group in self._drawing or len(self._drawing) < _MOST_AHEAD:
            self._drawing[group] = seed, self._threads.later(self._draw, seed)

    def take(self, group: int, seed: int) -> Network | None:
        """None if the other thread has not started on it: the caller then draws it sooner."""
        expected, future = self._drawing.pop(group, (None, None))
        return future.result() if future and not future.cancel() and expected == seed else None

    def _draw(self, seed: int) -> Network:
        if not hasattr(self._own, "source"):  # it has a random generator, which threads cannot share
            self._own.source = QuickScenario(self._scenario)
        return self._own.source.network(seed, self._split)

    def __reduce__(self) -> tuple[Any, ...]:
        return DrawnAhead, (self._scenario, self._split, self._threads)
