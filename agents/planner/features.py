"""What the planner sees. Every feature is a share or a level, so none grows with K or M.

Two shares of the gain come up throughout: `own`, a link's part of its UE's gain, and `dominance`, its part
of all that its RRH hears. The formulas of the physics are `extend.soft_estimates` and `extend.soft_beams`.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.planner.view import Pairs, View
from agents.scales import level, share, share_level
from tpa_env.extend import soft_beams, soft_estimates

UE, PAIR, REACH, LINK, DRAFT = 6, 5, 3, 11, 8  # how many features each kind has
_MOST_LOAD = 2  # a count of links is given over kappa_u. Past twice that, more makes no difference


def columns(*features: np.ndarray) -> np.ndarray:
    """Features of one shape, or that broadcast to it, side by side on a new last axis."""
    return np.stack(np.broadcast_arrays(*features), -1, dtype=np.float32)


def ue_features(seen: View) -> np.ndarray:
    """K x UE: how strong each UE is, how spread out, and how much of the RRHs' attention it commands."""
    own, dominance, total = share(seen.gain, 1), share(seen.gain, 0), seen.gain.sum(1)
    return columns(
        level(total),
        own.max(1),
        level((own**2).sum(1)),  # one over the number of RRHs that matter to it
        (own * dominance).sum(1),
        level(dominance.sum(1)),
        level((dominance * np.sqrt(seen.gain)).sum(1) ** 2 / (total + 1)),  # a rough SINR
    )


def pair_features(seen: View, pairs: Pairs) -> np.ndarray:
    """Pairs x PAIR: measures, from 0 to 1, of how far UE j reaches into the RRHs that matter to UE k."""
    own, dominance = share(seen.gain, 1), share(seen.gain, 0)
    root, useful = np.sqrt(own), share(dominance * np.sqrt(seen.gain), 1)

    def meeting(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first @ second.T)[pairs.first, pairs.second]

    overlaps = columns(
        meeting(root, root) ** 2,  # amplitudes add up, so these sums are squared
        meeting(own, dominance),
        meeting(useful, dominance),
        meeting(useful, np.sqrt(dominance)) ** 2,
        meeting(root, dominance) ** 2,
    )
    return share_level(overlaps)


def reach_features(seen: View) -> np.ndarray:
    """K x C x REACH: a link's gain beside its UE's others, beside its RRH's others, and over the noise."""
    return level(columns(*map(seen.gather, (share(seen.gain, 1), share(seen.gain, 0), seen.gain))))


class Known(NamedTuple):
    """What a choice of pilots means for each link."""

    estimates: Any
    """As `soft_estimates` gives them, samples x K x M."""
    allowed: np.ndarray
    """Samples x K x M: 1 where the link could be made."""

    @property
    def pilot(self) -> np.ndarray:
        """Samples x K. A silent UE has 0, and no link that is allowed."""
        return self.estimates.sends.argmax(2)


def known(seen: View, sends: np.ndarray) -> Known:
    """`sends` is samples x K x T, one-hot."""
    radio, allowed = seen.net.radio, seen.spread(seen.gather(seen.topology)) * sends.sum(2, keepdims=True)
    if seen.caps.induced:
        allowed = allowed * (sends @ (sends.mT @ seen.topology) <= seen.caps.kappa)
    return Known(unpooled_estimates(seen.gain, sends, radio.pilot_power_w / radio.data_power_w), allowed)


def unpooled_estimates(gain: np.ndarray, sends: np.ndarray, pilot_power: float) -> Any:
    """`soft_estimates` as if a silent UE's pilot power went unused, which the shipped weights learned on."""
    return soft_estimates(gain, sends, pilot_power * (sends.sum((-2, -1), keepdims=True) / sends.shape[-2]))


def link_features(seen: View, known: Known) -> np.ndarray:
    """Samples x K x C x LINK: each link's gain, and how well its channel can be estimated."""
    near, estimates = seen.gather, known.estimates
    gain, dominance, quality = near(seen.gain), near(share(seen.gain, 0)), near(estimates.quality)
    rank = (-gain).argsort(axis=1, kind="stable").argsort(axis=1) + 1
    return columns(
        level(gain),
        share_level(near(share(seen.gain, 1))),
        share_level(dominance),
        dominance,
        np.minimum(rank / seen.caps.kappa_u, _MOST_LOAD) - 1,  # 0 at the last link that fits
        near(known.allowed),
        quality,
        share_level(quality),
        near(estimates.loudness),
        share_level(near(share(estimates.variance, 1))),
        share_level(near(share(estimates.variance, 2))),
    )


class Beams(NamedTuple):
    """Where power would go if links were on with given chances. The first three weight the pooling."""

    signal: np.ndarray
    """Samples x K x C: the link's part of its UE's signal."""
    served: np.ndarray
    """Its part of its RRH's power."""
    harm: np.ndarray
    """The part of the UE's interference that this RRH causes, or would if it were on."""
    features: np.ndarray
    """Samples x K x C x DRAFT."""


def beams(seen: View, known: Known, chance: np.ndarray) -> Beams:
    """`chance` is samples x K x C."""
    soft = soft_beams(known.estimates, seen.spread(chance), seen.split, seen.net.antennas)
    allowed, harm = seen.gather(known.allowed), seen.gather(soft.harm)
    power, contribution = allowed * seen.gather(soft.power), allowed * seen.gather(soft.contribution)
    features = columns(
        chance,
        power,
        share_level(contribution),
        np.sqrt(contribution),
        share_level(harm),
        2 * level(soft.sinr),  # in units of 10 dB, as SINRs span less than gains do
        soft.contamination,
        np.minimum(chance.sum(2, keepdims=True) / seen.caps.kappa_u, _MOST_LOAD),
    )
    return Beams(chance * contribution, chance * power, harm, features)
