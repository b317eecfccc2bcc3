"""Pilots, for a planner that is told the physics: what it costs if two UEs share one, and how many to use."""

from typing import NamedTuple

import numpy as np

from agents.planner import features
from agents.planner.layers import Array, Layers
from agents.planner.pilots import GAIN, PairNet, as_matrix
from agents.planner.settling import ROUNDS, settle
from agents.planner.surroundings import OUTLOOK, Surroundings
from agents.planner.view import TOLD, Pairs, View, near_pairs
from agents.scales import TINY, level, share_level
from tpa_env.extend import overlap

_CONTAMINATIONS, _WEIGHTS = 5, 4  # ways in which a UE spoils a link, and learned ways to weigh the links
_LIKENESSES = 6  # three measures, each as a sum and as a cosine
_WEIGHT_RANGE, _COST_RANGE, _LENGTH_RANGE = 5, 9, 2  # bounds on the logarithms that the network gives
# Untrained, two UEs that look quite alike lose e^-4, or 2%, of their rates by sharing. The power makes one
# close pair count for more than several distant ones.
_LOG_COST, _LIKENESS_POWER = -4, 1.5
_USUAL_LENGTH = 1.1  # times the root of the frame: the best pilot length grows about so
_USUAL_UES, _MOST_UES = 40, 100  # in training. In a larger network a UE's surroundings are much the same


class Costs(NamedTuple):
    harm: Array
    """K x K: the log rate that UE k loses if UE j shares its pilot."""
    spill: Array
    """K x K: what all other UEs lose together, as UE k's estimates get worse."""
    log_length: Array
    """The logarithm of the best number of pilots, if there were no budget."""


class CostNet:
    """The planner's pair network, which now also sees the physics and how two UEs contaminate each other."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers, self._pairs = layers, PairNet(layers, width)
        self._link = layers.mlp("costs.link", OUTLOOK, width, width)
        self._weights = layers.linear("costs.weights", width, _WEIGHTS)
        self._told = layers.linear("costs.told", TOLD, 3 * width, bias=False, zero=True)
        self._ue = layers.mlp("costs.ue", width, width, 4 * width)
        self._pair = layers.linear(
            "costs.pair", width + _LIKENESSES + 2 * _CONTAMINATIONS * _WEIGHTS, 2 * width
        )
        self._cost = layers.mlp("costs.cost", 2 * width, width, 2)
        self._length = layers.mlp("costs.length", features.UE + TOLD + 1, width, 1, zero=True)
        self._width = width

    def __call__(self, around: Surroundings) -> Costs:
        layers, seen, width = self._layers, around.seen, self._width
        pairs, told = near_pairs(seen), self._told(layers.given(seen.told))
        link_features, worth, spoiled = _before_pilots(around)
        link = layers.relu(self._link(layers.given(link_features)) + told[:width])
        ue = self._ue((layers.given(worth[:, None]) @ link)[:, 0])
        weights = layers.given(worth[..., None]) * self._exp(self._weights(link), _WEIGHT_RANGE)
        contamination = self._contamination(around, pairs, weights, spoiled)

        likeness, cosine = _likeness(around, pairs)
        hidden = self._pair(layers.join(self._pairs(seen, pairs)[1], layers.given(likeness), contamination))
        hidden = hidden + layers.take(ue[:, : 2 * width] + told[width:], pairs.first)
        hidden = layers.relu(hidden + layers.take(ue[:, 2 * width :], pairs.second))
        guess = (pairs.first != pairs.second) * cosine**_LIKENESS_POWER
        costs = self._exp(GAIN * self._cost(hidden), _COST_RANGE, _LOG_COST) * layers.given(guess)[:, None]
        harm, spill = (as_matrix(layers, costs[:, column], pairs) for column in range(2))
        return Costs(harm, spill, self._log_length(seen))

    def _exp(self, outputs: Array, bound: float, offset: float = 0) -> Array:
        return self._layers.xp.exp(self._layers.bounded(outputs, bound) + offset)

    def _contamination(
        self, around: Surroundings, pairs: Pairs, weights: Array, spoiled: list[np.ndarray]
    ) -> Array:
        """For each pair, both ways round: sums over k's links of their `weights` times how j spoils them."""
        layers, count = self._layers, _CONTAMINATIONS * _WEIGHTS
        sums = layers.join(*(layers.given(kind) @ weights for kind in spoiled)).reshape(-1, count)
        sums = layers.xp.concatenate([sums, layers.given(np.zeros((1, count)))])  # for a j that k overlooks
        levels, row = 2 * share_level(sums), np.full(pairs.place.shape, len(sums) - 1)
        np.put_along_axis(row, around.ues, np.arange(around.ues.size).reshape(around.ues.shape), 1)
        return layers.join(*(layers.take(levels, index[pairs.first, pairs.second]) for index in (row, row.T)))

    def _log_length(self, seen: View) -> Array:
        size = np.log(min(seen.net.ues, _MOST_UES) / _USUAL_UES)
        summary = np.concatenate([features.ue_features(seen).mean(0), seen.told, [size]])
        change = self._layers.bounded(self._length(self._layers.given(summary))[0], _LENGTH_RANGE)
        return change + float(np.log(_USUAL_LENGTH * seen.net.radio.frame**0.5))

    def pilots(
        self, around: Surroundings, costs: Costs, rng: np.random.Generator | None = None, rounds: int = ROUNDS
    ) -> np.ndarray:
        """K pilot numbers, with -1 for a UE that G leaves out."""
        plain, seen = self._layers.plain, around.seen
        wanted = int(np.clip(np.rint(np.exp(plain(costs.log_length))), 1, seen.net.radio.frame - 1))
        count = min(seen.physics.tau_p or wanted, seen.budget)  # within a fixed length, more pilots are free
        return settle(plain(costs.harm + costs.spill), seen.topology.any(1), count, rng, rounds)  # type: ignore[arg-type]


def _murmur(around: Surroundings) -> np.ndarray:
    """M: what a pilot carries besides its loudest sender, on the scale of the gains, before any is chosen.

    Suppose that an RRH's T loudest UEs get pilots of their own, and that each pilot has a T-th of the others.
    """
    budget = around.seen.budget
    return (np.sort(around.gain, axis=0)[:-budget].sum(0) + 1 / around.pilot_power) / budget


def _likeness(around: Surroundings, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """Pairs x _LIKENESSES: sum over m of s_km s_jm tr(R_km R_jm) / N for unit gains, and it as a cosine.

    s is near 1 where the RRH hears the UE and near 0 where it does not: over the noise, over the murmur,
    and over all UEs but its two loudest. So this counts the RRHs that hear both UEs from one side, however
    weakly. The second result is the mean of the three cosines.
    """
    net, noise, levels, cosines = around.seen.net, 1 / around.pilot_power, [], []
    for floor in (noise, _murmur(around), noise + np.sort(around.gain, axis=0)[:-2].sum(0)):
        presence = (around.gain / (around.gain + floor)).astype(np.float32)
        shared, cosine = (part[pairs.first, pairs.second] for part in overlap(presence, net.correlation))
        cosines.append(cosine)
        levels += [2 * level(shared), 2 * share_level(cosine)]
    return features.columns(*levels), np.mean(cosines, axis=0)


def _before_pilots(around: Surroundings) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Each link's features and share of its UE's worth, K x C, and K x P x C ways in which j spoils it.

    If UE j joins UE k on its pilot, k's estimate loses the share x / (x + gain_k + murmur) of its variance,
    where x is gain_j times their alignment. That is also given blind to the alignment, and with its square.
    """
    seen, murmur = around.seen, _murmur(around)
    fits = np.arange(around.rrhs.shape[1]) < seen.caps.kappa_u
    outlook = around.outlook(around.gain / (around.gain + murmur), around.allowed * fits)

    own, others = around.links(around.gain)[:, None], around.others(around.gain)
    heard = around.links(around.gain + murmur)[:, None]
    lost, blind, sharp = (x / (x + heard) for x in (others * around.alignment**n for n in (1, 0, 2)))
    error = lost * (own**2 / heard / outlook.floor[:, None])  # the new error, beside all that the RRH had
    worth = outlook.worth / (outlook.worth.sum(1, keepdims=True) + TINY)
    return outlook.features, worth, [lost, blind, sharp, np.sqrt(lost), np.log1p(error)]
