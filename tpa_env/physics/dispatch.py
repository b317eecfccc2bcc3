"""The one place that picks between the plain stages and their compiled twins."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.physics.fading import Fading
from tpa_env.physics.kernels.conjugate.rates import conjugate_rates
from tpa_env.physics.kernels.draws import LaneDraws
from tpa_env.physics.kernels.lanes import WIDTH
from tpa_env.physics.kernels.surrogate import LaneSurrogate
from tpa_env.physics.model import estimate, rate
from tpa_env.physics.model.arrays import trace
from tpa_env.physics.model.chain import Chain
from tpa_env.physics.model.draws import PlainDraws
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.model.filters.mmse import FULL, PARTIAL
from tpa_env.physics.model.power import fixed
from tpa_env.physics.model.power.given import given_shares
from tpa_env.physics.model.sampled import SampledMoments
from tpa_env.physics.settings import Physics, check_pilots
from tpa_env.plan.assignment import Assignment, renumbered

_CHUNK = 2**22  # values in the estimators of the RRHs that `errors` takes at once
_WORST_CONDITION = 1e5  # of the pilots that the conjugate kernels invert, as their normal equations square it
_KEPT_POWER_DRAWS = 128  # at most, of those that powers are chosen on


class Kernels(NamedTuple):
    """Which compiled code serves a physics. Where none does, `model.chain` gives the rates."""

    conjugate: bool = False
    """`kernels.conjugate`, for any plan."""
    running_terms: bool = False
    """`incremental.running`, which updates the rates after one more link."""
    one_pilot: bool = False
    """`kernels.conjugate.one_pilot`, under an RRH's own power rule or with given powers."""
    flips: bool = False
    """`incremental.flips`, for each link's worth."""
    surrogate: bool = False
    """`kernels.surrogate`."""
    fixed_surrogate: bool = False
    """That, with the powers and the suppressed UEs worked out in the kernel too."""
    draws: bool = False
    """`kernels.draws`, for what the chain samples."""


def kernels_for(physics: Physics, correlated: bool) -> Kernels:
    chosen = FILTERS[physics.processing]
    mmse_estimates = not physics.least_squares
    conjugate = physics.splits_by_rrh and not correlated
    beams = physics.matched and not physics.uplink and not correlated
    surrogate = physics.closed_form and chosen.suppresses is not None
    fixed_powers = physics.power_rule in ("full", "fractional")
    return Kernels(
        conjugate=conjugate,
        running_terms=conjugate and physics.closed_form,
        # With one pilot each, the per-pilot estimate is the joint one.
        one_pilot=beams and physics.closed_form and mmse_estimates,
        flips=conjugate and not physics.closed_form and physics.realizations == WIDTH and mmse_estimates,
        surrogate=surrogate,
        fixed_surrogate=surrogate and fixed_powers and chosen in (PARTIAL, FULL),
        draws=chosen.matched or chosen.groups is not None,
    )


class Engine:
    """Rates and powers on one network, of plans as bare arrays: K x T `pilots` and K x M `link_pilot`.

    Args:
        keep, threads: As for `Fading`.
        compiled: False takes the plain stages everywhere, which is what the tests hold the kernels to.
    """

    def __init__(
        self,
        net: Network,
        physics: Physics,
        seed: int,
        keep: bool = True,
        threads: int = 1,
        compiled: bool = True,
    ) -> None:
        self.net = net
        self.physics = physics
        self.kernels = kernels_for(physics, net.correlation is not None) if compiled else Kernels()
        self._fading = Fading(net, physics.realizations, seed, keep, threads)
        self._power_fading = Fading(net, min(physics.realizations, _KEPT_POWER_DRAWS), None, keep, threads)
        self._threads = threads

    def rates(
        self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool = False, watts: Any = None
    ) -> np.ndarray:
        """K rates. `watts` takes the place of the power rule."""
        if link_pilot.max() < 0:
            return np.zeros(self.net.ues)
        if self.kernels.conjugate and watts is None:
            pilots, link_pilot = self._compact(pilots, link_pilot)
            zero_forcing = coded and self.physics.least_squares
            if not zero_forcing or estimate.worst_condition(pilots, link_pilot >= 0) < _WORST_CONDITION:
                return conjugate_rates(self.net, self.physics, self._fading, pilots, link_pilot, coded)
        if self.kernels.surrogate:
            return self._surrogate_rates(pilots, link_pilot, coded, watts)
        return self._chain(pilots, link_pilot, coded, watts).rates()

    def watts(self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool = False) -> np.ndarray:
        if link_pilot.max() < 0:
            return np.zeros(self.net.ues if self.physics.uplink else self.net.shape)
        return self._chain(pilots, link_pilot, coded).powers() * self.net.radio.data_power_w

    def uncontaminated(self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool = False) -> np.ndarray:
        if link_pilot.max() < 0:
            return np.zeros(self.net.ues)
        return self._chain(pilots, link_pilot, coded, apart=True).rates()

    def errors(self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool = False) -> np.ndarray:
        """K x M: each linked channel's mean square error per antenna, and elsewhere its gain."""
        if link_pilot.max() < 0:
            return self.net.beta.copy()
        pilots, link_pilot = self._compact(pilots, link_pilot)
        sent = self._sent(pilots)
        size = self._channel.shape[-1]
        errors = np.empty(self.net.shape)
        step = max(1, _CHUNK // (max(sent.shape) * sent.shape[1] * size**2))
        for first in range(0, self.net.rrhs, step):
            rrhs = slice(first, first + step)
            errors[:, rrhs] = trace(self._estimates(sent, link_pilot, coded, rrhs).error) / size
        return np.where(link_pilot >= 0, np.maximum(errors, 0) / self.net.radio.data_snr, self.net.beta)

    def _surrogate_rates(
        self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool, watts: Any
    ) -> np.ndarray:
        """Searches and environments live here, so it builds no `Estimates` unless the powers need them."""
        radio = self.net.radio
        rule = self.physics.power_rule
        links = link_pilot >= 0
        linked = fixed.Linked(links.astype(float), self.net.beta)
        if watts is not None:
            powers = given_shares(watts, links, radio, uplink=True)
        elif isinstance(rule, str) and rule in fixed.UPLINK:
            powers = fixed.uplink_powers(rule, linked, radio)
        else:
            powers = self._chain(pilots, link_pilot, coded).powers()
        pilots = estimate.in_range(self._used(pilots))
        suppresses = FILTERS[self.physics.processing].suppresses
        assert suppresses is not None
        groups = estimate.Groups.of(self._sent(pilots))
        efficiency = self._surrogate.efficiency(groups, links, suppresses(linked.links), powers)
        return rate.payload(pilots.shape[1], radio.frame) * efficiency

    def _chain(
        self, pilots: np.ndarray, link_pilot: np.ndarray, coded: bool, watts: Any = None, apart: bool = False
    ) -> Chain:
        net = self.net
        physics = self.physics
        links = link_pilot >= 0
        given = None
        if watts is not None:
            given = given_shares(watts, links, net.radio, physics.uplink)
        elif callable(physics.power):
            watts = physics.power(net, Assignment(pilots, link_pilot, coded))
            given = given_shares(watts, links, net.radio, physics.uplink)

        pilots, link_pilot = self._compact(pilots, link_pilot)
        sent = self._sent(pilots)
        share = rate.payload(pilots.shape[1], net.radio.frame)
        if apart:  # each UE's energy on a pilot of its own
            energy = np.linalg.norm(sent, axis=1)
            sent = np.diag(energy)[:, energy > 0]
            link_pilot = np.where(links, np.cumsum(energy > 0)[:, None] - 1, -1)
        estimates = self._estimates(sent, link_pilot, coded)
        chosen = FILTERS[physics.processing]

        def sampled(powers: np.ndarray, draws: int | None) -> SampledMoments:
            kind = LaneDraws if self.kernels.draws else PlainDraws
            stages = kind(estimates, sent, links, chosen, powers)
            return SampledMoments(stages, self._fading_of(draws), sent.shape[1], links)

        surrogate = None
        if self.kernels.draws and physics.power_rule == "max-min" and physics.uplink and chosen.suppresses:
            suppresses = chosen.suppresses(links.astype(float))
            surrogate = partial(self._surrogate.efficiency, estimates.groups, links, suppresses)
        return Chain(physics, net.radio, estimates, links.astype(float), share, given, sampled, surrogate)

    def _fading_of(self, draws: int | None) -> Fading:
        """The fading that scores, or with a number of `draws`, another to choose powers on."""
        if draws is None:
            return self._fading
        if draws == self._power_fading.realizations:
            return self._power_fading
        return Fading(self.net, draws, None, keep=False, threads=self._threads)

    def _used(self, pilots: np.ndarray) -> np.ndarray:
        """The columns that some UE sends."""
        pilots = np.ascontiguousarray(pilots[:, pilots.any(axis=0)], float)
        check_pilots(self.physics, pilots.shape[1])
        return pilots

    def _compact(self, pilots: np.ndarray, link_pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The plan without its unused pilots, and with weights that are safe to square."""
        link_pilot = renumbered(link_pilot, pilots)
        named = None if self.physics.estimator == "joint" else link_pilot
        return estimate.in_range(self._used(pilots), named), link_pilot

    def _sent(self, pilots: np.ndarray) -> np.ndarray:
        return estimate.sent_pilots(pilots, self.net.radio, self.physics.tau_p or pilots.shape[1])

    def _estimates(
        self, sent: np.ndarray, link_pilot: np.ndarray, coded: bool, rrhs: slice = slice(None)
    ) -> estimate.Estimates:
        try:
            lmmse = estimate.joint(self._channel[:, rrhs], estimate.Groups.of(sent), self.net.antennas)
        except np.linalg.LinAlgError:
            raise TpaError(
                f"a gain of {10 * np.log10(self.net.beta.max()):.0f} dB is too strong to estimate in double "
                "precision; check the gains' unit"
            ) from None
        if self.physics.estimator == "joint":
            return lmmse
        return estimate.per_link(lmmse, link_pilot[:, rrhs], self.physics.estimator, coded)

    @cached_property
    def _surrogate(self) -> LaneSurrogate:
        return LaneSurrogate(self.net)

    @cached_property
    def _channel(self) -> np.ndarray:
        return estimate.covariances(self.net)
