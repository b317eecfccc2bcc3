"""What a player reads off the gains: each UE's strongest links, and the other UEs as those links meet them.

All are logarithms, shares and products of the observation. None grows with the network.
"""

from typing import NamedTuple

import numpy as np

from agents.features.episode import Observation
from agents.features.scales import columns, level, share_level
from tpa_env.extend import kernel

LINK_FEATURES, MEETINGS, UE_FEATURES, CONTEXT = 8, 7, 5, 7
_STRONGEST = 20  # RRHs that stand for a UE: what the default rules let it have, and nearly all of its gain
_TINY = np.float32(1e-20)


class Links(NamedTuple):
    """For G networks of K UEs, and the L strongest links of each UE."""

    links: np.ndarray  # G x K x L x LINK_FEATURES
    meetings: np.ndarray  # G x K x L x MEETINGS x K: UE j beside UE k at that link's RRH, from 0 to 1
    ues: np.ndarray  # G x K x UE_FEATURES

    @classmethod
    def of(cls, observation: Observation) -> "Links":
        parts = map(_links, observation["beta"], observation["correlation"], observation["status"])
        return cls(*map(np.stack, zip(*parts, strict=True)))


def gains(beta: np.ndarray) -> np.ndarray:
    """Each link's SNR, from the observation's hundreds of dB."""
    return np.exp(np.float32(10 * np.log(10)) * beta) * (beta > -1)


def _links(beta: np.ndarray, correlation: np.ndarray, status: np.ndarray) -> tuple[np.ndarray, ...]:
    gain, ues = gains(beta), np.arange(len(beta))
    rrhs = np.argsort(-gain, axis=1)[:, :_STRONGEST]
    own, theirs = gain[ues[:, None], rrhs], gain.T[rrhs]  # K x L, and K x L x K
    theirs[ues, :, ues] = 0
    at_ue, at_rrh = gain.sum(axis=1, keepdims=True) + _TINY, 1 + gain.sum(axis=0)[rrhs]
    foreign, loud = theirs / (theirs + own[..., None] + _TINY), theirs / at_rrh[..., None]
    rival = (foreign > 0.5) & (theirs >= own[:, -1])  # j is stronger there, and it is among j's strongest

    arrival = correlation.view(np.complex64)  # its phase is the direction from which a UE arrives
    mine, spatial = arrival[ues[:, None], rrhs], np.abs(arrival).max()
    alike = np.float32(1)
    if spatial:
        cosine = (arrival.T[rrhs] * (mine.conj() / spatial**2)[..., None]).real
        alike = np.square((1 + cosine) / 2)
    meetings = foreign, foreign * alike, foreign * alike**2, foreign**2, loud, loud * alike, rival

    budget, antennas = 1 / status[1], np.log(status[6])
    links = columns(
        share_level(own / at_ue),
        share_level(own / at_rrh),
        level(own),
        level(at_rrh) - 1,
        np.log1p(foreign.sum(axis=2) / budget),
        np.log1p(rival.sum(axis=2) / budget),
        np.abs(mine),
        antennas,
    )
    loudness = share_level((own / at_ue * own / at_rrh).sum(axis=1))
    each = columns(level(at_ue[:, 0]) - 1, own[:, 0] / at_ue[:, 0], loudness, spatial, antennas)
    return links, np.stack(meetings, axis=2, dtype=np.float32), each


def progress(observation: Observation) -> np.ndarray:
    """G x S x (2K + CONTEXT): the open pilot's senders, who waits over the pilots left, and a context."""
    shown = [np.array(observation[key]) for key in ("open_senders", "action_mask", "status")]
    found = np.empty((*shown[0].shape[:2], 2 * shown[0].shape[2] + CONTEXT), np.float32)
    _progress(shown[0], shown[1], shown[2], found)
    return found


@kernel
def _progress(senders: np.ndarray, mask: np.ndarray, status: np.ndarray, found: np.ndarray) -> None:
    networks, states, ues = senders.shape
    for g in range(networks):
        for s in range(states):
            row, count, waiting = found[g, s], 0, 0
            pilots = max(np.rint((1 - status[g, s, 0]) / status[g, s, 1]), 1)
            for k in range(ues):
                row[k], row[ues + k] = senders[g, s, k], mask[g, s, k] / pilots
                count, waiting = count + senders[g, s, k], waiting + mask[g, s, k]
            even = max(count + waiting, 1) / pilots  # senders for each pilot that is left
            surplus, context = min(max(count - even, -8), 8), row[2 * ues :]
            context[0], context[1], context[2] = surplus / 4, np.tanh(surplus), count / even
            context[3], context[4], context[5], context[6] = 1 / even, 1 / pilots, count == 0, 1
