"""Annealing over X, the K x T matrix of who sends what, for `weight` or `coverage` under the induced rule.

RRH m listens to pilot t if heard[t, m] = sum_k G[k, m] X[k, t] is at most kappa. A UE's links depend only on
its own row of X and on who listens, so a move rates again just the senders of the pilots that it changes.
"""

from typing import NamedTuple

import numpy as np

from baselines.association import Linker
from baselines.local_search.annealer import pieces
from baselines.peers.scalable import Scalable
from tpa_env import Assignment, Network, Physics, Rules, score
from tpa_env.extend import Caps, kernel

_STAGES = 30
_MOVES_PER_ENTRY, _MOST_STEPS = 4000, 1e9  # for each entry of X, and in all
_HOT, _COLD, _QUANTILES = (
    1.0,
    0.2,
    (0.9, 0.5),
)  # the first and last heat, times these quantiles of the links' values
_FLIP, _SHIFT, _REPLACE = 0.3, 0.5, 0.7


class Graph(NamedTuple):
    """G by UE. UE k's links are those from `first[k]` to `first[k + 1]`, strongest first."""

    first: np.ndarray
    rrh: np.ndarray
    value: np.ndarray
    caps: Caps


class State(NamedTuple):
    sends: np.ndarray  # boolean T x K: X, transposed
    heard: np.ndarray  # T x M
    held: np.ndarray  # K: the value of each UE's links


def search_senders(
    net: Network, rules: Rules, objective: str, effort: float, rng: np.random.Generator
) -> Assignment:
    """The best plan that ends a stage, or else `scalable`'s under the induced rule."""
    graph, linker = _graph(net, rules, objective), Linker("induced", None, Physics())
    best = Scalable("induced").solve(net, rules)
    best_score = score(net, rules, best, objective)
    # With this many pilots every link could have one on which its UE is alone.
    budget = min(rules.max_pilots, int(np.ceil(np.diff(graph.first) / graph.caps.kappa_u).sum()))
    sends = np.zeros((budget, net.ues), bool)
    sends[: best.pilots_used] = best.pilots.T
    state = State(sends, sends.astype(np.int32) @ rules.topology(net), np.zeros(net.ues))
    cost = net.ues + net.rrhs + budget + len(graph.rrh) // budget  # about the steps of a move
    moves = effort * min(_MOVES_PER_ENTRY * sends.size, _MOST_STEPS / cost)
    hot, cold = np.quantile(graph.value, _QUANTILES) * (_HOT, _COLD)
    for heat in [*np.geomspace(hot, cold, _STAGES - 1), 0.0]:
        for count in pieces(round(moves / _STAGES), cost):
            anneal(graph, state, count, heat, rng)
        plan = linker.plan(net, rules, sends.T)
        if (new := score(net, rules, plan, objective)) > best_score:
            best, best_score = plan, new
    return best


def _graph(net: Network, rules: Rules, objective: str) -> Graph:
    topology = rules.topology(net)
    order = net.link_order[topology.ravel()[net.link_order]]
    ues, rrhs = np.divmod(order[np.argsort(order // net.rrhs, kind="stable")], net.rrhs)
    value = net.beta[ues, rrhs] / net.beta.max() if objective == "weight" else np.ones(len(ues))
    first = np.searchsorted(ues, np.arange(net.ues + 1))
    return Graph(first, rrhs.astype(np.uint32), value, Caps.of(rules, net.shape))


@kernel
def anneal(graph: Graph, state: State, moves: int, heat: float, rng: np.random.Generator) -> None:
    """Metropolis' rule, in place. A move flips one, two or four entries of X, on up to two pilots."""
    first, rrh, value, caps = graph
    sends, heard, held = state
    budget, ues = sends.shape
    own, room = np.empty(budget, np.uint32), np.empty(budget, np.int64)
    changed, new = np.empty(ues, np.int64), np.empty(ues)

    def flip(k: int, t: int) -> None:
        sends[t, k] = not sends[t, k]
        step = 1 if sends[t, k] else -1
        for link in range(first[k], first[k + 1]):
            heard[t, rrh[np.uint64(link)]] += step

    def holds(k: int) -> float:
        """Each link takes the first pilot of its UE to which the RRH listens, and which has room."""
        count, found = 0, 0.0
        for t in range(budget):
            own[count], room[count] = t, caps.kappa_u
            count += sends[t, k]
        for link in range(first[k], first[k + 1]):
            m, free = rrh[np.uint64(link)], True
            for i in range(count):  # without a branch, which the processor could not predict
                takes = free & (heard[own[i], m] <= caps.kappa) & (room[i] > 0)
                room[i] -= takes
                free ^= takes
            found += value[np.uint64(link)] * (not free)
        return found

    def sender(t: int) -> int:
        """One of pilot t's senders, or any UE if it has none."""
        count = 0
        changed[0] = int(rng.random() * ues)
        for k in range(ues):
            if sends[t, k]:
                changed[count] = k
                count += 1
        return changed[int(rng.random() * count)]

    def move(k: int, t: int, j: int, u: int) -> None:
        """Flip UEs k and j on pilots t and u, counting each once. A second call undoes it."""
        for a in range(1 + (j != k)):
            for b in range(1 + (u != t)):
                flip(j if a else k, u if b else t)

    for k in range(ues):
        held[k] = holds(k)
    for _ in range(moves):
        kind, t, u = rng.random(), int(rng.random() * budget), int(rng.random() * budget)
        k = j = sender(t)
        if kind < _FLIP:  # a UE joins or leaves a pilot
            k = j = k if kind < _FLIP / 3 else int(rng.random() * ues)
            u = t
        elif kind < _REPLACE:  # a sender goes to another pilot, or another UE takes its place
            j, u = (k, u) if kind < _SHIFT else (int(rng.random() * ues), t)
        else:  # two senders swap their pilots
            j = sender(u)
        move(k, t, j, u)
        count, rise = 0, 0.0
        for i in range(ues):
            changed[count] = i
            count += sends[t, i] | sends[u, i] | (i == k) | (i == j)
        for i in range(count):
            new[i] = holds(changed[i])
            rise += new[i] - held[changed[i]]
        if rise >= heat * np.log(rng.random() + 1e-300):
            for i in range(count):
                held[changed[i]] = new[i]
        else:
            move(k, t, j, u)
