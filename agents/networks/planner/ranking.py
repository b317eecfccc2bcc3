"""Links that cost no power. They do no harm, so the question is which ones the rules have room for."""

import numpy as np

from agents.features.links import unpooled_estimates
from agents.features.neighbourhood import OUTLOOK, Neighbourhood
from agents.features.scales import TINY, columns, level
from agents.features.view import PHYSICS
from agents.interfaces import Array
from agents.networks.layers import Layers

_ROUNDS = 4
_MOST_CORRECTION = 3  # the network can scale a link's first-order worth by e^-3 to e^3


class RankNet:
    """Ranks the links by what each would add. Each round sees the mean of the drafts before it."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._link = layers.linear("ranks.link", OUTLOOK + 1, width)
        self._physics = layers.linear("ranks.told", PHYSICS, width, bias=False, zero=True)
        self._correction = layers.mlp("ranks.correction", width, width, 1, zero=True)

    def __call__(self, neighbourhood: Neighbourhood, pilot: np.ndarray) -> Array:
        """K x C priorities, for K pilot numbers with -1 for silence. Each is the log of a link's worth."""
        layers, view = self._layers, neighbourhood.view
        sends = 1.0 * (pilot[:, None] == np.arange(view.budget))
        quality = unpooled_estimates(neighbourhood.gain, sends, neighbourhood.pilot_power).quality
        # Unlike `quality`, this sees the correlation.
        copilots = (pilot[neighbourhood.ues] == pilot[:, None])[..., None]
        polluting = (copilots * neighbourhood.alignment * neighbourhood.others(neighbourhood.gain)).sum(1)
        pollution = level(polluting / (polluting + neighbourhood.links(neighbourhood.gain) + TINY))

        physics = self._physics(layers.array(view.physics_features))
        on = np.zeros(neighbourhood.rrhs.shape, np.float32)
        priority = layers.array(neighbourhood.links(view.gain))
        for drafts in range(1, _ROUNDS + 1):
            link_pilot = neighbourhood.link_rule(layers.numpy(priority), far=False)(pilot)
            draft = neighbourhood.links(link_pilot >= 0)
            on = draft if drafts == 1 else (on + draft) / 2
            outlook = neighbourhood.outlook(quality, on)
            link = self._link(layers.array(np.dstack([outlook.features, columns(pollution)])))
            hidden = layers.relu(link + physics)
            correction = layers.bounded(self._correction(hidden)[..., 0], _MOST_CORRECTION)
            priority = layers.array(np.log(outlook.worth + TINY)) + correction
        return priority
