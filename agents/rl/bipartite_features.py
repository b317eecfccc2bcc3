"""What a player reads off the remaining topology: which RRHs still listen, and what each UE would take.

An RRH is *free* if it can hear another sender of the open pilot, and *full* if one more would jam it. A UE
that joins *gains* its remaining links at free RRHs, and *spoils* the senders' links at the full RRHs that it
reaches. Links' values are over the mean of each RRH's best, and a UE's sums are over the UEs' mean degree.
"""

from typing import NamedTuple

import numpy as np

from agents.core.observation import CLOSED_SHARE, PER_BUDGET, PER_KAPPA, Observation
from tpa_env.extend import kernel

# A UE's features. Roots spread out the many small values.
ROOT_GAINED = 0
ROOT_SPOILED = 1
NET_GAIN = 2  # gained less spoiled, squashed. Under the induced rule, that is the dense reward of joining
GAIN_IS_POSITIVE = 3
ROOT_REMAINING = 4  # the value of all its links that have no pilot yet
DEGREE = 5
LISTENERS_TAKEN = 6  # the free RRHs that it reaches
SHARE_GAINED = 7  # of its remaining value
SENDS = 8
PER_PILOT_LEFT = 9
UE_FEATURES = 10

# An RRH's.
RRH_FREE = 0
RRH_AT_STAKE = 1  # the value that a jam would spoil
RRH_FULL = 2
RRH_ROOT_BEST = 3  # of its remaining links' values
RRH_SHARE_REMAINING = 4  # its demand over its degree. Demand is remaining value, in links like its best
RRH_ROOT_DEMAND_PER_PILOT = 5
RRH_ROOT_DEGREE = 6
RRH_PER_PILOT_LEFT = 7
RRH_FEATURES = 8

# The step's.
STEP_SHARE_FREE = 0  # of the RRHs
STEP_MEAN_AT_STAKE = 1
STEP_PER_PILOT_LEFT = 2
STEP_EMPTY = 3  # no RRH hears the open pilot
CONTEXT = 4


class StepFeatures(NamedTuple):
    left: np.ndarray  # G x S x K x M: the remaining links' values
    ues: np.ndarray  # UE_FEATURES x G x S x K
    context: np.ndarray  # G x S x CONTEXT
    rrhs: np.ndarray  # RRH_FEATURES x G x S x M
    rrh_scale: np.ndarray  # G x 1 x 1: for sums over an RRH's links
    ue_scale: np.ndarray  # G x 1 x 1: for sums over a UE's


def step_features(values: np.ndarray, topology: np.ndarray, observation: Observation) -> StepFeatures:
    """For G networks with K x M link `values` and `topology`, in S states each."""
    remaining = np.array(observation["remaining"])
    networks, states, ue_count, rrh_count = remaining.shape
    found = StepFeatures(
        left=np.empty(remaining.shape, np.float32),
        ues=np.empty((UE_FEATURES, networks, states, ue_count), np.float32),
        context=np.empty((networks, states, CONTEXT), np.float32),
        rrhs=np.empty((RRH_FEATURES, networks, states, rrh_count), np.float32),
        rrh_scale=np.empty((networks, 1, 1), np.float32),
        ue_scale=np.empty((networks, 1, 1), np.float32),
    )
    senders = np.array(observation["open_senders"])
    _fill(values, topology, remaining, senders, np.array(observation["status"]), tuple(found))
    return found


@kernel
def _fill(
    values: np.ndarray,
    topology: np.ndarray,
    remaining: np.ndarray,
    senders: np.ndarray,
    status: np.ndarray,
    found: tuple[np.ndarray, ...],
) -> None:
    """Each loop over the RRHs writes to few arrays, so that it vectorises."""
    left, ues, context, rrhs, rrh_scale, ue_scale = found
    networks, states, ue_count, rrh_count = remaining.shape
    one = np.float32(1)
    tiny = np.float32(1e-30)
    sums = np.empty((4, rrh_count), np.float32)
    heard = sums[0]  # the senders that each RRH hears
    held = sums[1]  # the value of their links to it
    demand = sums[2]
    best = sums[3]
    for g in range(networks):
        rrh_degree = np.zeros(rrh_count, np.float32)
        ue_degree = np.zeros(ue_count, np.float32)
        for k in range(ue_count):
            for m in range(rrh_count):
                rrh_degree[m] += topology[g, k, m]
                ue_degree[k] += topology[g, k, m]
        per_degree = np.float32(max(int(np.count_nonzero(ue_degree)), 1) / max(ue_degree.sum(), 1))
        rrh_scale[g, 0, 0] = 4 * rrh_count / max(ue_degree.sum(), 1)
        ue_scale[g, 0, 0] = 8 * per_degree

        for s in range(states):
            sums.fill(0)
            for k in range(ue_count):
                for m in range(rrh_count):
                    value = values[g, k, m] * np.float32(remaining[g, s, k, m])
                    highest = value if value > best[m] else best[m]
                    demand[m] += value
                    best[m] = highest
                if senders[g, s, k]:
                    for m in range(rrh_count):
                        heard[m] += topology[g, k, m]
                        held[m] += values[g, k, m] * np.float32(remaining[g, s, k, m])
            kappa = np.float32(np.rint(1 / max(status[g, s, PER_KAPPA], 1e-6)))
            pilots_left = max(np.rint((1 - status[g, s, CLOSED_SHARE]) / status[g, s, PER_BUDGET]), 1)
            per_pilot = np.float32(1 / pilots_left)
            unit = np.float32(rrh_count) / max(best.sum(), tiny)

            free = rrhs[RRH_FREE, g, s]
            at_stake = rrhs[RRH_AT_STAKE, g, s]
            for m in range(rrh_count):
                free[m] = heard[m] < kappa
                at_stake[m] = unit * held[m] * np.float32(heard[m] == kappa)
            for m in range(rrh_count):
                demand[m] /= best[m] + tiny
                rrhs[RRH_FULL, g, s, m] = heard[m] == kappa
                rrhs[RRH_ROOT_BEST, g, s, m] = np.sqrt(unit * best[m])
            for m in range(rrh_count):
                rrhs[RRH_SHARE_REMAINING, g, s, m] = demand[m] / (rrh_degree[m] + tiny)
                rrhs[RRH_ROOT_DEMAND_PER_PILOT, g, s, m] = np.sqrt(demand[m] * per_pilot)
            for m in range(rrh_count):
                rrhs[RRH_ROOT_DEGREE, g, s, m] = np.sqrt(rrh_degree[m] / np.float32(8)) - one
                rrhs[RRH_PER_PILOT_LEFT, g, s, m] = per_pilot

            for k in range(ue_count):
                gained = spoiled = unserved = listeners = np.float32(0)
                for m in range(rrh_count):
                    value = unit * values[g, k, m] * np.float32(remaining[g, s, k, m])
                    left[g, s, k, m] = value
                    gained += value * free[m]
                    unserved += value
                    spoiled += topology[g, k, m] * at_stake[m]
                    listeners += topology[g, k, m] * free[m]
                waits = one - np.float32(senders[g, s, k])
                gained = waits * per_degree * gained
                spoiled = waits * per_degree * spoiled
                unserved = per_degree * unserved
                ues[ROOT_GAINED, g, s, k] = 2 * np.sqrt(gained)
                ues[ROOT_SPOILED, g, s, k] = 2 * np.sqrt(spoiled)
                ues[NET_GAIN, g, s, k] = 4 * (gained - spoiled) / np.sqrt(one + abs(gained - spoiled))
                ues[GAIN_IS_POSITIVE, g, s, k] = gained > spoiled
                ues[ROOT_REMAINING, g, s, k] = np.sqrt(unserved)
                ues[DEGREE, g, s, k] = per_degree * ue_degree[k] - one
                ues[LISTENERS_TAKEN, g, s, k] = per_degree * listeners
                ues[SHARE_GAINED, g, s, k] = gained / (unserved + tiny)
                ues[SENDS, g, s, k] = one - waits
                ues[PER_PILOT_LEFT, g, s, k] = per_pilot

            context[g, s, STEP_SHARE_FREE] = free.sum() / rrh_count
            context[g, s, STEP_MEAN_AT_STAKE] = at_stake.sum() / rrh_count
            context[g, s, STEP_PER_PILOT_LEFT] = per_pilot
            context[g, s, STEP_EMPTY] = heard.sum() == 0
