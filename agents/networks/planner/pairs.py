"""How both planners describe UEs and pairs of UEs: the features, and the layers that read them.

`own` is a link's share of its UE's gain, and `dominance` is its share of all that its RRH hears.
"""

import numpy as np

from agents.features.scales import columns, level, share, share_level
from agents.features.view import CONTEXT, View
from agents.interfaces import Array
from agents.networks.layers import Layers

GAIN = 2  # outputs are scaled up by this, so that they learn faster
_OVERLAPS = 8  # learned measures of how far two UEs meet
_REACH_RANGE = 4  # a link counts for e^-4 to e^4 times its amplitude
UE, PAIR, REACH = 6, 5, 3  # how many features each kind has


class Pairs:
    """The ordered pairs (k, j) in which either UE is among the other's nearest, and each (k, k).

    Attributes:
        first, second, mirror: For each pair, k, j and the index of (j, k).
        place: K x K: each pair's index, or one past the last for UEs that are far apart.
    """

    def __init__(self, view: View) -> None:
        near = np.eye(view.net.ues, dtype=bool)
        np.put_along_axis(near, view.nearest_ues(), True, 1)
        self.first, self.second = np.nonzero(near | near.T)
        self.place = np.full(near.shape, len(self.first))
        self.place[self.first, self.second] = np.arange(len(self.first))
        self.mirror = self.place[self.second, self.first]


def ue_features(view: View) -> np.ndarray:
    """K x UE: how strong each UE is, how spread out, and how much of the RRHs' attention it commands."""
    own, dominance, total = share(view.gain, 1), share(view.gain, 0), view.gain.sum(1)
    return columns(
        level(total),
        own.max(1),
        level((own**2).sum(1)),  # one over the number of RRHs that matter to it
        (own * dominance).sum(1),
        level(dominance.sum(1)),
        level((dominance * np.sqrt(view.gain)).sum(1) ** 2 / (total + 1)),  # a rough SINR
    )


def _pair_features(view: View, pairs: Pairs) -> np.ndarray:
    """Pairs x PAIR: measures, from 0 to 1, of how far UE j reaches into the RRHs that matter to UE k."""
    own, dominance = share(view.gain, 1), share(view.gain, 0)
    root, useful = np.sqrt(own), share(dominance * np.sqrt(view.gain), 1)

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


def _reach_features(view: View) -> np.ndarray:
    """K x C x REACH: a link's gain beside its UE's others, beside its RRH's others, and over the noise."""
    return level(columns(*map(view.gather, (share(view.gain, 1), share(view.gain, 0), view.gain))))


def as_matrix(layers: Layers, values: Array, pairs: Pairs) -> Array:
    """K x K, from one value for each near pair. UEs that are far apart get 0."""
    return layers.take(layers.join(values, layers.array(np.zeros(1))), pairs.place)


class PairNet:
    """Describes each UE, and each pair of UEs that are near each other."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._ue = layers.mlp("pilots.ue", UE + CONTEXT, width, width)
        self._reach = layers.mlp("pilots.reach", REACH, width, 2 * _OVERLAPS)
        self._pair = layers.linear("pilots.pair", 2 * (PAIR + _OVERLAPS), width)
        self._first = layers.linear("pilots.first", width, width)
        self._second = layers.linear("pilots.second", width, width)

    def __call__(self, view: View, pairs: Pairs) -> tuple[Array, Array]:
        """K x width, and pairs x width."""
        layers, context = self._layers, np.tile(view.context, (view.net.ues, 1))
        ue = self._ue(layers.array(np.hstack([ue_features(view), context])))
        pair = layers.join(layers.array(_pair_features(view, pairs)), self._overlaps(view, pairs))
        hidden = self._pair(layers.join(pair, layers.take(pair, pairs.mirror)))
        hidden = hidden + layers.take(self._first(ue), pairs.first)
        return ue, layers.relu(hidden + layers.take(self._second(ue), pairs.second))

    def _overlaps(self, view: View, pairs: Pairs) -> Array:
        """Pairs x _OVERLAPS: how far UEs k and j meet, each a learned sum over m of u(k, m) v(j, m)."""
        layers, (ues, rrhs) = self._layers, view.gain.shape
        raw = self._reach(layers.array(_reach_features(view)))
        amplitude = layers.array(np.sqrt(view.gather(share(view.gain, 1))))
        reach = amplitude[..., None] * layers.xp.exp(layers.bounded(GAIN * raw, _REACH_RANGE))
        reach = layers.xp.moveaxis(reach, -1, 0)
        sums = []
        for u, v in zip(reach[:_OVERLAPS], reach[_OVERLAPS:], strict=True):  # in turn, to save memory
            u, v = (layers.scatter(part, view.near, rrhs) for part in (u, v))
            sums.append(layers.take((u @ v.T).reshape(-1, 1), pairs.first * ues + pairs.second))
        return 2 * level(layers.join(*sums)) + 1  # in units of 10 dB, from -10 dB
