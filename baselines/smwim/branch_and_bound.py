"""An exact search over sets of senders, bounded by each RRH's best remaining weights."""

from typing import NamedTuple

import numpy as np

from baselines.smwim.matching import Answer, Round
from tpa_env.extend import kernel

_DEEPEST_TABLE = 8  # for more free places than this at an RRH, the bound counts all its weights
_PIECE = 50_000_000  # nodes times RRHs in one call of the kernel, which Ctrl-C cannot enter
_TIE = 1 + 1e-12  # a value must beat another by this factor, or it may be only rounding


class _Path(NamedTuple):
    """Where the search stands: one row for each depth, which is the number of senders so far."""

    following: np.ndarray  # the next UE to try
    room: np.ndarray  # depth x M: each RRH's free places, below 0 if it is jammed
    held: np.ndarray  # depth x M: the weight that each RRH has. A jammed one holds 0
    value: np.ndarray


@kernel
def _best_remaining(weights: np.ndarray, places: int) -> np.ndarray:
    """[i, c, m]: the weight at RRH m that comes c-th among the UEs from i on, counting from 0."""
    ues, rrhs = weights.shape
    table = np.zeros((ues + 1, min(places, _DEEPEST_TABLE), rrhs))
    for i in range(ues - 1, -1, -1):
        for m in range(rrhs):
            moving = weights[i, m]
            for c in range(table.shape[1]):
                known = table[i + 1, c, m]
                table[i, c, m] = moving + known if c == _DEEPEST_TABLE - 1 else max(moving, known)
                moving = min(moving, known)
    return table


@kernel
def _promise(table: np.ndarray, path: _Path, depth: int, bonus: float) -> float:
    """The most that the UEs still to try at this depth can add, if each RRH could have its pick of them."""
    k = path.following[depth]
    total = 0.0
    for c in range(table.shape[1]):
        for m in range(table.shape[2]):
            total += table[k, c, m] * np.float64(path.room[depth, m] > c)
    if bonus:
        for m in range(table.shape[2]):
            total += bonus * ((path.room[depth, m] > 0) & (path.held[depth, m] == 0) & (table[k, 0, m] > 0))
    return total


@kernel
def _best_flip(problem: Round, hears: np.ndarray, senders: np.ndarray, barred: int) -> int:
    """The UE whose joining or leaving gains most, or -1 if none gains."""
    weights = problem.weights
    bonus = problem.bonus
    ues, rrhs = hears.shape
    room = np.full(rrhs, problem.kappa)
    held = np.zeros(rrhs)
    for sender in np.nonzero(senders)[0]:
        room -= hears[sender]
        held += weights[sender]
    best = -1
    best_value = ((held + bonus * (held > 0)) * (room >= 0)).sum() * _TIE
    for k in range(ues):
        sign = -1 if senders[k] else 1
        value = 0.0
        for m in range(rrhs):
            weight = held[m] + sign * weights[k, m]
            value += (weight + bonus * (weight > 0)) * (room[m] >= sign * hears[k, m])
        if value > best_value and k != barred:
            best = k
            best_value = value
    return best


def _incumbent(problem: Round, hears: np.ndarray) -> np.ndarray:
    """A good set to start from: climb by single flips, then try doing without each sender."""

    def climb(senders: np.ndarray, barred: int) -> np.ndarray:
        while (k := _best_flip(problem, hears, senders, barred)) >= 0:
            senders[k] = not senders[k]
        return senders

    best = climb(np.zeros(len(hears), dtype=bool), -1)
    for k in np.flatnonzero(best):
        without = best.copy()
        without[k] = False
        best = max(best, climb(without, int(k)), key=problem.value)
    return best


@kernel
def _search(
    problem: Round,
    hears: np.ndarray,
    table: np.ndarray,
    path: _Path,
    depth: int,
    best: np.ndarray,
    best_value: float,
    nodes: int,
) -> tuple[int, float]:
    """Go on depth first for `nodes` nodes, improving `best` in place. The depth is -1 once all are done."""
    weights = problem.weights
    bonus = problem.bonus
    ues, rrhs = hears.shape
    following, room, held, values = path
    while depth >= 0 and nodes > 0:
        k = following[depth]
        if k == ues or values[depth] + _promise(table, path, depth, bonus) <= best_value * _TIE:
            depth -= 1
            continue
        nodes -= 1
        following[depth] = k + 1
        value = 0.0
        own = 0.0  # the weight of UE k's links
        for m in range(rrhs):
            places = room[depth, m] - hears[k, m]
            brings = weights[k, m] if places >= 0 else 0.0
            weight = held[depth, m] + brings if places >= 0 else 0.0
            room[depth + 1, m] = places
            held[depth + 1, m] = weight
            value += weight + (bonus if weight > 0 else 0.0)
            own += brings
        if own == 0:  # a sender that nobody listens to only jams
            continue
        depth += 1
        following[depth] = k + 1
        values[depth] = value
        if value > best_value:
            best_value = value
            best.fill(False)
            for level in range(depth):
                best[following[level] - 1] = True
    return depth, best_value


def solve(problem: Round, node_limit: int, start: np.ndarray | None = None) -> Answer:
    """The best senders, or the best within `node_limit` nodes. They are worth no less than `start`."""
    totals = problem.weights.sum(axis=1)
    if problem.topology[totals > 0].sum(axis=0).max() <= problem.kappa:
        return Answer(totals > 0, True, problem.ceiling)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    ordered = problem._replace(weights=problem.weights[order], topology=problem.topology[order])
    hears = ordered.topology.astype(np.int32)
    table = _best_remaining(ordered.weights, problem.kappa)
    best = _incumbent(ordered, hears) if start is None else start[order]
    depths = len(order) + 1
    rrhs = hears.shape[1]
    path = _Path(
        following=np.zeros(depths, np.int64),
        room=np.full((depths, rrhs), problem.kappa, np.int32),
        held=np.zeros((depths, rrhs)),
        value=np.zeros(depths),
    )
    depth = 0
    value = ordered.value(best)
    piece = _PIECE // rrhs
    while depth >= 0 and node_limit > 0:
        depth, value = _search(ordered, hears, table, path, depth, best, value, min(piece, node_limit))
        node_limit -= piece
    open_branches = [
        path.value[level] + _promise(table, path, level, problem.bonus) for level in range(depth + 1)
    ]
    bound = max([value, *open_branches])
    senders = np.zeros(len(totals), dtype=bool)
    senders[order[best]] = True
    return Answer(senders, bound <= value * _TIE, bound)
