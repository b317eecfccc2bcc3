"""The rates of a batch of plans that change from step to step."""

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine, kernels_for
from tpa_env.physics.incremental.one_pilot import CentralisedUplink, ConjugateBeams
from tpa_env.physics.incremental.routes import Batch, Route
from tpa_env.physics.incremental.running import RunningTerms
from tpa_env.physics.kernels.covariances import Form
from tpa_env.physics.settings import Physics


class BatchRates:
    """Rates a `batch`, in one kernel call where the physics allows, and else plan by plan.

    Args:
        one_pilot: Whether each UE sends one pilot at most.
        by_link: Whether the plans grow by one link at a time.
        coded: Whether the plans are coded.
    """

    def __init__(self, physics: Physics, batch: Batch, one_pilot: bool, by_link: bool, coded: bool) -> None:
        self._physics = physics
        self._batch = batch
        self._one_pilot = one_pilot
        self._coded = coded
        kernels = kernels_for(physics, correlated=False)
        sizes = batch.link_pilot.shape
        self._routes: dict[Form | None, Route] = {}  # by the networks' correlation, if they have any
        self.terms: tuple[np.ndarray, ...] = ()
        """What is kept of each plan between updates, with a row for each."""
        if kernels.running_terms and kernels.one_pilot and one_pilot and not by_link:
            self._routes[None] = ConjugateBeams(physics, *sizes)
        elif kernels.running_terms and not coded:
            running = RunningTerms(physics, *sizes)
            self._routes[None] = running
            self.terms = running.terms
        self._served: dict[Form | None, np.ndarray] = {}  # flags for each route's networks

    def load(self, slot: int, net: Network, seed: int) -> None:
        """Network `slot` is now `net`, under the fading of `seed`."""
        form = None if net.correlation is None else Form.of(net)
        if form not in self._routes:
            self._routes[form] = self._new_route(net)
        if form not in self._served:
            self._served[form] = np.zeros(len(self._batch.slots), bool)
        for other, flags in self._served.items():
            flags[slot] = other == form
        self._routes[form].load(slot, net, seed)

    def update(self, wanted: np.ndarray) -> None:
        """Work out the rates of the `wanted` plans, which are B flags."""
        for form, flags in self._served.items():
            own = wanted if len(self._served) == 1 else wanted & flags[self._batch.slots]
            self._routes[form].update(self._batch, own)

    def _new_route(self, net: Network) -> Route:
        kernels = kernels_for(self._physics, correlated=net.correlation is not None)
        if self._one_pilot and kernels.fixed_surrogate:
            return CentralisedUplink(self._physics, Form.of(net), *self._batch.link_pilot.shape)
        return _Engines(self._physics, self._coded)


class _Engines:
    def __init__(self, physics: Physics, coded: bool) -> None:
        self._physics = physics
        self._coded = coded
        self._engines: dict[int, Engine] = {}

    def load(self, slot: int, net: Network, seed: int) -> None:
        self._engines[slot] = Engine(net, self._physics, seed)

    def update(self, batch: Batch, wanted: np.ndarray) -> None:
        for b in wanted.nonzero()[0].tolist():
            engine = self._engines[batch.slots[b]]
            own = b, slice(engine.net.ues)
            batch.rates[own] = engine.rates(batch.pilots[own], batch.link_pilot[own], self._coded)
