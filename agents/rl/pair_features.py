"""What a player reads off the gains: each UE's strongest links, and the other UEs as those links meet them.

All are logarithms, shares and products of the observation. None grows with the network.
"""

from typing import NamedTuple

import numpy as np

from agents.core.observation import CLOSED_SHARE, PER_ANTENNA, PER_BUDGET, Observation, gains
from agents.core.scales import columns, level, share_level
from tpa_env.extend import kernel

LINK_FEATURES = 8
UE_FEATURES = 5
_STRONGEST = 20  # RRHs that stand for a UE: what the default rules let it have, and nearly all of its gain
_TINY = np.float32(1e-20)

# The context of a step. An even share is that of the UEs that are left, over the pilots that are left.
_SURPLUS = 0  # the open pilot's senders less an even share, in fours
_SURPLUS_SIGN = 1  # the same, squashed
_FILLED = 2  # its senders over an even share
_PER_EVEN_SHARE = 3
_PER_PILOT_LEFT = 4
_EMPTY = 5  # it has no sender
_CONSTANT = 6
CONTEXT = 7


class Meetings(NamedTuple):
    """K x L x K each, from 0 to 1: UE j beside UE k, at each of k's L strongest RRHs."""

    contamination: np.ndarray  # j's share of the two UEs' gains there
    aligned_contamination: np.ndarray  # that, times how nearly they arrive from one direction
    sharply_aligned_contamination: np.ndarray  # and times that again
    squared_contamination: np.ndarray
    loudness: np.ndarray  # j's share of all that the RRH hears
    aligned_loudness: np.ndarray
    competes: np.ndarray  # j is the stronger there, and the RRH is among j's strongest too


MEETINGS = len(Meetings._fields)


class NetworkFeatures(NamedTuple):
    """Of one network, or with a first axis of G networks."""

    links: np.ndarray  # K x L x LINK_FEATURES
    meetings: np.ndarray  # K x L x MEETINGS x K
    ues: np.ndarray  # K x UE_FEATURES


def network_features(observation: Observation) -> NetworkFeatures:
    """From G networks' first observations."""
    each = map(_one_network, observation["beta"], observation["correlation"], observation["status"])
    return NetworkFeatures(*(np.stack(parts) for parts in zip(*each, strict=True)))


def _one_network(beta: np.ndarray, correlation: np.ndarray, status: np.ndarray) -> NetworkFeatures:
    gain = gains(beta)
    ues = np.arange(len(beta))
    rrhs = np.argsort(-gain, axis=1)[:, :_STRONGEST]  # K x L
    own = gain[ues[:, None], rrhs]  # K x L
    theirs = gain.T[rrhs]  # K x L x K
    theirs[ues, :, ues] = 0
    at_ue = gain.sum(axis=1, keepdims=True) + _TINY
    at_rrh = 1 + gain.sum(axis=0)[rrhs]  # with the noise

    arrival = correlation.view(np.complex64)  # its phase is the direction from which a UE arrives
    own_arrival = arrival[ues[:, None], rrhs]
    highest_correlation = np.abs(arrival).max()
    alignment = np.float32(1)
    if highest_correlation > 0:
        cosine = (arrival.T[rrhs] * (own_arrival.conj() / highest_correlation**2)[..., None]).real
        alignment = np.square((1 + cosine) / 2)

    contamination = theirs / (theirs + own[..., None] + _TINY)
    loudness = theirs / at_rrh[..., None]
    meetings = Meetings(
        contamination=contamination,
        aligned_contamination=contamination * alignment,
        sharply_aligned_contamination=contamination * alignment**2,
        squared_contamination=contamination**2,
        loudness=loudness,
        aligned_loudness=loudness * alignment,
        competes=(contamination > 0.5) & (theirs >= own[:, -1]),
    )

    budget = 1 / status[PER_BUDGET]
    log_per_antenna = np.log(status[PER_ANTENNA])
    link_features = columns(
        share_at_ue=share_level(own / at_ue),
        share_at_rrh=share_level(own / at_rrh),
        snr=level(own),
        snr_at_rrh=level(at_rrh) - 1,
        contamination_per_pilot=np.log1p(contamination.sum(axis=2) / budget),
        competitors_per_pilot=np.log1p(meetings.competes.sum(axis=2) / budget),
        correlation=np.abs(own_arrival),
        log_per_antenna=log_per_antenna,
    )
    ue_features = columns(
        snr=level(at_ue[:, 0]) - 1,
        share_of_best_link=own[:, 0] / at_ue[:, 0],
        loudness=share_level((own / at_ue * own / at_rrh).sum(axis=1)),
        highest_correlation=highest_correlation,
        log_per_antenna=log_per_antenna,
    )
    return NetworkFeatures(link_features, np.stack(meetings, axis=2, dtype=np.float32), ue_features)


def step_features(observation: Observation) -> np.ndarray:
    """G x S x (2K + CONTEXT): the open pilot's senders, who waits over the pilots left, and the context."""
    senders = np.array(observation["open_senders"])
    networks, states, ues = senders.shape
    found = np.empty((networks, states, 2 * ues + CONTEXT), np.float32)
    _fill_step_features(senders, np.array(observation["action_mask"]), np.array(observation["status"]), found)
    return found


@kernel
def _fill_step_features(senders: np.ndarray, mask: np.ndarray, status: np.ndarray, found: np.ndarray) -> None:
    networks, states, ues = senders.shape
    for g in range(networks):
        for s in range(states):
            row = found[g, s]
            pilots_left = max(np.rint((1 - status[g, s, CLOSED_SHARE]) / status[g, s, PER_BUDGET]), 1)
            sending = 0
            waiting = 0
            for k in range(ues):
                row[k] = senders[g, s, k]
                row[ues + k] = mask[g, s, k] / pilots_left
                sending += senders[g, s, k]
                waiting += mask[g, s, k]
            even_share = max(sending + waiting, 1) / pilots_left
            surplus = min(max(sending - even_share, -8), 8)
            context = row[2 * ues :]
            context[_SURPLUS] = surplus / 4
            context[_SURPLUS_SIGN] = np.tanh(surplus)
            context[_FILLED] = sending / even_share
            context[_PER_EVEN_SHARE] = 1 / even_share
            context[_PER_PILOT_LEFT] = 1 / pilots_left
            context[_EMPTY] = sending == 0
            context[_CONSTANT] = 1
