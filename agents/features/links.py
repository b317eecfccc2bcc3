"""Features of links, once the pilots are chosen. The physics is in `soft_estimates` and `soft_beams`."""

from typing import Any

import numpy as np

from agents.features.scales import columns, level, one_hot, share, share_level, sigmoid
from agents.features.view import View
from tpa_env.extend import soft_beams, soft_estimates

LINK, BEAMS = 11, 8  # how many features each kind has
_MOST_LOAD = 2  # a count of links is given over kappa_u. Past twice that, more makes no difference


class Candidates:
    """The links that samples x K choices of `pilot` leave possible.

    Attributes:
        allowed: Samples x K x M: 1 where the link could be made.
        estimates: As `soft_estimates` gives them, samples x K x M.
        pilot: Samples x K. A silent UE has 0, and no link that is allowed.
    """

    def __init__(self, view: View, pilot: np.ndarray) -> None:
        radio, sends = view.net.radio, one_hot(pilot, view.budget)
        self._view, self.pilot = view, sends.argmax(2)
        self.estimates = unpooled_estimates(view.gain, sends, radio.pilot_power_w / radio.data_power_w)
        self.allowed = view.scatter(view.gather(view.topology)) * sends.sum(2, keepdims=True)
        if view.caps.induced:
            self.allowed = self.allowed * (sends @ (sends.mT @ view.topology) <= view.caps.kappa)

    def chance(self, logits: np.ndarray) -> np.ndarray:
        """Each link's, samples x K x M, from samples x K x C logits."""
        return self._view.scatter(sigmoid(logits)) * self.allowed


def unpooled_estimates(gain: np.ndarray, sends: np.ndarray, pilot_power: float) -> Any:
    """`soft_estimates` as if a silent UE's pilot power went unused, which the shipped weights learned on."""
    return soft_estimates(gain, sends, pilot_power * (sends.sum((-2, -1), keepdims=True) / sends.shape[-2]))


def link_features(view: View, candidates: Candidates) -> np.ndarray:
    """Samples x K x C x LINK: each link's gain, and how well its channel can be estimated."""
    near, estimates = view.gather, candidates.estimates
    gain, dominance, quality = near(view.gain), near(share(view.gain, 0)), near(estimates.quality)
    rank = (-gain).argsort(axis=1, kind="stable").argsort(axis=1) + 1
    return columns(
        level(gain),
        share_level(near(share(view.gain, 1))),
        share_level(dominance),
        dominance,
        np.minimum(rank / view.caps.kappa_u, _MOST_LOAD) - 1,  # 0 at the last link that fits
        near(candidates.allowed),
        quality,
        share_level(quality),
        near(estimates.loudness),
        share_level(near(share(estimates.variance, 1))),
        share_level(near(share(estimates.variance, 2))),
    )


class Beams:
    """Where power would go if the links were on with a `chance` each. Arrays begin with samples x K x C.

    Attributes:
        signal, served: The link's part of its UE's signal, and of its RRH's power.
        harm: The part of the UE's interference that this RRH causes, or would if it were on.
        features: BEAMS numbers for each link.
    """

    def __init__(self, view: View, candidates: Candidates, chance: np.ndarray) -> None:
        rule = view.physics.rrh_power_rule
        soft = soft_beams(candidates.estimates, view.scatter(chance), rule, view.net.antennas)
        allowed, harm = view.gather(candidates.allowed), view.gather(soft.harm)
        power, contribution = allowed * view.gather(soft.power), allowed * view.gather(soft.contribution)
        self.features = columns(
            chance,
            power,
            share_level(contribution),
            np.sqrt(contribution),
            share_level(harm),
            2 * level(soft.sinr),  # in units of 10 dB, as SINRs span less than gains do
            soft.contamination,
            np.minimum(chance.sum(2, keepdims=True) / view.caps.kappa_u, _MOST_LOAD),
        )
        self.signal, self.served, self.harm = chance * contribution, chance * power, harm
