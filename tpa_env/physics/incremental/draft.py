"""Rates for searches, which try many plans that differ a little."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine
from tpa_env.physics.incremental.one_pilot import CentralisedUplink
from tpa_env.physics.kernels.conjugate import one_pilot
from tpa_env.physics.kernels.covariances import Form
from tpa_env.physics.settings import Physics, takes_physics


class Draft:
    """The rates of plans in which each UE sends one pilot, without building or checking an `Assignment`.

    Args:
        physics: Taken as it is, so a search usually passes `physics.quick()`.
        seed: The fading, where the rate takes draws.

    Attributes:
        model: None, or what the kernels `draft_terms`, `draft_flip` and `draft_rates` take. They update the
            rates after one link's change in about K steps, and apply to the closed forms of downlink `mr`
            under `proportional`, `sqrt` or `equal` power, without correlation.
    """

    @takes_physics
    def __init__(self, net: Network, physics: Physics, seed: int = 0) -> None:
        self._net = net
        self._engine = Engine(net, physics, whole("seed", seed, 0))
        self._watts: np.ndarray | None = None
        self.model = None
        if self._engine.kernels.one_pilot and self._engine.kernels.conjugate:
            self.model = one_pilot.Model.of(net, physics)
        self._model = self.model
        self._uplink = None
        # The engine also refuses too many pilots, and too crowded ones, where those can happen.
        plain = physics.tau_p is None and net.ues * net.beta.size <= limits.MATRIX_VALUES
        if self._engine.kernels.fixed_surrogate and plain:
            self._uplink = CentralisedUplink(physics, Form.of(net), 1, *net.shape)
            self._uplink.load(0, net, seed)

    def rates(self, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
        """K rates in bit/s/Hz, from K pilot numbers and boolean K x M links. A UE with no link is silent."""
        if pilot.shape != (self._net.ues,) or links.shape != self._net.shape:
            raise TpaError(f"expected {self._net.ues} pilots and {self._net.shape} links")
        if self._model is not None:
            return one_pilot.rates(self._model, pilot, links)
        if self._uplink is not None and self._watts is None and links.any():
            links = np.require(links, bool, ("C", "W"))
            sent = np.where(links.any(axis=1), pilot, np.int64(-1))
            return self._uplink.rates(0, sent, links)
        pilots, link_pilot = _arrays(pilot, links)
        return self._engine.rates(pilots, link_pilot, watts=self._watts)

    def hold_powers(self, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
        """Apply the power rule to this plan, and keep those watts for later `rates`. Returns them.

        That spares `fair` and `max-min` their optimisation for each candidate. A new link gets no power.
        """
        self._watts = self._engine.watts(*_arrays(pilot, links))
        if self._engine.kernels.one_pilot:
            shares = self._watts / self._net.radio.data_power_w
            self._model = one_pilot.Model.of(self._net, self._engine.physics, shares)
        return self._watts.copy()


def _arrays(pilot: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`pilots` and `link_pilot`."""
    sends = (pilot[:, None] == np.arange(pilot.max() + 1)) & links.any(axis=1, keepdims=True)
    return sends, np.where(links, pilot[:, None], -1)
