"""Links that cost no power. They do no harm, so the question is which ones the rules have room for."""

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layers
from agents.core.scales import TINY, columns, level
from agents.designed.link_features import one_hot, unpooled_estimates
from agents.designed.neighbourhood import WORTH_FEATURES, Neighbourhood
from agents.designed.view import PHYSICS_FEATURES

_ROUNDS = 4
_MOST_CORRECTION = 3  # the network can scale a link's first-order worth by e^-3 to e^3


class RankNet:
    """Ranks the links by what each would add. Each round sees the mean of the drafts before it."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._link = layers.linear("ranks.link", WORTH_FEATURES + 1, width)
        self._physics = layers.linear("ranks.told", PHYSICS_FEATURES, width, bias=False, zero=True)
        self._correction = layers.mlp("ranks.correction", width, width, 1, zero=True)

    def __call__(self, neighbourhood: Neighbourhood, pilot: np.ndarray) -> Array:
        """K x C priorities, for K pilot numbers with -1 for silence. Each is the log of a link's worth."""
        layers = self._layers
        view = neighbourhood.view
        sends = one_hot(pilot, view.budget).astype(float)
        quality = unpooled_estimates(neighbourhood.gain, sends, neighbourhood.pilot_power).quality
        # Unlike `quality`, this sees the correlation.
        copilots = (pilot[neighbourhood.ues] == pilot[:, None])[..., None]
        aligned_gains = neighbourhood.alignment * neighbourhood.others(neighbourhood.gain)
        foreign = np.where(copilots, aligned_gains, 0).sum(1)
        contamination = level(foreign / (foreign + neighbourhood.links(neighbourhood.gain) + TINY))

        physics = self._physics(layers.array(view.physics_features))
        on = np.zeros(neighbourhood.rrhs.shape, np.float32)
        priority = layers.array(neighbourhood.links(view.gain))
        for drafts in range(1, _ROUNDS + 1):
            link_pilot = neighbourhood.link_rule(layers.numpy(priority), far=False)(pilot)
            draft = neighbourhood.links(link_pilot >= 0)
            on = draft if drafts == 1 else (on + draft) / 2
            links = neighbourhood.link_worth(quality, on)
            features = np.dstack([links.features, columns(contamination=contamination)])
            hidden = layers.relu(self._link(layers.array(features)) + physics)
            correction = layers.bounded(self._correction(hidden)[..., 0], _MOST_CORRECTION)
            priority = layers.array(np.log(links.worth + TINY)) + correction
        return priority
