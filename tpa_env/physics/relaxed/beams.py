"""Where signal and interference would go if each link were on with some chance: a learner's features.

The fading is taken as uncorrelated, and each UE sends one pilot. Arrays are NumPy's or torch's, and end in
K x M unless stated. Axes before those are a batch. `gain` is beta times a transmitter's power over the noise.
"""

from typing import NamedTuple

from tpa_env.errors import choice
from tpa_env.physics.model.arrays import Array, identity, namespace
from tpa_env.physics.model.estimate import pilot_energy
from tpa_env.physics.model.rate import Reception
from tpa_env.physics.settings import RRH_POWER_RULES

_TINY = 1e-12  # far below the noise, which is 1: it only keeps 0 / 0 at 0


class SoftEstimates(NamedTuple):
    """What a choice of pilots means for each link, linked or not."""

    sends: Array
    """K x T, one-hot. A silent UE's row is 0."""
    gain: Array
    quality: Array
    """The share of the channel's variance that its estimate has."""
    loudness: Array
    """The UE's share of all that the RRH hears on its pilot."""

    @property
    def variance(self) -> Array:
        """gamma, the estimate's, on the scale of `gain`."""
        return self.quality * self.gain


def soft_estimates(gain: Array, sends: Array, pilot_power: Array) -> SoftEstimates:
    """MMSE estimates from the K x T one-hot pilots `sends`, of which T' are in use.

        gamma_km = e gain_km^2 / (1 + e sum over the senders j of k's pilot of gain_jm)
        e = T' K pilot_power / S

    S UEs send, and they pool the pilot power of all K. `pilot_power` is a share of the power that `gain`
    counts. The result has the K x M `quality`, `loudness` and `variance`, and `soft_beams` starts from it.
    """
    xp = namespace(gain)
    in_use = xp.max(sends, axis=-2, keepdims=True)
    used = xp.sum(in_use, axis=(-2, -1), keepdims=True)
    senders = xp.sum(sends, axis=(-2, -1), keepdims=True)
    energy = pilot_energy(used, sends.shape[-2], pilot_power, senders)
    heard = sends @ (sends.mT @ gain)
    sent = gain * xp.sum(sends, axis=-1, keepdims=True)
    return SoftEstimates(sends, gain, energy * sent / (1 + energy * heard), sent / (heard + _TINY))


class SoftBeams(NamedTuple):
    """Conjugate beams in the downlink."""

    power: Array
    """The link's share of its RRH's power, if it is on."""
    contribution: Array
    """Its share of its UE's signal amplitude, if it is on."""
    harm: Array
    """The share of the UE's interference that this RRH causes, or would if it were on."""
    contamination: Array
    """K x 1: the share of the UE's interference and noise that comes from its pilot's other senders."""
    sinr: Array
    """K x 1. For chances of 0 and 1 it is the `surrogate`'s."""


def soft_beams(estimates: SoftEstimates, chance: Array, power: str, antennas: int) -> SoftBeams:
    """Conjugate beamforming, with each link on with probability `chance`, under a fixed `power` rule.

    A link claims c = gamma (`proportional`), sqrt(gain) (`sqrt`) or 1 (`equal`) of its RRH, and when it is
    on gets eta_km = c_km / (c_km + sum over j != k of chance_jm c_jm) of its power. With

        a_kj = sum over m of chance_jm sqrt(eta_jm gamma_km),    UE j's beam as UE k receives it,
        SINR_k = N a_kk^2 / (1 + sum_m gain_km (P[m is on] - chance_km eta_km) + N sum_j a_kj^2),

    where j runs over the other senders of k's pilot. The result's fields say who gains and who is harmed.
    """
    choice("power rule of soft_beams", power, RRH_POWER_RULES)
    xp = namespace(chance)
    sends = estimates.sends
    gain = estimates.gain
    variance = estimates.variance
    if power == "proportional":
        claim = variance
    elif power == "sqrt":
        claim = xp.sqrt(gain)
    else:
        claim = xp.ones_like(gain)
    claimed = chance * claim
    claimed_by_others = _positive(xp.sum(claimed, axis=-2, keepdims=True) - claimed)
    share = claim / (claimed_by_others + claim + _TINY)
    amplitude = xp.sqrt(share * variance)
    signal = xp.sum(chance * amplitude, axis=-1, keepdims=True)

    for_others = 1 - xp.prod(1 - chance, axis=-2, keepdims=True) - chance * share  # of each RRH's power
    scatter = xp.sum(gain * _positive(for_others), axis=-1, keepdims=True)
    copilots = sends @ sends.mT * (1 - identity(sends.shape[-2], sends))
    leaks = xp.sqrt(variance) @ (chance * xp.sqrt(share)).mT
    coherent = antennas * xp.sum(copilots * leaks**2, axis=-1, keepdims=True)
    received = Reception(antennas * signal**2, coherent, 1 + scatter)
    return SoftBeams(
        power=share,
        contribution=amplitude / (signal + (1 - chance) * amplitude + _TINY),
        harm=gain / (received.unwanted + gain * _positive(1 - for_others)),
        contamination=coherent / received.unwanted,
        sinr=received.sinr,
    )


def _positive(values: Array) -> Array:
    """Differences that rounding may have taken below 0."""
    return namespace(values).where(values > 0, values, 0.0)
