"""Links that cost power, all at once: one Bernoulli each, from layers that pool over UEs, RRHs and pilots."""

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layers
from agents.core.scales import columns, level, share
from agents.designed.link_features import (
    BEAM_FEATURES,
    LINK_FEATURES,
    Beams,
    Candidates,
    link_features,
    sigmoid,
)
from agents.designed.view import RULES_FEATURES, View

_LARGEST_LOGIT = 10.0  # no probability is ever so near 0 or 1 that learning cannot bring it back
_SLOPE = 2
_BIAS = -1  # untrained, a link is on about 1 time in 8: most links are unwanted


class Block:
    """Each link hears from its UE, from its RRH, and from the links on its pilot at that RRH."""

    def __init__(self, layers: Layers, name: str, width: int) -> None:
        self._layers = layers
        self._draft = layers.linear(f"{name}.draft", BEAM_FEATURES, width)
        self._norm = layers.norm(f"{name}.norm", width)
        self._ue = layers.mlp(f"{name}.ue", 2 * width, 2 * width, width)
        self._rrh = layers.mlp(f"{name}.rrh", 4 * width + 3, 3 * width, width)
        self._reply = layers.mlp(f"{name}.reply", 3 * width, 2 * width, width)
        self._pilot = layers.linear(f"{name}.pilot", width, width, bias=False)
        self._own = layers.linear(f"{name}.own", width, width, bias=False)
        self._out = layers.linear(f"{name}.out", width, width)
        self.head = layers.linear(f"{name}.head", width, 1)

    def __call__(self, hidden: Array, view: View, candidates: Candidates, beams: Beams) -> Array:
        """`hidden` is samples x K x C x width."""
        layers = self._layers
        estimates = candidates.estimates
        hidden = self._norm(hidden + self._draft(layers.array(beams.features)))
        samples, ues, _, width = hidden.shape
        rrhs = view.net.rrhs
        pilots = estimates.sends.shape[2]

        # A UE hears its links twice: weighted by the signal that they bring, and by the interference.
        interference_shares = share(beams.interference, 2)
        weightings = layers.array(np.stack([beams.signal, interference_shares], 2))
        ue = self._ue((weightings @ hidden).reshape(samples, ues, -1))

        # An RRH hears the links that it serves and those that it disturbs, and their UEs.
        at_rrh = np.arange(samples)[:, None, None] * rrhs + view.near
        served = view.scatter(beams.served)
        signal = view.scatter(beams.signal)
        interference = view.scatter(beams.interference)
        links = [
            layers.pool(hidden, weights, at_rrh, samples * rrhs).reshape(samples, rrhs, width)
            for weights in (beams.served, view.gather(share(interference, 1)))
        ]
        sums = columns(power=served.sum(1), signal=signal.sum(1), interference=interference.sum(1))
        by_signal = layers.array(signal)
        by_interference = layers.array(view.scatter(interference_shares))
        from_ues = by_signal.mT @ ue, by_interference.mT @ ue
        rrh = self._rrh(layers.join(*links, *from_ues, layers.array(level(sums))))
        ue = self._reply(layers.join(ue, by_signal @ rrh, by_interference @ rrh))

        # So does each of its pilots, the loudest sender most.
        at_pilot = at_rrh * pilots + candidates.pilot[..., None]
        pilot = layers.pool(hidden, view.gather(estimates.loudness), at_pilot, samples * rrhs * pilots)
        pilot = self._pilot(pilot).reshape(-1, pilots, width) + rrh.reshape(-1, 1, width)
        messages = layers.take(pilot.reshape(-1, width), at_pilot)
        sending = estimates.sends.sum(2)
        if not sending.all():
            messages = messages * layers.array(sending)[..., None, None]
        return hidden + self._out(layers.relu(self._own(hidden) + messages + ue[:, :, None]))


class LinkNet:
    """Each block drafts the links, and the next one sees where that draft sends the power."""

    def __init__(self, layers: Layers, width: int, depth: int) -> None:
        self._layers = layers
        self._link = layers.linear("links.link", LINK_FEATURES, width)
        self._rules = layers.mlp("links.context", RULES_FEATURES, width, width)
        self._blocks = [Block(layers, f"links.blocks.{index}", width) for index in range(depth)]

    def __call__(self, view: View, candidates: Candidates) -> list[Array]:
        """Each block's logits, samples x K x C. The last are the policy's."""
        layers = self._layers
        allowed = view.gather(candidates.allowed)
        hidden = self._link(layers.array(link_features(view, candidates)))
        hidden = hidden + self._rules(layers.array(view.rules_features))
        probabilities = allowed * view.gather(candidates.estimates.loudness)
        logits = []
        for block in self._blocks:
            hidden = block(hidden, view, candidates, Beams(view, candidates, probabilities))
            raw = _SLOPE * (block.head(hidden)[..., 0] + _BIAS)
            logits.append(layers.bounded(raw, _LARGEST_LOGIT))
            probabilities = allowed * sigmoid(layers.numpy(logits[-1]))
        return logits


def likely_links(probabilities: np.ndarray) -> np.ndarray:
    """Of K x M links, those that are likelier on than off.

    Tied links share their probability, and none may pass a half. So a UE keeps its likeliest link if it is
    likely to be served, or if no UE is likelier.
    """
    served = 1 - (1 - probabilities).prod(1, keepdims=True)
    keeps = (served > 0.5) | ((served == served.max()) & (probabilities > 0))
    is_likeliest = np.arange(probabilities.shape[1]) == probabilities.argmax(1)[:, None]
    return (probabilities > 0.5) | (keeps & is_likeliest)
