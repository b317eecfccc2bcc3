"""Annealing over X, the K x T matrix of who sends what, for `weight` or `coverage` under the induced rule.

RRH m listens to pilot t if heard[t, m] = sum_k G[k, m] X[k, t] is at most kappa. A UE's links depend only on
its own row of X and on who listens, so a move rates again just the senders of the pilots that it changes.
"""

from typing import NamedTuple

import numpy as np

from baselines.association import Linker, strongest_links_first
from baselines.local_search.stopping import MaxSteps, pieces
from baselines.rivals.scalable import Scalable
from tpa_env import Assignment, Network, Physics, Rules, score
from tpa_env.extend import Caps, kernel

_STAGES = 30
_MOVES_PER_ENTRY = 4000  # of X
_STOP = MaxSteps(1e9)

# A move's kind is the first of these that a uniform draw is below. Any other draw swaps two senders.
_LEAVE = 0.1  # a sender leaves its pilot
_FLIP = 0.3  # any UE joins or leaves a pilot
_SHIFT = 0.5  # a sender goes to another pilot
_REPLACE = 0.7  # another UE takes a sender's place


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
    graph = _graph(net, rules, objective)
    linker = Linker("induced", None, Physics())
    best = Scalable("induced").solve(net, rules)
    best_score = score(net, rules, best, objective)
    # With this many pilots every link could have one on which its UE is alone.
    budget = min(rules.max_pilots, int(np.ceil(np.diff(graph.first) / graph.caps.kappa_u).sum()))
    sends = np.zeros((budget, net.ues), bool)
    sends[: best.pilots_used] = best.pilots.T
    state = State(sends, sends.astype(np.int32) @ rules.topology(net), np.zeros(net.ues))
    cost = net.ues + net.rrhs + budget + len(graph.rrh) // budget  # about the steps of a move
    moves = effort * _STOP.moves(cost, wanted=_MOVES_PER_ENTRY * sends.size)
    # At first a move can give up a strong link, and in the end hardly a middling one.
    strong, middling = np.quantile(graph.value, (0.9, 0.5))
    cooling = np.geomspace(strong, 0.2 * middling, _STAGES - 1)
    for temperature in [*cooling, 0.0]:
        for count in pieces(round(moves / _STAGES), cost):
            anneal(graph, state, count, temperature, rng)
        plan = linker.plan(net, rules, sends.T)
        new_score = score(net, rules, plan, objective)
        if new_score > best_score:
            best = plan
            best_score = new_score
    return best


def _graph(net: Network, rules: Rules, objective: str) -> Graph:
    order = strongest_links_first(net, rules.topology(net))
    by_ue = order[np.argsort(order // net.rrhs, kind="stable")]
    ues, rrhs = np.divmod(by_ue, net.rrhs)
    value = net.beta[ues, rrhs] / net.beta.max() if objective == "weight" else np.ones(len(ues))
    first = np.searchsorted(ues, np.arange(net.ues + 1))
    return Graph(first, rrhs.astype(np.uint32), value, Caps.of(rules, net.shape))


@kernel
def anneal(graph: Graph, state: State, moves: int, temperature: float, rng: np.random.Generator) -> None:
    """Metropolis' rule, in place. A move flips one, two or four entries of X, on up to two pilots."""
    first, rrh, value, caps = graph
    sends, heard, held = state
    budget, ues = sends.shape
    own = np.empty(budget, np.uint32)  # the pilots of the UE that is being rated
    room = np.empty(budget, np.int64)  # how many more links it may have on each of those
    changed = np.empty(ues, np.int64)  # the UEs whose links a move can change
    new = np.empty(ues)  # the value of their links after it

    def flip(k: int, t: int) -> None:
        sends[t, k] = not sends[t, k]
        step = 1 if sends[t, k] else -1
        for link in range(first[k], first[k + 1]):
            heard[t, rrh[np.uint64(link)]] += step

    def holds(k: int) -> float:
        """Each link takes the first pilot of its UE to which the RRH listens, and which has room."""
        count = 0
        found = 0.0
        for t in range(budget):
            own[count] = t
            room[count] = caps.kappa_u
            count += sends[t, k]
        for link in range(first[k], first[k + 1]):
            m = rrh[np.uint64(link)]
            free = True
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
        flip(k, t)
        if u != t:
            flip(k, u)
        if j != k:
            flip(j, t)
            if u != t:
                flip(j, u)

    for k in range(ues):
        held[k] = holds(k)
    for _ in range(moves):
        kind = rng.random()
        t = int(rng.random() * budget)
        u = int(rng.random() * budget)
        k = sender(t)
        if kind < _FLIP:
            if kind >= _LEAVE:
                k = int(rng.random() * ues)
            j = k
            u = t
        elif kind < _SHIFT:
            j = k
        elif kind < _REPLACE:
            j = int(rng.random() * ues)
            u = t
        else:
            j = sender(u)
        move(k, t, j, u)
        count = 0
        rise = 0.0
        for i in range(ues):
            changed[count] = i
            count += sends[t, i] | sends[u, i] | (i == k) | (i == j)
        for i in range(count):
            new[i] = holds(changed[i])
            rise += new[i] - held[changed[i]]
        if rise >= temperature * np.log(rng.random() + 1e-300):
            for i in range(count):
                held[changed[i]] = new[i]
        else:
            move(k, t, j, u)
