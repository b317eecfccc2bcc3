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
from tpa_env.physics.model.moments import Coupling, ExactMoments, Slots
from tpa_env.physics.model.power import equalising, fixed, matched_uplink, optimised
from tpa_env.physics.model.surrogate import centralised_uplink

if TYPE_CHECKING:
    from tpa_env.physics.settings import Physics

_FAIR_ROUNDS = 6  # of choosing uplink powers, and adapting the filters and their weights to them
_FORMULA_DRAWS = 128  # at most, for moments that only stand in for a rate


class Chain:
    """The stages' order, for either direction. Powers are shares of an RRH's budget.

    Powers are never chosen on the draws that score them. So wherever a method takes `draws`, None means the
    ones that score, and a number that many of a separate stream.

    Args:
        links: K x M in [0, 1].
        share: The part of the frame that carries data.
        given: Powers that take the place of the rule's.
        sampled: From the uplink powers that the filter is made for, and the `draws`, to a `SampledMoments`.
            Without it only closed forms work, but in any array library.
        surrogate: A quicker twin of `centralised_uplink`, which takes the powers alone.
    """

    def __init__(
        self,
        physics: "Physics",
        radio: Radio,
        estimates: Estimates,
        links: Array,
        share: Array,
        given: Array | None = None,
        sampled: Callable[[np.ndarray, int | None], Any] | None = None,
        surrogate: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.physics = physics
        self.filter = FILTERS[physics.processing]
        self._radio = radio
        self._estimates = estimates
        self._links = links
        self._share = share
        self._given = given
        self._sampled: Any = sampled
        self._surrogate = surrogate
        self._budget = radio.uplink_power_w / radio.data_power_w
        self._formula_draws = min(physics.realizations, _FORMULA_DRAWS)
        self._linked = fixed.Linked(links, trace(estimates.channel) / estimates.channel.shape[-1])
        self._full = fixed.uplink_powers("full", self._linked, radio)

    def powers(self) -> Array:
        return self._chosen

    def rates(self) -> Array:
        powers = self._chosen
        efficiency = self._uplink(powers) if self.physics.uplink else self._downlink(powers)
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

    def _moments(self, powers: Array, draws: int | None = None) -> Any:
        return self._exact if self.filter.matched else self._sampled(powers, draws)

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
        if rule not in optimised.RULES:
            rules = fixed.CENTRALISED if self.filter.centralised else fixed.LOCAL
            return rules[rule](self._linked._replace(norms=self._norms))
        control = optimised.downlink(self._exact, self._slots, self.physics.uatf)
        shares = optimised.fair(control, self._share) if rule == "fair" else self._downlink_max_min(control)
        return self._slots.unpack(shares)

    def _downlink_max_min(self, control: optimised.PowerControl) -> np.ndarray:
        """K x J shares. `power.equalising` explains the corrections."""
        shares = optimised.max_min(control)
        if self.physics.closed_form:
            return shares
        for draws in equalising.rounds(self.physics.realizations):
            ergodic = equalising.as_sinr(self._downlink(self._slots.unpack(shares), draws))
            corrected = control.corrected(ratio(ergodic, control.sinr(shares)))
            shares = optimised.max_min(corrected, start=shares)
        return optimised.with_margins(corrected, shares, equalising.noise(self.physics.realizations))

    def _downlink(self, powers: Array, draws: int | None = None) -> Array:
        """K values of log2(1 + SINR). Only the matched filter takes other `draws`."""
        weights = root(ratio(powers, self._norms))
        if self.physics.method != "ergodic":
            return rate.closed_form(self._precoders.coupling(weights), self.physics.uatf)
        sampled = self._sampled(self._full, draws) if self.filter.matched else self._precoders
        return sampled.ergodic(weights, rate.downlink_sinr)

    # The uplink. Filters and their weights are made for the powers in use.

    def _weights(self, moments: Any, powers: Array) -> Array:
        return self._links if self.filter.centralised else moments.lsfd(powers)

    def _coupling(self, moments: Any, weights: Array) -> Coupling:
        if self.filter.centralised and self.physics.power_rule == "max-min":
            return moments.coupling(weights, on_estimates=True)  # as the noisiest UE would set the minimum
        return moments.coupling(weights)

    def _uplink_powers(self) -> Array:
        rule = str(self.physics.power_rule)
        if rule not in optimised.RULES:
            return fixed.uplink_powers(rule, self._linked, self._radio)
        return self._uplink_fair() if rule == "fair" else self._uplink_max_min()

    def _control(self, powers: np.ndarray, draws: int) -> optimised.PowerControl:
        """The uplink's problem, while the filters and weights stay those of `powers`."""
        moments = self._moments(powers, draws)
        coupling = self._coupling(moments, self._weights(moments, powers))
        return optimised.uplink(coupling, self._budget, self.physics.uatf)

    def _uplink_fair(self) -> np.ndarray:
        if self.filter.matched and not self._frozen:
            return matched_uplink.fair(self._exact, self._slots, self._budget, self._share)
        powers = self._full
        for _ in range(1 if self._frozen else _FAIR_ROUNDS):
            control = self._control(powers, self._formula_draws)
            powers = self._budget * optimised.fair(control, self._share)[:, 0]
        return powers

    def _uplink_max_min(self) -> np.ndarray:
        """`power.equalising` explains the method."""
        realizations = self.physics.realizations
        if self._frozen:
            control = self._control(self._full, equalising.own_draws(realizations))
            powers = self._budget * optimised.max_min(control)[:, 0]
            return powers if self.physics.closed_form else self._with_margins(control, powers)
        powers = equalising.equalised(self._formula(self._full), self._full, self._budget)
        if self.physics.closed_form:
            return powers
        for draws in equalising.rounds(realizations):
            if not powers.any():
                return powers
            ergodic = equalising.as_sinr(self._uplink(powers, draws))
            corrected = equalising.corrected(self._formula(powers), powers, ergodic)
            powers = equalising.equalised(corrected, powers, self._budget)
        control = self._control(powers, self._formula_draws)
        factors = ratio(corrected(powers), control.sinr(powers[:, None] / self._budget))
        return self._with_margins(control.corrected(factors), powers)

    def _with_margins(self, control: optimised.PowerControl, powers: np.ndarray) -> np.ndarray:
        noise = equalising.noise(self.physics.realizations)
        return self._budget * optimised.with_margins(control, powers[:, None] / self._budget, noise)[:, 0]

    def _formula(self, near: np.ndarray) -> equalising.Sinr:
        """The surrogate's SINRs, or without one, a bound's with the filters of the powers `near`."""
        if self.physics.has_surrogate:
            return lambda powers: equalising.as_sinr(self._uplink_surrogate(powers))
        control = self._control(near, self._formula_draws)
        return lambda powers: control.sinr(powers[:, None] / self._budget)

    def _uplink_surrogate(self, powers: Array) -> Array:
        if self.filter.suppresses is None:
            coupling = self._exact.coupling(self._exact.lsfd(powers))
            return rate.closed_form(coupling, False, powers)
        if self._surrogate is not None:
            return self._surrogate(powers)
        return centralised_uplink(self._estimates, self._links, self.filter.suppresses(self._links), powers)

    def _uplink(self, powers: Array, draws: int | None = None) -> Array:
        """K values of log2(1 + SINR)."""
        if self.physics.method == "surrogate":
            return self._uplink_surrogate(powers)
        made_for = self._full if self._frozen else powers
        moments = self._moments(made_for, draws)
        weights = self._weights(moments, made_for)
        if self.physics.uatf:
            return rate.closed_form(self._coupling(moments, weights), True, powers)
        sampled = self._sampled(powers, draws) if self.filter.matched else moments
        centralised = self.filter.centralised
        noise = self._estimates.noise(powers) if centralised else np.ones((self._links.shape[1], 1, 1))
        return sampled.ergodic(weights, partial(rate.uplink_sinr, powers), noise, on_estimates=centralised)

    @property
    def _frozen(self) -> bool:
        """As in the book, `uatf` optimises powers for full power's filters and weights, and keeps those."""
        return self.physics.uatf and self.physics.optimises_power
