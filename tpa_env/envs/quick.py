"""The -v2 environments' own stream of a scenario's networks."""

from typing import Any

import numpy as np

from tpa_env.network import quick
from tpa_env.network.network import Network
from tpa_env.scenarios import SPLITS, Scenario, Source

_DROPPED = 10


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
