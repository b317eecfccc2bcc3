"""What sharing a pilot costs, from the physics and from how two UEs spoil each other's estimates."""

from typing import NamedTuple

import numpy as np

from agents.core.interfaces import Array
from agents.core.layers import Layers
from agents.core.scales import columns, level, share, share_level
from agents.designed.neighbourhood import WORTH_FEATURES, Neighbourhood
from agents.designed.pair_net import OUTPUT_SCALE, UE_FEATURES, PairNet, Pairs, as_matrix, ue_features
from agents.designed.view import PHYSICS_FEATURES, View
from tpa_env.extend import overlap

_WEIGHTINGS = 4  # learned ways to weigh a UE's links
_LIKENESSES = 6  # three measures, each as a sum and as a cosine
# Bounds on the logarithms that the network gives.
_WEIGHT_RANGE = 5
_COST_RANGE = 9
_LENGTH_RANGE = 2
_LOG_COST = -4  # untrained, two UEs that look quite alike lose e^-4, or 2%, of their rates by sharing
_LIKENESS_POWER = 1.5  # makes one close pair count for more than several distant ones
_USUAL_LENGTH = 1.1  # times the root of the frame: the best pilot length grows about so
_USUAL_UES = 40  # in training
_MOST_UES = 100  # in a larger network a UE's neighbourhood is much the same


class Costs(NamedTuple):
    rate_loss: Array  # K x K: the log rate that UE k loses if UE j shares its pilot
    spillover: Array  # K x K: what all other UEs lose together, as UE k's estimates get worse
    log_length: Array  # the logarithm of the best number of pilots, if there were no budget


class _Contamination(NamedTuple):
    """K x P x C each: ways in which UE j spoils a link of UE k, if it joins k on its pilot.

    The estimate loses the share x / (x + gain_k + interference) of its variance, where x is gain_j times the
    two UEs' alignment.
    """

    lost: np.ndarray
    lost_if_aligned: np.ndarray  # with the alignment's power 0
    lost_sharply: np.ndarray  # and with its power 2
    root_lost: np.ndarray
    log_error: np.ndarray  # the new error, beside all that the RRH had


_CONTAMINATION_SUMS = len(_Contamination._fields) * _WEIGHTINGS


class CostNet:
    def __init__(self, layers: Layers, width: int) -> None:
        self._layers = layers
        self._width = width
        self._pair_net = PairNet(layers, width)
        self._link = layers.mlp("costs.link", WORTH_FEATURES, width, width)
        self._weights = layers.linear("costs.weights", width, _WEIGHTINGS)
        self._physics = layers.linear("costs.told", PHYSICS_FEATURES, 3 * width, bias=False, zero=True)
        self._ue = layers.mlp("costs.ue", width, width, 4 * width)
        self._pair = layers.linear("costs.pair", width + _LIKENESSES + 2 * _CONTAMINATION_SUMS, 2 * width)
        self._cost = layers.mlp("costs.cost", 2 * width, width, 2)
        self._length = layers.mlp("costs.length", UE_FEATURES + PHYSICS_FEATURES + 1, width, 1, zero=True)

    def __call__(self, neighbourhood: Neighbourhood) -> Costs:
        layers = self._layers
        width = self._width
        view = neighbourhood.view
        pairs = Pairs(view)
        physics = self._physics(layers.array(view.physics_features))
        link_features, worth, spoiled = _before_pilots(neighbourhood)
        link = layers.relu(self._link(layers.array(link_features)) + physics[:width])
        ue = self._ue((layers.array(worth[:, None]) @ link)[:, 0])
        weights = layers.array(worth[..., None]) * self._exp(self._weights(link), _WEIGHT_RANGE)
        contamination = self._contamination(neighbourhood.ues, pairs, weights, spoiled)

        likeness, cosine = _likeness(neighbourhood, pairs)
        _, pair = self._pair_net(view, pairs)
        hidden = self._pair(layers.join(pair, layers.array(likeness), contamination))
        hidden = hidden + layers.take(ue[:, : 2 * width] + physics[width:], pairs.first)
        hidden = layers.relu(hidden + layers.take(ue[:, 2 * width :], pairs.second))
        formula = np.where(pairs.first != pairs.second, cosine**_LIKENESS_POWER, 0)
        correction = self._exp(OUTPUT_SCALE * self._cost(hidden), _COST_RANGE, _LOG_COST)
        costs = correction * layers.array(formula)[:, None]
        return Costs(
            rate_loss=as_matrix(layers, costs[:, 0], pairs),
            spillover=as_matrix(layers, costs[:, 1], pairs),
            log_length=self._log_length(view),
        )

    def _exp(self, outputs: Array, bound: float, offset: float = 0) -> Array:
        return self._layers.xp.exp(self._layers.bounded(outputs, bound) + offset)

    def _contamination(self, ues: np.ndarray, pairs: Pairs, weights: Array, spoiled: _Contamination) -> Array:
        """For each pair, both ways round: sums over k's links of their `weights` times how j spoils them."""
        layers = self._layers
        sums = layers.join(*(layers.array(kind) @ weights for kind in spoiled))
        sums = sums.reshape(-1, _CONTAMINATION_SUMS)
        overlooked = layers.array(np.zeros((1, _CONTAMINATION_SUMS)))  # for a j that is no neighbour of k
        levels = 2 * share_level(layers.xp.concatenate([sums, overlooked]))
        row = np.full(pairs.place.shape, len(sums))
        np.put_along_axis(row, ues, np.arange(ues.size).reshape(ues.shape), 1)
        suffered = layers.take(levels, row[pairs.first, pairs.second])
        caused = layers.take(levels, row[pairs.second, pairs.first])
        return layers.join(suffered, caused)

    def _log_length(self, view: View) -> Array:
        size = np.log(min(view.net.ues, _MOST_UES) / _USUAL_UES)
        summary = np.concatenate([ue_features(view).mean(0), view.physics_features, [size]])
        change = self._layers.bounded(self._length(self._layers.array(summary))[0], _LENGTH_RANGE)
        return change + float(np.log(_USUAL_LENGTH * view.net.radio.frame**0.5))


def _pilot_interference(neighbourhood: Neighbourhood) -> np.ndarray:
    """M: what a pilot carries besides its loudest sender, on the scale of the gains, before any is chosen.

    Suppose that an RRH's T loudest UEs get pilots of their own, and that each pilot has a T-th of the others.
    """
    budget = neighbourhood.view.budget
    return (np.sort(neighbourhood.gain, axis=0)[:-budget].sum(0) + 1 / neighbourhood.pilot_power) / budget


def _likeness(neighbourhood: Neighbourhood, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """Pairs x _LIKENESSES: sum over m of s_km s_jm tr(R_km R_jm) / N for unit gains, and it as a cosine.

    s is near 1 where the RRH hears the UE and near 0 where it does not: over the noise, over the pilots'
    interference, and over all UEs but its two loudest. So this counts the RRHs that hear both UEs from one
    side, however weakly. The second result is the mean of the three cosines.
    """
    gain = neighbourhood.gain
    noise = 1 / neighbourhood.pilot_power
    floors = {
        "noise": noise,
        "pilots": _pilot_interference(neighbourhood),
        "others": noise + np.sort(gain, axis=0)[:-2].sum(0),
    }
    features = {}
    cosines = []
    for name, floor in floors.items():
        presence = (gain / (gain + floor)).astype(np.float32)
        shared, cosine = overlap(presence, neighbourhood.view.net.correlation)
        cosines.append(cosine[pairs.first, pairs.second])
        features[f"shared_over_{name}"] = 2 * level(shared[pairs.first, pairs.second])
        features[f"cosine_over_{name}"] = 2 * share_level(cosines[-1])
    return columns(**features), np.mean(cosines, axis=0)


def _before_pilots(neighbourhood: Neighbourhood) -> tuple[np.ndarray, np.ndarray, _Contamination]:
    """Each link's features, its share of its UE's worth, K x C, and how the other UEs would spoil it."""
    gain = neighbourhood.gain
    interference = _pilot_interference(neighbourhood)
    fits = np.arange(neighbourhood.rrhs.shape[1]) < neighbourhood.view.caps.kappa_u
    links = neighbourhood.link_worth(gain / (gain + interference), np.where(fits, neighbourhood.allowed, 0))

    own = neighbourhood.links(gain)[:, None]
    others = neighbourhood.others(gain)
    heard = neighbourhood.links(gain + interference)[:, None]

    def share_lost(alignment_power: int) -> np.ndarray:
        foreign = others * neighbourhood.alignment**alignment_power
        return foreign / (foreign + heard)

    lost = share_lost(1)
    error = lost * (own**2 / heard / links.floor[:, None])
    spoiled = _Contamination(lost, share_lost(0), share_lost(2), np.sqrt(lost), np.log1p(error))
    return links.features, share(links.worth, 1), spoiled
