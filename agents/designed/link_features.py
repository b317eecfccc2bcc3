"""Features of links, once the pilots are chosen. The physics is in `soft_estimates` and `soft_beams`."""

from typing import Any

import numpy as np

from agents.core.scales import columns, level, share, share_level
from agents.designed.view import View
from tpa_env.extend import soft_beams, soft_estimates

LINK_FEATURES = 11
BEAM_FEATURES = 8
_MOST_LOAD = 2  # a count of links is given over kappa_u. Past twice that, more makes no difference


def one_hot(pilot: np.ndarray, count: int) -> np.ndarray:
    """... x K x count. A number that is no pilot's gives a silent UE's row of 0."""
    return (pilot[..., None] == np.arange(count)).astype(np.float32)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-logits))


class Candidates:
    """The links that samples x K choices of `pilot` leave possible.

    Attributes:
        allowed: Samples x K x M: 1 where the link could be made.
        estimates: As `soft_estimates` gives them, samples x K x M.
        pilot: Samples x K. A silent UE has 0, and no link that is allowed.
    """

    def __init__(self, view: View, pilot: np.ndarray) -> None:
        radio = view.net.radio
        sends = one_hot(pilot, view.budget)
        self._view = view
        self.pilot = sends.argmax(2)
        self.estimates = unpooled_estimates(view.gain, sends, radio.pilot_power_w / radio.data_power_w)
        self.allowed = view.scatter(view.gather(view.topology)) * sends.sum(2, keepdims=True)
        if view.caps.induced:
            senders_heard = sends @ (sends.mT @ view.topology)
            self.allowed = np.where(senders_heard <= view.caps.kappa, self.allowed, 0)

    def probabilities(self, logits: np.ndarray) -> np.ndarray:
        """Each link's, samples x K x M, from samples x K x C logits."""
        return self._view.scatter(sigmoid(logits)) * self.allowed


def unpooled_estimates(gain: np.ndarray, sends: np.ndarray, pilot_power: float) -> Any:
    """`soft_estimates` as if a silent UE's pilot power went unused, which the shipped weights learned on."""
    sending_share = sends.sum((-2, -1), keepdims=True) / sends.shape[-2]
    return soft_estimates(gain, sends, pilot_power * sending_share)


def link_features(view: View, candidates: Candidates) -> np.ndarray:
    """Samples x K x C x LINK_FEATURES: each link's gain, and how well its channel can be estimated."""
    estimates = candidates.estimates
    gain = view.gather(view.gain)
    dominance = view.gather(share(view.gain, 0))
    quality = view.gather(estimates.quality)
    rank = (-gain).argsort(axis=1, kind="stable").argsort(axis=1) + 1
    return columns(
        snr=level(gain),
        share_at_ue=share_level(view.gather(share(view.gain, 1))),
        dominance_level=share_level(dominance),
        dominance=dominance,
        rank=np.minimum(rank / view.caps.kappa_u, _MOST_LOAD) - 1,  # 0 at the last link that fits
        allowed=view.gather(candidates.allowed),
        quality=quality,
        quality_level=share_level(quality),
        loudness=view.gather(estimates.loudness),
        estimate_share_at_rrh=share_level(view.gather(share(estimates.variance, 1))),
        estimate_share_at_ue=share_level(view.gather(share(estimates.variance, 2))),
    )


class Beams:
    """Where power would go if each link were on with its probability. Arrays begin with samples x K x C.

    Attributes:
        signal, served: The link's part of its UE's signal, and of its RRH's power.
        interference: The part of the UE's interference that this RRH causes, or would if it were on.
        features: BEAM_FEATURES numbers for each link.
    """

    def __init__(self, view: View, candidates: Candidates, probabilities: np.ndarray) -> None:
        rule = view.physics.rrh_power_rule
        soft = soft_beams(candidates.estimates, view.scatter(probabilities), rule, view.net.antennas)
        allowed = view.gather(candidates.allowed)
        power = allowed * view.gather(soft.power)
        contribution = allowed * view.gather(soft.contribution)
        self.signal = probabilities * contribution
        self.served = probabilities * power
        self.interference = view.gather(soft.harm)
        self.features = columns(
            probability=probabilities,
            power=power,
            contribution_level=share_level(contribution),
            root_contribution=np.sqrt(contribution),
            interference=share_level(self.interference),
            sinr=2 * level(soft.sinr),  # in units of 10 dB, as SINRs span less than gains do
            contamination=soft.contamination,
            ue_load=np.minimum(probabilities.sum(2, keepdims=True) / view.caps.kappa_u, _MOST_LOAD),
        )
