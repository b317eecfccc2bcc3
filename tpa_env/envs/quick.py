"""The -v2 environments' own stream of a scenario's networks."""

import os
import threading
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from tpa_env.envs.threads import Threads
from tpa_env.network import quick
from tpa_env.network.network import Network
from tpa_env.scenarios import SPLITS, Scenario, Source

_WARM_UP = 10  # pairs of numbers that a newly seeded generator drops
_MOST_AHEAD = 64  # networks that wait for their episodes. With a correlation, each takes a megabyte


class QuickScenario:
    """Networks from a scenario's distribution, at a third of the cost. A seed always gives the same one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._twin = quick.TWINS[type(scenario.propagation)]
        self._template = Network(
            np.ones(scenario.shape), scenario.antennas, radio=scenario.radio, wrap_m=scenario.side_m
        )
        self._rng = np.random.Generator(np.random.SFC64(0))
        self._start: Any = self._rng.bit_generator.state

    def network(self, seed: int, split: str | None) -> Network:
        scenario = self._scenario
        side = float(scenario.side_m)
        # SFC's own way to seed, which is to set its words and drop the first numbers, beats a new generator.
        self._start["state"]["state"][:2] = seed, SPLITS.index(split or "train")
        self._rng.bit_generator.state = self._start
        places = side * self._rng.random((_WARM_UP + scenario.ues + scenario.rrhs, 2))[_WARM_UP:]
        ues = places[: scenario.ues]
        rrhs = places[scenario.ues :]
        level, logs = self._twin(scenario.propagation, ues, rrhs, side, self._rng)
        beta = np.add(logs, level, dtype=float)
        np.exp(beta, out=beta)
        net = self._template._redrawn(beta, ues, rrhs, quick.link_order(beta))
        return scenario._scattered(net)


def quickened(source: Source) -> Source | QuickScenario:
    """The quick twin of a scenario with one of our propagations. Any other source stays as it is."""
    return QuickScenario(source) if isinstance(source, Scenario) and source.is_seeded else source


class _Drawing(NamedTuple):
    seed: int
    future: Future[Network] | None
    process: int  # a forked child has no thread that would finish it


class DrawnAhead:
    """Networks that another thread draws while the episodes before them are played."""

    def __init__(self, scenario: Scenario, split: str | None, threads: Threads) -> None:
        self._scenario = scenario
        self._split = split
        self._threads = threads
        self._drawing: dict[int, _Drawing] = {}  # by group of episodes
        self._per_thread = threading.local()

    def expect(self, group: int, seed: int) -> None:
        if group in self._drawing or len(self._drawing) < _MOST_AHEAD:
            self._drawing[group] = _Drawing(seed, self._threads.later(self._draw, seed), os.getpid())

    def take(self, group: int, seed: int) -> Network | None:
        """None if the other thread has not started on it: the caller then draws it sooner."""
        drawing = self._drawing.pop(group, None)
        if drawing is None or drawing.future is None or drawing.process != os.getpid():
            return None
        has_started = not drawing.future.cancel()
        return drawing.future.result() if has_started and drawing.seed == seed else None

    def _draw(self, seed: int) -> Network:
        if not hasattr(self._per_thread, "source"):  # it has a random generator, which threads cannot share
            self._per_thread.source = QuickScenario(self._scenario)
        return self._per_thread.source.network(seed, self._split)

    def __reduce__(self) -> tuple[Any, ...]:
        return DrawnAhead, (self._scenario, self._split, self._threads)
