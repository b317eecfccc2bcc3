"""Good senders for a round that is too large to search in full: kick a UE in or out, and climb again."""

from typing import NamedTuple

import numpy as np

from baselines.smwim.matching import Round
from tpa_env.extend import kernel

_KICKS_PER_UE = 2  # a third finds next to nothing more


class _Graph(NamedTuple):
    """G as lists, so that a flip costs the links near it and not K x M."""

    ue_start: np.ndarray  # UE k's RRHs are rrhs[ue_start[k] : ue_start[k + 1]]
    rrhs: np.ndarray
    rrh_start: np.ndarray  # RRH m's UEs are ues[rrh_start[m] : rrh_start[m + 1]], with these weights
    ues: np.ndarray
    weights: np.ndarray


@kernel
def _credit(
    graph: _Graph, kappa: int, bonus: float, senders: np.ndarray, m: int, gain: np.ndarray, sign: float
) -> None:
    """Add to `gain`, or take back, what each UE's flip would change at RRH m."""
    first = graph.rrh_start[m]
    last = graph.rrh_start[m + 1]
    heard = 0
    held = 0.0
    for link in range(first, last):
        heard += senders[graph.ues[link]]
        held += senders[graph.ues[link]] * graph.weights[link]
    if heard > kappa + 1:  # no one flip can free it
        return
    worth = (held + bonus * (held > 0)) * (heard <= kappa)
    for link in range(first, last):
        k = graph.ues[link]
        change = 1 - 2 * senders[k]
        weight = held + change * graph.weights[link]
        gain[k] += sign * ((weight + bonus * (weight > 0)) * (heard + change <= kappa) - worth)


@kernel
def _flip(graph: _Graph, kappa: int, bonus: float, senders: np.ndarray, gain: np.ndarray, k: int) -> float:
    """Let UE k join or leave, keep every UE's `gain` true, and return the change in value."""
    rrhs = graph.rrhs[graph.ue_start[k] : graph.ue_start[k + 1]]
    change = gain[k]
    for m in rrhs:
        _credit(graph, kappa, bonus, senders, m, gain, -1.0)
    senders[k] = 1 - senders[k]
    for m in rrhs:
        _credit(graph, kappa, bonus, senders, m, gain, 1.0)
    return change


@kernel
def _kick_and_climb(graph: _Graph, kappa: int, bonus: float, kicks: np.ndarray) -> np.ndarray:
    ues = len(graph.ue_start) - 1
    best = np.zeros(ues, np.int64)  # 1 for a sender
    best_gain = np.zeros(ues)
    for m in range(len(graph.rrh_start) - 1):
        _credit(graph, kappa, bonus, best, m, best_gain, 1.0)
    rounding = 1e-9 * best_gain.max()
    for kicked in kicks:
        senders = best.copy()
        gain = best_gain.copy()
        change = _flip(graph, kappa, bonus, senders, gain, kicked)
        while True:
            gain_back = gain[kicked]
            gain[kicked] = 0.0  # the climb may not just undo the kick
            k = int(gain.argmax())
            climbs = gain[k] > rounding
            gain[kicked] = gain_back
            if not climbs:
                break
            change += _flip(graph, kappa, bonus, senders, gain, k)
        if change > rounding:
            best = senders
            best_gain = gain
    return best > 0


def good_senders(problem: Round) -> np.ndarray:
    """K truth values. The kicks come in a fixed order, so the answer always repeats."""
    topology = problem.topology
    _, rrhs_by_ue = np.nonzero(topology)
    rrhs, ues = np.nonzero(topology.T)
    graph = _Graph(
        ue_start=np.append(0, topology.sum(axis=1).cumsum()),
        rrhs=rrhs_by_ue.copy(),
        rrh_start=np.append(0, topology.sum(axis=0).cumsum()),
        ues=ues.copy(),
        weights=problem.weights[ues, rrhs],
    )
    heaviest_first = np.argsort(-problem.weights.sum(axis=1), kind="stable")
    kicks = np.tile(heaviest_first, _KICKS_PER_UE)
    return _kick_and_climb(graph, problem.kappa, problem.bonus, kicks)
