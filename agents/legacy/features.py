"""Features of the User game's observation: a few numbers for each UE, and a few for the episode.

All are shares or levels, so they mean the same at any size. No rate goes in.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents.core.observation import (
    CLOSED_SHARE,
    EQUAL_POWER,
    IS_CENTRALISED,
    IS_UPLINK,
    NO_PATH,
    PER_ANTENNA,
    PER_KAPPA,
    SQRT_POWER,
    Observation,
    batch_of_one,
)
from agents.core.scales import columns, share, share_level
from tpa_env import TpaError

UE_FEATURES = 39
CONTEXT = 11
# Places among a UE's features.
SENDING = 0
WAITING = 1
# And in the context.
SURPLUS = 0  # how far the open pilot is past its even share
UPLINK = 9

_STRONGEST = 20  # RRHs that stand for a UE: what the default rules let it have, and nearly all of its gain
_APART = 0.05  # two UEs that overlap less than this hardly mind sharing a pilot
_NOISE = 4  # on the scale of `beta`, roughly the noise and the usual estimation errors of an uplink
_TINY = 1e-20
_share = partial(share, tiny=_TINY)


class Geometry(NamedTuple):
    """What stays the same throughout an episode, for a batch of B, or for one network without that axis."""

    overlap: np.ndarray  # B x 10K x K: ten measures of what UE k and UE i do to each other on one pilot
    mutual: np.ndarray  # B x K x K: one such measure, the same both ways
    stakes: np.ndarray  # B x 3K x M: three measures of what each link is worth
    fixed: np.ndarray  # B x K x 4: features of each UE

    @classmethod
    def of(cls, beta: np.ndarray) -> "Geometry":
        """From B x K x M observations of `beta`."""
        each = map(_geometry, beta)
        return cls(*(np.stack(parts) for parts in zip(*each, strict=True)))


class Features:
    """What `agent-ppo` computes from an observation of `TPA-User-v2`, or from a batch of them.

    Make the environment with `observe=Features.KEYS`, and call an instance on each observation. It keeps
    the costly part of its work for as long as the gains stay the same. The result has two float32 arrays,
    with the batch's axis first if there is one:

    `ues`, K x 39, for each UE:
        [0] it sends the open pilot; [1] it waits; [2] its SNR; [3] the share of that from one RRH; [4] how
        loud it is at its RRHs; [5] its burden on others' downlink power; [6:36] ten measures of its overlap,
        each with the open pilot's senders, with those likely to join them, and with its likely company if
        it waits; [36:39] three measures of its links to RRHs that are full on the open pilot.
    `context`, 11, for the episode:
        [0], [1] the open pilot's senders less, and over, an even share of the UEs that are left; [2] that
        share; [3] the share of UEs that wait; [4] 1/pilots left; [5] the open pilot is empty;
        [6] 1/antennas; [7], [8] the power rule is `sqrt`, or `equal`; [9] uplink; [10] a centralised filter.
    """

    KEYS = ("active", "beta", "open_links", "open_senders", "physics", "pilots", "remaining", "status")
    _NEEDED = frozenset(KEYS) - {"active", "open_senders"}  # TPA-User-v1 lacks those two, and needs neither

    def __init__(self) -> None:
        self._beta = np.zeros(0)
        self._geometry: Geometry

    def __call__(self, observation: Mapping[str, Any]) -> Observation:
        missing = sorted(self._NEEDED.difference(observation.keys()))
        if missing:
            raise TpaError(f"the observation lacks {missing}: give the environment observe=Features.KEYS")
        batch = {key: np.asarray(observation[key]) for key in self.KEYS if key in observation}
        beta = batch["beta"]
        if beta.ndim == 2:
            return {key: rows[0] for key, rows in self(batch_of_one(batch)).items()}
        if beta.ndim != 3:
            raise TpaError(f"beta must be K x M, or B x K x M in a batch, but its shape is {beta.shape}")
        self._follow(beta)
        return features(batch, self._geometry)

    def _follow(self, beta: np.ndarray) -> None:
        """Work out the geometry of each network that is new."""
        if beta.shape != self._beta.shape:
            self._beta = beta.copy()
            self._geometry = Geometry.of(beta)
            return
        changed = (beta != self._beta).any(axis=(1, 2))
        if changed.any():
            for kept, new in zip(self._geometry, Geometry.of(beta[changed]), strict=True):
                kept[changed] = new
            self._beta[changed] = beta[changed]


def open_senders(observation: Observation) -> np.ndarray:
    """B x K. In `TPA-User-v1`, which has no such key, every sender has a link."""
    if "open_senders" in observation:
        return observation["open_senders"]
    return observation["open_links"].max(axis=2)


class _PerWeighting(NamedTuple):
    """An array for each of five ways to weigh a UE's links, from the gains g of its likely links.

    The last two are for the downlink, where an RRH gives a link the share s = g / (its links' g) of its
    power, which adds sqrt(s g) to the UE's amplitude.
    """

    by_gain: np.ndarray  # the link's share of the UE's g
    by_amplitude: np.ndarray  # and of the roots of those
    evenly: np.ndarray
    by_signal: np.ndarray  # its part of the UE's amplitude
    by_burden: np.ndarray  # the signal that the RRH's other UEs would gain without it, to first order


def _link_weights(linked: np.ndarray) -> _PerWeighting:
    """K x M each. Without a link, the signal of its RRH's other UEs grows by 1 / sqrt(1 - s)."""
    power = _share(linked, 0)
    signal = _share(np.sqrt(power * linked), 1)
    burden = power * (signal.sum(axis=0) - signal) / np.sqrt(np.maximum(1 - power, 0.05))
    return _PerWeighting(
        by_gain=_share(linked, 1),
        by_amplitude=_share(np.sqrt(linked), 1),
        evenly=_share(np.sign(linked), 1),
        by_signal=signal,
        by_burden=np.maximum(burden, 0),
    )


def _geometry(beta: np.ndarray) -> Geometry:
    """Of one network. With g the gains, and L the count of a UE's strongest RRHs:

    If UEs k and i share a pilot, g_im / (g_im + g_km) of RRH m's estimate of k is in truth i's channel.
    `suffered` sums that over k's strongest RRHs, under each of the `_link_weights`. The estimate's error is
    that share of g_km, and `errors` says how far it raises the noise there.
    """
    gain = np.where(beta > NO_PATH, 10 ** (10 * beta), 0)  # from hundreds of dB
    others = 1 - np.eye(len(gain), dtype=gain.dtype)
    ues = np.arange(len(gain))[:, None]
    rrhs = np.argsort(-gain, axis=1)[:, :_STRONGEST]
    linked = np.zeros_like(gain)
    linked[ues, rrhs] = gain[ues, rrhs]
    weights = _link_weights(linked)

    own = gain[ues, rrhs][..., None]  # K x L x 1
    theirs = gain.T[rrhs]  # K x L x K
    foreign = theirs / (theirs + own + _TINY)
    strongest_weights = np.stack(weights)[:, ues, rrhs].transpose(1, 0, 2)  # K x 5 x L
    sums = (strongest_weights @ foreign).transpose(1, 0, 2) * others  # 5 x K x K
    suffered = _PerWeighting(*sums)
    both_ways = _PerWeighting(*(sums + sums.transpose(0, 2, 1)))
    errors = np.log1p(foreign * own / _NOISE).mean(axis=1) * others
    overlaps = {
        "suffered by gain": suffered.by_gain,
        "suffered by amplitude": suffered.by_amplitude,
        "suffered evenly": suffered.evenly,
        "caused by gain": suffered.by_gain.T,
        "caused by amplitude": suffered.by_amplitude.T,
        "caused evenly": suffered.evenly.T,
        "good match": np.exp(-both_ways.by_amplitude / _APART) * others / 4,  # the usual four UEs sum to 1
        "errors": (errors + errors.T) / 2,
        "signal": both_ways.by_signal,
        "burden": both_ways.by_burden,
    }
    fixed = columns(
        snr=np.tanh(np.log10(gain.sum(axis=1) + _TINY) / 2 - 1),  # around 20 dB
        share_of_best_link=weights.by_gain.max(axis=1),
        loudness=share_level((weights.by_amplitude * _share(gain, 0)).sum(axis=1)),
        burden=np.log(weights.by_burden.sum(axis=1) + 0.1),
    )
    stakes = np.concatenate([weights.by_amplitude, weights.by_signal, weights.by_burden])
    return Geometry(np.concatenate(list(overlaps.values())), both_ways.by_amplitude, stakes, fixed)


def features(observation: Observation, geometry: Geometry) -> Observation:
    """For a batch of B: `ues`, B x K x `UE_FEATURES`, and `context`, B x `CONTEXT`."""
    batch, ues, budget = observation["pilots"].shape
    status = observation["status"]
    sending = open_senders(observation).astype(np.float32)
    waiting = observation["remaining"].max(axis=2) * (1 - sending)
    senders = sending.sum(axis=1)
    waiters = waiting.sum(axis=1)
    pilots_left = np.maximum(np.rint((1 - status[:, CLOSED_SHARE]) * budget), 1)  # with the open one
    even_share = (senders + waiters) / pilots_left

    # Each UE's overlap with three groups: the open pilot's senders, those that are likely to join them, and
    # the company that it can expect if it waits.
    fits = waiting * np.exp(-np.minimum((geometry.mutual @ sending[..., None])[..., 0] / _APART, 30))
    seats = np.maximum(even_share - senders - 1, 0)
    joining = fits * (seats / (fits.sum(axis=1) + _TINY))[:, None]
    company = waiting * (even_share / np.maximum(waiters, 1))[:, None]
    overlaps = geometry.overlap @ columns(sending=sending, joining=joining, company=company)
    overlaps = overlaps.reshape(batch, -1, ues, 3).transpose(0, 2, 1, 3).reshape(batch, ues, -1)

    # The worth of the links that it would miss, at RRHs that have their kappa links on this pilot.
    load = observation["open_links"].sum(axis=1, dtype=np.float32) * status[:, PER_KAPPA, None]
    full = (load > 1 - 1e-6).astype(np.float32)
    missed = (geometry.stakes @ full[..., None]).reshape(batch, -1, ues).transpose(0, 2, 1)

    # Roots spread out the many small overlaps. Signal and burden, the last two measures with each of the
    # three groups, offset each other, so they stay linear.
    rooted = 3 * np.sqrt(overlaps[..., :-6]) - 1
    linear = np.minimum(6 * np.concatenate([overlaps[..., -6:], missed], axis=2), 6)
    per_ue = [sending[..., None], waiting[..., None], geometry.fixed, rooted, linear]
    present = observation["active"].sum(axis=1) if "active" in observation else ues
    context = columns(
        surplus=np.tanh((senders - even_share) / 2),
        filled=senders / np.maximum(even_share, 1),
        even_share=np.log1p(even_share) - 1,
        share_waiting=waiters / present,
        per_pilot_left=1 / pilots_left,
        empty=senders == 0,
        per_antenna=status[:, PER_ANTENNA],
        sqrt_power=status[:, SQRT_POWER],
        equal_power=status[:, EQUAL_POWER],
        uplink=observation["physics"][:, IS_UPLINK],
        centralised=observation["physics"][:, IS_CENTRALISED],
    )
    return {"ues": np.concatenate(per_ue, axis=2, dtype=np.float32), "context": context}
