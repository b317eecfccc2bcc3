"""Links that cost no power. They do no harm, so the question is which ones the rules have room for."""

from collections.abc import Callable

import numpy as np

from agents.planner.features import columns, unpooled_estimates
from agents.planner.layers import Array, Layers
from agents.planner.surroundings import OUTLOOK, Surroundings
from agents.planner.view import TOLD
from agents.scales import TINY, level
from tpa_env.extend import strongest_first

_ROUNDS = 4
_LARGEST_CORRECTION = 3  # the network can scale a link's first-order worth by e^-3 to e^3


class RankNet:
    """Ranks the links by what each would add. Each round sees the mean of the drafts before it."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._link = layers.linear("ranks.link", OUTLOOK + 1, width)
        self._told = layers.linear("ranks.told", TOLD, width, bias=False, zero=True)
        self._correction = layers.mlp("ranks.correction", width, width, 1, zero=True)

    def __call__(self, around: Surroundings, pilot: np.ndarray) -> Array:
        """K x C priorities, for K pilot numbers with -1 for silence. Each is the log of a link's worth."""
        layers, seen = self._layers, around.seen
        sends = 1.0 * (pilot[:, None] == np.arange(seen.budget))
        quality = unpooled_estimates(around.gain, sends, around.pilot_power).quality
        # Unlike `quality`, this sees the correlation.
        copilots = (pilot[around.ues] == pilot[:, None])[..., None]
        polluting = (copilots * around.alignment * around.others(around.gain)).sum(1)
        pollution = level(polluting / (polluting + around.links(around.gain) + TINY))

        told, on = self._told(layers.given(seen.told)), np.zeros(around.rrhs.shape, np.float32)
        priority = layers.given(around.links(seen.gain))
        for drafts in range(1, _ROUNDS + 1):
            draft = around.links(admit(around, pilot, layers.plain(priority), rest=False) >= 0)
            on = draft if drafts == 1 else (on + draft) / 2
            outlook = around.outlook(quality, on)
            link = self._link(layers.given(np.dstack([outlook.features, columns(pollution)])))
            correction = self._correction(layers.relu(link + told))[..., 0]
            priority = layers.given(np.log(outlook.worth + TINY)) + layers.bounded(
                correction, _LARGEST_CORRECTION
            )
        return priority


def admit(around: Surroundings, pilot: np.ndarray, priority: np.ndarray, rest: bool = True) -> np.ndarray:
    """`link_pilot`: the near links by `priority`, and then the `rest` of G, while the rules allow."""
    return admission(around, priority, rest)(pilot)


def admission(
    around: Surroundings, priority: np.ndarray, rest: bool = True
) -> Callable[[np.ndarray], np.ndarray]:
    """`admit` as a function of the pilots alone, which sorts the links once."""
    seen, net, topology = around.seen, around.seen.net, around.seen.topology > 0
    index = np.arange(net.ues)[:, None] * net.rrhs + around.rrhs
    order = index.ravel()[np.argsort(-priority.ravel(), kind="stable")]
    if rest:
        far = topology.flatten()
        far[order] = False
        order = np.concatenate([order, net.link_order[far[net.link_order]]])
    return lambda pilot: strongest_first(order, topology, np.repeat(pilot[:, None], net.rrhs, 1), seen.caps)
