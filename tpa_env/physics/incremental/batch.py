"""The rates of a batch of plans that change from step to step."""

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine, kernels_for
from tpa_env.physics.incremental import running
from tpa_env.physics.settings import Physics


class BatchRates:
    """Keeps the B x K `rates` of B plans, in one kernel call where the physics allows.

    Args:
        pilots, link_pilot: B x K x T and B x K x M: the plans, which the caller changes in place.
    """

    def __init__(self, physics: Physics, pilots: np.ndarray, link_pilot: np.ndarray) -> None:
        self._physics, self._pilots, self._link_pilot = physics, pilots, link_pilot
        self._terms = running.Terms.empty(*link_pilot.shape)
        self._compiled = np.zeros(len(pilots), bool)
        self._engines: dict[int, Engine] = {}
        self.rates = np.zeros(pilots.shape[:2])

    def start(self, b: int, net: Network, seed: int) -> None:
        """Plan `b` is now the empty one on `net`, under the fading of `seed`."""
        self.rates[b] = 0
        self._compiled[b] = kernels_for(self._physics, net.correlation is not None).running_terms
        if self._compiled[b]:
            self._terms.start(b, net, self._physics)
            self._engines.pop(b, None)
        else:
            self._engines[b] = Engine(net, self._physics, seed)

    def update(self, wanted: np.ndarray, new_link: np.ndarray) -> None:
        """Work out the rates of the `wanted` plans, which are B flags.

        `new_link` has k M + m for a plan that gained only that link since its last update, and else -1.
        """
        if self._engines:
            for b in np.flatnonzero(wanted & ~self._compiled).tolist():
                self.rates[b] = self._engines[b].rates(self._pilots[b], self._link_pilot[b])
            if len(self._engines) == len(wanted):
                return
            wanted = wanted & self._compiled
        running.update(self._terms, self._pilots, self._link_pilot, wanted, new_link, self.rates)
