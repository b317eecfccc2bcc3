"""An exact search over sets of senders, bounded by each RRH's best remaining weights."""

import numpy as np

from baselines.smwim.matching import Answer, Round
from tpa_env.jit import kernel

_DEEPEST_TABLE = 8  # for more free places than this at an RRH, the bound counts all its weights


@kernel
def _best_remaining(weights: np.ndarray, places: int) -> np.ndarray:
    """[i, c, m]: the most that c of the UEs from i on can bring to RRH m."""
    ues, rrhs = weights.shape
    table = np.zeros((ues + 1, min(places, _DEEPEST_TABLE) + 1, rrhs))
    for i in range(ues - 1, -1, -1):
        for c in range(1, table.shape[1]):
            rest = c if c == _DEEPEST_TABLE else c - 1
            for m in range(rrhs):
                table[i, c, m] = max(table[i + 1, c, m], weights[i, m] + table[i + 1, rest, m])
    return table


@kernel
def _bound(table: np.ndarray, room: np.ndarray, held: np.ndarray) -> float:
    total = 0.0
    for m in range(len(room)):
        total += held[m] + table[np.uint32(min(max(room[m], 0), _DEEPEST_TABLE)), m]
    return total


@kernel
def _best_flip(weights: np.ndarray, hears: np.ndarray, kappa: int, senders: np.ndarray, barred: int) -> int:
    """The UE whose joining or leaving gains most, or -1 if none gains."""
    ues, rrhs = weights.shape
    room, held = np.full(rrhs, kappa), np.zeros(rrhs)
    for sender in np.nonzero(senders)[0]:
        room -= hears[sender]
        held += weights[sender]
    best, best_value = -1, (held * (room >= 0)).sum() * (1 + 1e-12)
    for k in range(ues):
        sign, value = -1 if senders[k] else 1, 0.0
        for m in range(rrhs):
            value += (held[m] + sign * weights[k, m]) * (room[m] >= sign * hears[k, m])
        if value > best_value and k != barred:
            best, best_value = k, value
    return best


def _incumbent(problem: Round, hears: np.ndarray) -> np.ndarray:
    """A good set to start from: climb by single flips, then try doing without each sender."""

    def climb(senders: np.ndarray, barred: int) -> np.ndarray:
        while (k := _best_flip(problem.weights, hears, problem.kappa, senders, barred)) >= 0:
            senders[k] = not senders[k]
        return senders

    best = climb(np.zeros(len(hears), dtype=bool), -1)
    for k in np.flatnonzero(best):
        best = max(best, climb(best & (np.arange(len(best)) != k), int(k)), key=problem.value)
    return best


@kernel
def _search(
    weights: np.ndarray, hears: np.ndarray, kappa: int, best: np.ndarray, best_value: float, nodes: int
) -> tuple[bool, float]:
    """Improve `best` in place, depth first. Returns whether the search finished, and the upper bound."""
    ues, rrhs = weights.shape
    table = _best_remaining(weights, kappa)
    # For each depth: the next UE to try, and each RRH's free places and weight. A jammed RRH holds 0.
    following, depth = np.zeros(ues + 1, np.int64), 0
    room, held = np.full((ues + 1, rrhs), kappa, np.int32), np.zeros((ues + 1, rrhs))
    while depth >= 0 and nodes > 0:
        k = following[depth]
        if k == ues or _bound(table[k], room[depth], held[depth]) <= best_value * (1 + 1e-12):
            depth -= 1
            continue
        nodes -= 1
        following[depth] = k + 1
        value = own = 0.0
        room_now, held_now, room_next, held_next = room[depth], held[depth], room[depth + 1], held[depth + 1]
        for m in range(rrhs):
            room_next[m] = room_now[m] - hears[k, m]
            listens = np.float64(room_next[m] >= 0)
            held_next[m] = (held_now[m] + weights[k, m]) * listens
            value += held_next[m]
            own += weights[k, m] * listens
        if own == 0:  # a sender that nobody listens to only jams
            continue
        depth += 1
        following[depth] = k + 1
        if value > best_value:
            best_value = value
            best.fill(False)
            for level in range(depth):
                best[following[level] - 1] = True
    bound = best_value
    for level in range(depth + 1):
        bound = max(bound, _bound(table[following[level]], room[level], held[level]))
    return bound <= best_value * (1 + 1e-12), bound


def solve(problem: Round, node_limit: int) -> Answer:
    totals = problem.weights.sum(axis=1)
    if problem.topology[totals > 0].sum(axis=0).max() <= problem.kappa:
        return Answer(totals > 0, True, float(totals.sum()))
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    ordered = Round(problem.weights[order], problem.topology[order], problem.kappa)
    hears = ordered.topology.astype(np.int32)
    best = _incumbent(ordered, hears)
    optimal, bound = _search(ordered.weights, hears, problem.kappa, best, ordered.value(best), node_limit)
    senders = np.zeros(len(totals), dtype=bool)
    senders[order[best]] = True
    return Answer(senders, optimal, bound)
