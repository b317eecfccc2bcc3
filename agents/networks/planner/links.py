"""Links that cost power, all at once: one Bernoulli each, from layers that pool over UEs, RRHs and pilots."""

import numpy as np

from agents.features.links import BEAMS, LINK, Beams, Candidates, link_features
from agents.features.scales import columns, level, share, sigmoid
from agents.features.view import CONTEXT, View
from agents.interfaces import Array
from agents.networks.layers import Layers

_LARGEST_LOGIT = 10.0  # no chance is ever so near 0 or 1 that learning cannot bring it back
_SLOPE, _BIAS = 2, -1  # untrained, a link has a chance of about 1 in 8: most links are unwanted


class Block:
    """Each link hears from its UE, from its RRH, and from the links on its pilot at that RRH."""

    def __init__(self, layers: Layers, name: str, width: int) -> None:
        self._layers = layers
        self._draft = layers.linear(f"{name}.draft", BEAMS, width)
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
        layers, estimates = self._layers, candidates.estimates
        hidden = self._norm(hidden + self._draft(layers.array(beams.features)))
        samples, ues, _, width = hidden.shape
        rrhs, pilots = view.net.rrhs, estimates.sends.shape[2]

        # A UE hears its links twice: weighted by the signal that they bring, and by the interference.
        harm = share(beams.harm, 2)
        ue = self._ue((layers.array(np.stack([beams.signal, harm], 2)) @ hidden).reshape(samples, ues, -1))

        # An RRH hears the links that it serves and those that it harms, and their UEs.
        at_rrh = np.arange(samples)[:, None, None] * rrhs + view.near
        served, signal, harmed = (view.scatter(part) for part in (beams.served, beams.signal, beams.harm))
        links = [
            layers.pool(hidden, weights, at_rrh, samples * rrhs).reshape(samples, rrhs, width)
            for weights in (beams.served, view.gather(share(harmed, 1)))
        ]
        stakes = layers.array(level(columns(served.sum(1), signal.sum(1), harmed.sum(1))))
        by_signal, by_harm = layers.array(signal), layers.array(view.scatter(harm))
        rrh = self._rrh(layers.join(*links, by_signal.mT @ ue, by_harm.mT @ ue, stakes))
        ue = self._reply(layers.join(ue, by_signal @ rrh, by_harm @ rrh))

        # So does each of its pilots, the loudest sender most.
        at_pilot = at_rrh * pilots + candidates.pilot[..., None]
        pilot = layers.pool(hidden, view.gather(estimates.loudness), at_pilot, samples * rrhs * pilots)
        pilot = self._pilot(pilot).reshape(-1, pilots, width) + rrh.reshape(-1, 1, width)
        messages = layers.take(pilot.reshape(-1, width), at_pilot)
        if not (sending := estimates.sends.sum(2)).all():
            messages = messages * layers.array(sending)[..., None, None]
        return hidden + self._out(layers.relu(self._own(hidden) + messages + ue[:, :, None]))


class LinkNet:
    """Each block drafts the links, and the next one sees where that draft sends the power."""

    def __init__(self, layers: Layers, width: int, depth: int) -> None:
        self._layers = layers
        self._link = layers.linear("links.link", LINK, width)
        self._context = layers.mlp("links.context", CONTEXT, width, width)
        self._blocks = [Block(layers, f"links.blocks.{index}", width) for index in range(depth)]

    def __call__(self, view: View, candidates: Candidates) -> list[Array]:
        """Each block's logits, samples x K x C. The last are the policy's."""
        layers, allowed = self._layers, view.gather(candidates.allowed)
        hidden = self._link(layers.array(link_features(view, candidates)))
        hidden = hidden + self._context(layers.array(view.context))
        chance, logits = allowed * view.gather(candidates.estimates.loudness), []
        for block in self._blocks:
            hidden = block(hidden, view, candidates, Beams(view, candidates, chance))
            raw = _SLOPE * (block.head(hidden)[..., 0] + _BIAS)
            logits.append(layers.bounded(raw, _LARGEST_LOGIT))
            chance = allowed * sigmoid(layers.numpy(logits[-1]))
        return logits


def likely(chance: np.ndarray) -> np.ndarray:
    """Of K x M chances, the links that are likelier on than off.

    Tied links share their chance, and none may pass a half. So a UE keeps its likeliest link if it is
    likely to be served, or if no UE is likelier.
    """
    served = 1 - (1 - chance).prod(1, keepdims=True)
    keeps = (served > 0.5) | ((served == served.max()) & (chance > 0))
    return (chance > 0.5) | (keeps & (np.arange(chance.shape[1]) == chance.argmax(1)[:, None]))
