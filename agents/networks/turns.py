"""The planner of `agent-fair` and `agent-sum`, whose UEs take turns. It sees only the physics' power rule."""

import numpy as np

from agents.features.scales import columns
from agents.features.view import Problem, View
from agents.interfaces import NEVER, Pilots
from agents.networks.layers import Layers
from agents.networks.planner.base import Planner
from agents.networks.planner.links import LinkNet
from agents.networks.planner.pairs import GAIN, PairNet, Pairs, as_matrix
from tpa_env import Assignment
from tpa_env.extend import kernel

# Outputs that are logarithms are bounded, so that no step of learning can make them overflow. Their offsets
# are where untrained weights start.
_HARM_RANGE, _LOG_HARM = 6, -4  # a shared pilot typically costs e^-4, or 2%, of a UE's rate
_SHARPNESS_RANGE, _LOG_SHARPNESS = 1.5, 3  # times e^3, two such harms make a logit of about 1
_SILENCE, _CERTAIN = -8, 1e6  # logits of silence: it starts out rare, but is certain outside G


@kernel
def _choose(cost: np.ndarray, alone: np.ndarray, order: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Samples x K choices by the Gumbel-max trick, from `noise` for each turn. The last choice is silence."""
    samples, ues, silence = noise.shape[0], noise.shape[1], noise.shape[2] - 1
    chosen = np.empty((samples, ues), np.int64)
    for s in range(samples):
        opened = 0
        for turn, k in enumerate(order):
            logits = noise[s, turn].copy()
            for j in order[:turn]:
                if chosen[s, j] != silence:
                    logits[chosen[s, j]] -= cost[k, j]
            logits[silence] += alone[k, 1]
            if opened < silence:
                logits[opened] += alone[k, 0]
                logits[opened + 1 : silence] = NEVER
            chosen[s, k] = logits.argmax()
            opened += chosen[s, k] == opened and opened < silence
    return chosen


class TurnPlanner(Planner):
    """Each UE in turn, weakest first, joins a pilot, opens the next one, or stays silent."""

    def _build(self, layers: Layers, width: int, depth: int) -> None:
        self._pairs = PairNet(layers, width)
        self._cost = layers.mlp("pilots.cost.1", width, width, 2)
        self._alone = layers.mlp("pilots.alone", 2 * width, width, 2)
        self.link_logits = LinkNet(layers, width, depth)

    def plan(
        self, problem: Problem, rng: np.random.Generator | None = None, pilot: np.ndarray | None = None
    ) -> Assignment:
        view = View(problem)
        return self._offer_links(view, self.pilots(view, 1, rng).choice[0] if pilot is None else pilot)

    def pilots(self, view: View, samples: int, rng: np.random.Generator | None) -> Pilots:
        layers, xp, ues, pairs = self.module, self.module.xp, view.net.ues, Pairs(view)
        ue, hidden = self._pairs(view, pairs)
        outputs = layers.bounded(GAIN * self._cost(hidden), _HARM_RANGE)
        harm = as_matrix(layers, xp.exp(outputs[:, 0] + _LOG_HARM), pairs)
        sharpness = xp.exp(outputs[:, 1] * (_SHARPNESS_RANGE / _HARM_RANGE) + _LOG_SHARPNESS)
        cost = layers.array(layers.numpy(harm + harm.T)) * as_matrix(layers, sharpness, pairs)

        crowd = layers.pool(hidden, 1 / np.bincount(pairs.first)[pairs.first], pairs.first, ues)
        silence = _SILENCE + _CERTAIN * (1 - view.topology.max(1))
        alone = 2 * GAIN * self._alone(layers.join(ue, crowd))
        alone = alone + layers.array(columns(0 * silence, silence))

        order, shape = view.gain.sum(1).argsort(kind="stable"), (samples, ues, view.budget + 1)
        noise = np.zeros(shape) if rng is None else rng.gumbel(size=shape)
        choice = _choose(layers.numpy(cost), layers.numpy(alone), order, noise)
        return Pilots(choice, order, cost, alone, harm)
