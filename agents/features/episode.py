"""Features of the User game's observation: a few numbers for each UE, and a few for the episode.

All are shares or levels, so they mean the same at any size. No rate goes in.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents.features.scales import share, share_level
from tpa_env import TpaError

Observation = dict[str, np.ndarray]

UE_FEATURES, CONTEXT = 39, 11
SENDING, WAITING = 0, 1  # the first two features of a UE
SURPLUS, UPLINK = 0, 9  # in the context. The first is how far the open pilot is past its even share.

_STRONGEST = 20  # RRHs that stand for a UE: what the default rules let it have, and nearly all of its gain
_APART = 0.05  # two UEs that overlap less than this hardly mind sharing a pilot
_NOISE = 4  # on the scale of `beta`, roughly the noise and the usual estimation errors of an uplink
_TINY = 1e-20
_share = partial(share, tiny=_TINY)


class Geometry(NamedTuple):
    """What stays the same throughout an episode, for a batch of B."""

    overlap: np.ndarray  # B x 10K x K: ten measures of what UE k and UE i do to each other on one pilot
    mutual: np.ndarray  # B x K x K: one such measure, the same both ways
    stakes: np.ndarray  # B x 3K x M: three measures of what each link is worth
    fixed: np.ndarray  # B x K x 4: features of each UE

    @classmethod
    def of(cls, beta: np.ndarray) -> "Geometry":
        """From B x K x M observations of `beta`."""
        return cls(*map(np.stack, zip(*map(_geometry, beta), strict=True)))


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
        if missing := sorted(self._NEEDED.difference(observation.keys())):
            raise TpaError(f"the observation lacks {missing}: give the environment observe=Features.KEYS")
        batch = {key: np.asarray(observation[key]) for key in self.KEYS if key in observation}
        beta = batch["beta"]
        if beta.ndim == 2:
            return {key: rows[0] for key, rows in self({key: x[None] for key, x in batch.items()}).items()}
        if beta.ndim != 3:
            raise TpaError(f"beta must be K x M, or B x K x M in a batch, but its shape is {beta.shape}")
        if beta.shape != self._beta.shape:
            self._beta, self._geometry = beta.copy(), Geometry.of(beta)
        elif (changed := (beta != self._beta).any(axis=(1, 2))).any():
            for kept, new in zip(self._geometry, Geometry.of(beta[changed]), strict=True):
                kept[changed] = new
            self._beta[changed] = beta[changed]
        return features(batch, self._geometry)


def open_senders(observation: Observation) -> np.ndarray:
    """B x K. In `TPA-User-v1`, which has no such key, every sender has a link."""
    if "open_senders" in observation:
        return observation["open_senders"]
    return observation["open_links"].max(axis=2)


def _link_weights(linked: np.ndarray) -> np.ndarray:
    """5 x K x M: how much each link counts, from the gains g of each UE's likely links.

    The first three are its share of the UE's g, of the roots of those, and of its links. The others are for
    the downlink, where an RRH gives a link the share s = g / (its links' g) of its power, which adds
    sqrt(s g) to the UE's amplitude. `signal` is the link's part of that, and `burden` the signal that the
    RRH's other UEs would gain without it, to first order, as theirs grows by 1 / sqrt(1 - s).
    """
    power = _share(linked, 0)
    signal = _share(np.sqrt(power * linked), 1)
    burden = power * (signal.sum(axis=0) - signal) / np.sqrt(np.maximum(1 - power, 0.05))
    plain = [_share(values, 1) for values in (linked, np.sqrt(linked), np.sign(linked))]
    return np.stack([*plain, signal, np.maximum(burden, 0)])


def _geometry(beta: np.ndarray) -> tuple[np.ndarray, ...]:
    """One network's part of a `Geometry`. With g the gains, and L the count of a UE's strongest RRHs:

    If UEs k and i share a pilot, g_im / (g_im + g_km) of RRH m's estimate of k is in truth i's channel.
    `blurred` sums that over k's strongest RRHs, under each of the `_link_weights`. The estimate's error is
    that share of g_km, and `errors` says how far it raises the noise there.
    """
    gain = np.where(beta > -1, 10 ** (10 * beta), 0)  # from hundreds of dB
    others = 1 - np.eye(len(gain), dtype=gain.dtype)
    strongest = np.arange(len(gain))[:, None], np.argsort(-gain, axis=1)[:, :_STRONGEST]
    linked = np.zeros_like(gain)
    linked[strongest] = gain[strongest]
    weights = _link_weights(linked)

    own, theirs = gain[strongest][..., None], gain.T[strongest[1]]  # K x L x 1, and K x L x K
    foreign = theirs / (theirs + own + _TINY)
    blurred = (weights[:, *strongest].transpose(1, 0, 2) @ foreign).transpose(1, 0, 2) * others  # 5 x K x K
    both_ways = blurred + blurred.transpose(0, 2, 1)
    errors = np.log1p(foreign * own / _NOISE).mean(axis=1) * others
    good_match = np.exp(-both_ways[1] / _APART) * others / 4  # a pilot's usual four UEs then sum to 1
    overlap = [*blurred[:3], *blurred[:3].transpose(0, 2, 1), good_match, (errors + errors.T) / 2]

    fixed = [
        np.tanh(np.log10(gain.sum(axis=1) + _TINY) / 2 - 1),  # its SNR, around 20 dB
        weights[0].max(axis=1),  # how much of that is from one RRH
        share_level((weights[1] * _share(gain, 0)).sum(axis=1)),  # how loud it is at its RRHs
        np.log(weights[4].sum(axis=1) + 0.1),  # what a burden it is to the others
    ]
    stakes = np.concatenate(weights[[1, 3, 4]])
    return np.concatenate([*overlap, *both_ways[3:]]), both_ways[1], stakes, np.stack(fixed, axis=1)


def features(observation: Observation, geometry: Geometry) -> Observation:
    """For a batch of B: `ues`, B x K x `UE_FEATURES`, and `context`, B x `CONTEXT`."""
    (batch, ues, budget), status = observation["pilots"].shape, observation["status"]
    progress, per_kappa = status[:, 0], status[:, 2:3]
    sending = open_senders(observation).astype(np.float32)
    waiting = observation["remaining"].max(axis=2) * (1 - sending)
    senders, waiters = sending.sum(axis=1), waiting.sum(axis=1)
    pilots_left = np.maximum(np.rint((1 - progress) * budget), 1)  # with the open one
    even_share = (senders + waiters) / pilots_left

    # Each UE's overlap with three groups: the open pilot's senders, those that are likely to join them, and
    # the company that it can expect if it waits.
    fits = waiting * np.exp(-np.minimum((geometry.mutual @ sending[..., None])[..., 0] / _APART, 30))
    seats = np.maximum(even_share - senders - 1, 0)
    joining = fits * (seats / (fits.sum(axis=1) + _TINY))[:, None]
    company = waiting * (even_share / np.maximum(waiters, 1))[:, None]
    overlaps = geometry.overlap @ np.stack([sending, joining, company], axis=2, dtype=np.float32)
    overlaps = overlaps.reshape(batch, -1, ues, 3).transpose(0, 2, 1, 3).reshape(batch, ues, -1)

    # The worth of the links that it would miss, at RRHs that have their kappa links on this pilot.
    full = observation["open_links"].sum(axis=1, dtype=np.float32) * per_kappa > 1 - 1e-6
    missed = (geometry.stakes @ full[..., None].astype(np.float32)).reshape(batch, -1, ues).transpose(0, 2, 1)

    # Roots spread out the many small overlaps. Signal and burden offset each other, so they stay linear.
    rooted, linear = overlaps[..., :-6], np.concatenate([overlaps[..., -6:], missed], axis=2)
    per_ue = [sending[..., None], waiting[..., None], geometry.fixed]
    per_ue += [3 * np.sqrt(rooted) - 1, np.minimum(6 * linear, 6)]
    context = [
        np.tanh((senders - even_share) / 2),
        senders / np.maximum(even_share, 1),
        np.log1p(even_share) - 1,
        waiters / (observation["active"].sum(axis=1) if "active" in observation else ues),
        1 / pilots_left,
        senders == 0,
        *status[:, [6, 9, 10]].T,  # 1/antennas, and whether the power rule is sqrt, or equal
        *observation["physics"][:, :2].T,  # uplink, and a centralised filter
    ]
    return {
        "ues": np.concatenate(per_ue, axis=2, dtype=np.float32),
        "context": np.stack(context, axis=1, dtype=np.float32),
    }
