"""One plan through the four stages: estimate, filter, power, rate."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tpa_env.network.radio import Radio
from tpa_env.physics.model import rate
from tpa_env.physics.model.arrays import Array, ratio, root, trace
from tpa_env.physics.model.estimate import Estimates
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.model.moments import ExactMoments, Slots
from tpa_env.physics.model.power import fixed, optimised
from tpa_env.physics.model.surrogate import centralised_uplink

if TYPE_CHECKING:
    from tpa_env.physics.settings import Physics

_ROUNDS = 6  # of choosing uplink powers, and adapting the filters and their weights to them


class Chain:
    """The stages' order, for either direction. Powers are shares of an RRH's budget.

    Powers for the ergodic rate are optimised on its surrogate.

    Args:
        links: K x M in [0, 1].
        share: The part of the frame that carries data.
        given: Powers that take the place of the rule's.
        sampled: From the uplink powers that the filter is made for, and whether the draws are the ones that
            score, to a `SampledMoments`. Without it only closed forms work, but in any array library.
    """

    def __init__(
        self,
        physics: "Physics",
        radio: Radio,
        estimates: Estimates,
        links: Array,
        share: Array,
        given: Array | None = None,
        sampled: Callable[[np.ndarray, bool], Any] | None = None,
    ) -> None:
        self.physics = physics
        self.filter = FILTERS[physics.processing]
        self._radio = radio
        self._estimates = estimates
        self._links = links
        self._share = share
        self._given = given
        self._sampled: Any = sampled
        self._linked = fixed.Linked(links, trace(estimates.channel) / estimates.channel.shape[-1])
        self._full = fixed.uplink_powers("full", self._linked, radio)

    def powers(self) -> Array:
        return self._chosen

    def rates(self) -> Array:
        efficiency = self._uplink() if self.physics.uplink else self._downlink()
        return self._share * efficiency

    @cached_property
    def _chosen(self) -> Array:
        if self._given is not None:
            return self._given
        return self._uplink_powers() if self.physics.uplink else self._downlink_powers()

    @cached_property
    def _exact(self) -> ExactMoments:
        return ExactMoments(self._estimates, self._links, None if self._sampled is None else self._slots)

    @cached_property
    def _slots(self) -> Slots:
        return Slots(self._links > 0)

    def _moments(self, powers: Array, scoring: bool = True) -> Any:
        return self._exact if self.filter.matched else self._sampled(powers, scoring)

    # The downlink. Precoders are the full-power uplink filters, scaled by their mean squared norm.

    @cached_property
    def _precoders(self) -> Any:
        return self._moments(self._full)

    @cached_property
    def _norms(self) -> Array:
        if self.filter.matched:  # without the K x J x K moments, which an ergodic rate does not need
            return self._estimates.copies * trace(self._estimates.covariance)
        return self._precoders.norms()

    def _downlink_powers(self) -> Array:
        rule = str(self.physics.power_rule)
        if rule in optimised.RULES:
            problem = optimised.downlink(self._exact, self._slots, self.physics.uatf)
            return self._slots.unpack(optimised.RULES[rule](problem, self._share))
        rules = fixed.CENTRALISED if self.filter.centralised else fixed.LOCAL
        return rules[rule](self._linked._replace(norms=self._norms))

    def _downlink(self) -> Array:
        weights = root(ratio(self._chosen, self._norms))
        if self.physics.method != "ergodic":
            return rate.closed_form(self._precoders.coupling(weights), self.physics.uatf)
        draws = self._sampled(self._full, True) if self.filter.matched else self._precoders
        return draws.ergodic(weights, rate.downlink_sinr)

    # The uplink. Filters and their weights are made for the powers in use.

    def _weights(self, moments: Any, powers: Array) -> Array:
        return self._links if self.filter.centralised else moments.lsfd(powers)

    def _uplink_powers(self) -> Array:
        rule = str(self.physics.power_rule)
        if rule not in optimised.RULES:
            return fixed.uplink_powers(rule, self._linked, self._radio)
        powers = self._full
        budget = self._radio.uplink_power_w / self._radio.data_power_w
        for _ in range(1 if self._frozen else _ROUNDS):
            moments = self._moments(powers, scoring=False)
            coupling = moments.coupling(self._weights(moments, powers))
            problem = optimised.uplink(coupling, budget, self.physics.uatf)
            powers = budget * optimised.RULES[rule](problem, self._share)[:, 0]
        return powers

    def _uplink(self) -> Array:
        powers = self._chosen
        method = self.physics.method
        centralised = self.filter.centralised
        if method == "surrogate" and self.filter.suppresses is not None:
            return centralised_uplink(
                self._estimates, self._links, self.filter.suppresses(self._links), powers
            )
        made_for = self._full if self._frozen else powers
        moments = self._moments(made_for)
        weights = self._weights(moments, made_for)
        if method != "ergodic":
            return rate.closed_form(moments.coupling(weights), self.physics.uatf, powers)
        draws = self._sampled(powers, True) if self.filter.matched else moments
        noise = self._estimates.noise(powers) if centralised else np.ones((self._links.shape[1], 1, 1))
        return draws.ergodic(weights, partial(rate.uplink_sinr, powers), noise, on_estimates=centralised)

    @property
    def _frozen(self) -> bool:
        """As in the book, `uatf` optimises powers for full power's filters and weights, and keeps those."""
        return self.physics.uatf and self.physics.optimises_power
