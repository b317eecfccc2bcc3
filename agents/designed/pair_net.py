"""How both planners describe UEs and pairs of UEs: the features, and the layers that read them.

`own` is a link's share of its UE's gain, and `dominance` is its share of all that its RRH hears.
"""

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layers
from agents.core.scales import columns, level, share, share_level
from agents.designed.view import RULES_FEATURES, View

OUTPUT_SCALE = 2  # outputs are scaled up by this, so that they learn faster
_OVERLAPS = 8  # learned measures of how far two UEs meet
_REACH_RANGE = 4  # a link counts for e^-4 to e^4 times its amplitude
UE_FEATURES = 6
_PAIR_FEATURES = 5
_REACH_FEATURES = 3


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
    """K x UE_FEATURES: how strong each UE is, how spread out, and how far it dominates the RRHs."""
    own = share(view.gain, 1)
    dominance = share(view.gain, 0)
    total = view.gain.sum(1)
    return columns(
        snr=level(total),
        share_of_best_link=own.max(1),
        concentration=level((own**2).sum(1)),  # one over the number of RRHs that matter to it
        mean_dominance=(own * dominance).sum(1),
        total_dominance=level(dominance.sum(1)),
        rough_sinr=level((dominance * np.sqrt(view.gain)).sum(1) ** 2 / (total + 1)),
    )


def _pair_features(view: View, pairs: Pairs) -> np.ndarray:
    """Pairs x _PAIR_FEATURES: how far UE j reaches into the RRHs that matter to UE k."""
    own = share(view.gain, 1)
    dominance = share(view.gain, 0)
    amplitude = np.sqrt(own)
    signal = share(dominance * np.sqrt(view.gain), 1)

    def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first @ second.T)[pairs.first, pairs.second]

    overlaps = columns(  # amplitudes add up, so their sums are squared
        both_amplitudes=product(amplitude, amplitude) ** 2,
        gain_with_dominance=product(own, dominance),
        signal_with_dominance=product(signal, dominance),
        signal_with_root_dominance=product(signal, np.sqrt(dominance)) ** 2,
        amplitude_with_dominance=product(amplitude, dominance) ** 2,
    )
    return share_level(overlaps)


def _reach_features(view: View) -> np.ndarray:
    """K x C x _REACH_FEATURES."""
    ratios = columns(
        own=view.gather(share(view.gain, 1)),
        dominance=view.gather(share(view.gain, 0)),
        snr=view.gather(view.gain),
    )
    return level(ratios)


def as_matrix(layers: Layers, values: Array, pairs: Pairs) -> Array:
    """K x K, from one value for each near pair. UEs that are far apart get 0."""
    return layers.take(layers.join(values, layers.array(np.zeros(1))), pairs.place)


class PairNet:
    """Describes each UE, and each pair of UEs that are near each other."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._ue = layers.mlp("pilots.ue", UE_FEATURES + RULES_FEATURES, width, width)
        self._reach = layers.mlp("pilots.reach", _REACH_FEATURES, width, 2 * _OVERLAPS)
        self._pair = layers.linear("pilots.pair", 2 * (_PAIR_FEATURES + _OVERLAPS), width)
        self._first = layers.linear("pilots.first", width, width)
        self._second = layers.linear("pilots.second", width, width)

    def __call__(self, view: View, pairs: Pairs) -> tuple[Array, Array]:
        """K x width, and pairs x width."""
        layers = self._layers
        rules = np.tile(view.rules_features, (view.net.ues, 1))
        ue = self._ue(layers.array(np.hstack([ue_features(view), rules])))
        pair = layers.join(layers.array(_pair_features(view, pairs)), self._overlaps(view, pairs))
        hidden = self._pair(layers.join(pair, layers.take(pair, pairs.mirror)))
        hidden = hidden + layers.take(self._first(ue), pairs.first)
        return ue, layers.relu(hidden + layers.take(self._second(ue), pairs.second))

    def _overlaps(self, view: View, pairs: Pairs) -> Array:
        """Pairs x _OVERLAPS: how far UEs k and j meet, each a learned sum over m of u(k, m) v(j, m)."""
        layers = self._layers
        ues, rrhs = view.gain.shape
        raw = self._reach(layers.array(_reach_features(view)))
        amplitude = layers.array(np.sqrt(view.gather(share(view.gain, 1))))
        reach = amplitude[..., None] * layers.xp.exp(layers.bounded(OUTPUT_SCALE * raw, _REACH_RANGE))
        reach = layers.xp.moveaxis(reach, -1, 0)
        sums = []
        for u, v in zip(reach[:_OVERLAPS], reach[_OVERLAPS:], strict=True):  # in turn, to save memory
            products = layers.scatter(u, view.near, rrhs) @ layers.scatter(v, view.near, rrhs).T
            sums.append(layers.take(products.reshape(-1, 1), pairs.first * ues + pairs.second))
        return 2 * level(layers.join(*sums)) + 1  # in units of 10 dB, from -10 dB
