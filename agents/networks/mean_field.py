"""The planner of `agent`. It sees the whole physics, and its UEs settle on their pilots together."""

import numpy as np

from agents.features.neighbourhood import OUTLOOK, Neighbourhood
from agents.features.scales import columns, level, share, share_level
from agents.features.view import PHYSICS, Problem, View
from agents.interfaces import Array, Costs
from agents.networks.layers import Layers
from agents.networks.planner.base import Planner
from agents.networks.planner.links import LinkNet
from agents.networks.planner.pairs import GAIN, UE, PairNet, Pairs, as_matrix, ue_features
from agents.networks.planner.potts import ROUNDS, settle
from agents.networks.planner.ranking import RankNet
from tpa_env import Assignment
from tpa_env.extend import overlap

_CONTAMINATIONS, _WEIGHTS = 5, 4  # ways in which a UE spoils a link, and learned ways to weigh the links
_LIKENESSES = 6  # three measures, each as a sum and as a cosine
_WEIGHT_RANGE, _COST_RANGE, _LENGTH_RANGE = 5, 9, 2  # bounds on the logarithms that the network gives
# Untrained, two UEs that look quite alike lose e^-4, or 2%, of their rates by sharing. The power makes one
# close pair count for more than several distant ones.
_LOG_COST, _LIKENESS_POWER = -4, 1.5
_USUAL_LENGTH = 1.1  # times the root of the frame: the best pilot length grows about so
_USUAL_UES, _MOST_UES = 40, 100  # in training. In a larger network a UE's neighbourhood is much the same


class MeanFieldPlanner(Planner):
    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self.costs = CostNet(layers, width)
        self.link_logits = LinkNet(layers, width, depth)
        self.priorities = RankNet(layers, width)

    def plan(
        self, problem: Problem, rng: np.random.Generator | None = None, pilot: np.ndarray | None = None
    ) -> Assignment:
        neighbourhood = Neighbourhood(view := View(problem))
        if pilot is None:
            pilot = self.pilots(view, self.costs(neighbourhood), rng, ROUNDS)
        if view.physics.links_cost_power:
            return self._offer_links(view, pilot)
        priority = self.module.numpy(self.priorities(neighbourhood, pilot))
        return Assignment.from_links(neighbourhood.link_rule(priority)(pilot))

    def pilots(
        self, view: View, costs: Costs, rng: np.random.Generator | None, rounds: int, count: int | None = None
    ) -> np.ndarray:
        numpy = self.module.numpy
        if count is None:
            wanted = int(np.clip(np.rint(np.exp(numpy(costs.log_length))), 1, view.net.radio.frame - 1))
            count = min(view.physics.tau_p or wanted, view.budget)  # in a fixed length, more pilots are free
        return settle(numpy(costs.harm + costs.spillover), np.any(view.topology, axis=1), count, rng, rounds)


class CostNet:
    """Predicts what sharing a pilot costs, from the physics and how two UEs spoil each other's estimates."""

    def __init__(self, layers: Layers, width: int) -> None:
        self._layers, self._pairs = layers, PairNet(layers, width)
        self._link = layers.mlp("costs.link", OUTLOOK, width, width)
        self._weights = layers.linear("costs.weights", width, _WEIGHTS)
        self._physics = layers.linear("costs.told", PHYSICS, 3 * width, bias=False, zero=True)
        self._ue = layers.mlp("costs.ue", width, width, 4 * width)
        measures = _LIKENESSES + 2 * _CONTAMINATIONS * _WEIGHTS
        self._pair = layers.linear("costs.pair", width + measures, 2 * width)
        self._cost = layers.mlp("costs.cost", 2 * width, width, 2)
        self._length = layers.mlp("costs.length", UE + PHYSICS + 1, width, 1, zero=True)
        self._width = width

    def __call__(self, neighbourhood: Neighbourhood) -> Costs:
        layers, view, width = self._layers, neighbourhood.view, self._width
        pairs, physics = Pairs(view), self._physics(layers.array(view.physics_features))
        link_features, worth, spoiled = _before_pilots(neighbourhood)
        link = layers.relu(self._link(layers.array(link_features)) + physics[:width])
        ue = self._ue((layers.array(worth[:, None]) @ link)[:, 0])
        weights = layers.array(worth[..., None]) * self._exp(self._weights(link), _WEIGHT_RANGE)
        contamination = self._contamination(neighbourhood.ues, pairs, weights, spoiled)

        likeness, cosine = _likeness(neighbourhood, pairs)
        hidden = self._pair(layers.join(self._pairs(view, pairs)[1], layers.array(likeness), contamination))
        hidden = hidden + layers.take(ue[:, : 2 * width] + physics[width:], pairs.first)
        hidden = layers.relu(hidden + layers.take(ue[:, 2 * width :], pairs.second))
        guess = (pairs.first != pairs.second) * cosine**_LIKENESS_POWER
        costs = self._exp(GAIN * self._cost(hidden), _COST_RANGE, _LOG_COST) * layers.array(guess)[:, None]
        harm, spillover = (as_matrix(layers, costs[:, column], pairs) for column in range(2))
        return Costs(harm, spillover, self._log_length(view))

    def _exp(self, outputs: Array, bound: float, offset: float = 0) -> Array:
        return self._layers.xp.exp(self._layers.bounded(outputs, bound) + offset)

    def _contamination(self, ues: np.ndarray, pairs: Pairs, weights: Array, spoiled: list[Array]) -> Array:
        """For each pair, both ways round: sums over k's links of their `weights` times how j spoils them."""
        layers, count = self._layers, _CONTAMINATIONS * _WEIGHTS
        sums = layers.join(*(layers.array(kind) @ weights for kind in spoiled)).reshape(-1, count)
        sums = layers.xp.concatenate([sums, layers.array(np.zeros((1, count)))])  # for a j that k overlooks
        levels, row = 2 * share_level(sums), np.full(pairs.place.shape, len(sums) - 1)
        np.put_along_axis(row, ues, np.arange(ues.size).reshape(ues.shape), 1)
        return layers.join(*(layers.take(levels, index[pairs.first, pairs.second]) for index in (row, row.T)))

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
    net, gain, noise = neighbourhood.view.net, neighbourhood.gain, 1 / neighbourhood.pilot_power
    levels, cosines = [], []
    for floor in (noise, _pilot_interference(neighbourhood), noise + np.sort(gain, axis=0)[:-2].sum(0)):
        presence = (gain / (gain + floor)).astype(np.float32)
        shared, cosine = (part[pairs.first, pairs.second] for part in overlap(presence, net.correlation))
        cosines.append(cosine)
        levels += [2 * level(shared), 2 * share_level(cosine)]
    return columns(*levels), np.mean(cosines, axis=0)


def _before_pilots(neighbourhood: Neighbourhood) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Each link's features and share of its UE's worth, K x C, and K x P x C ways in which j spoils it.

    If UE j joins UE k on its pilot, k's estimate loses the share x / (x + gain_k + interference) of its
    variance, where x is gain_j times their alignment. That is also given with the alignment's powers 0 and 2.
    """
    view, gain, interference = neighbourhood.view, neighbourhood.gain, _pilot_interference(neighbourhood)
    fits = np.arange(neighbourhood.rrhs.shape[1]) < view.caps.kappa_u
    outlook = neighbourhood.outlook(gain / (gain + interference), neighbourhood.allowed * fits)

    own, others = neighbourhood.links(gain)[:, None], neighbourhood.others(gain)
    heard = neighbourhood.links(gain + interference)[:, None]
    lost, blind, sharp = (x / (x + heard) for x in (others * neighbourhood.alignment**n for n in (1, 0, 2)))
    error = lost * (own**2 / heard / outlook.floor[:, None])  # the new error, beside all that the RRH had
    return outlook.features, share(outlook.worth, 1), [lost, blind, sharp, np.sqrt(lost), np.log1p(error)]
