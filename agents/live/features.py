"""How each UE's strongest RRHs hear it and each other UE. Nothing here works out a rate."""

from typing import NamedTuple

import numpy as np

from agents.core.scales import columns

OWN_FEATURES = 5
OTHER_FEATURES = 6
_DB_PER_UNIT = 20
_FAINTEST = -2.0  # of an SNR, in those units


class PairFeatures(NamedTuple):
    """For K active UEs, at the L strongest RRHs of UE k."""

    own: np.ndarray  # K x 1 x L x OWN_FEATURES: of UE k
    other: np.ndarray  # K x K x L x OTHER_FEATURES: of UE j beside it


def pair_features(beta: np.ndarray, correlation: np.ndarray | None, rrhs: int) -> PairFeatures:
    """From the observation's rows of the active UEs. L is `rrhs`, or all if there are fewer."""
    snr = np.maximum(beta * np.float32(100 / _DB_PER_UNIT), _FAINTEST)
    below_best = snr - snr.max(axis=1, keepdims=True)
    snr_at_rrh = np.log10((100**snr).sum(axis=0)) / 2
    arrival = np.zeros(snr.shape, np.complex64) if correlation is None else correlation.view(np.complex64)
    narrowness = np.abs(arrival)  # of the scattering
    direction = arrival / np.maximum(narrowness, 1e-6)

    ues = np.arange(len(snr))
    near = np.argsort(-beta, axis=1, kind="stable")[:, None, :rrhs]
    own_links = ues[:, None, None], near  # indices of K x 1 x L
    other_links = ues[:, None], near  # and of K x K x L
    own = columns(
        snr=snr[own_links],
        below_best=below_best[own_links],
        rank=np.arange(near.shape[-1]) / rrhs,
        snr_at_rrh=snr_at_rrh[near],
        narrowness=narrowness[own_links],
    )
    other_snr = snr[other_links]
    apart = np.abs(direction[other_links] - direction[own_links])
    other = columns(
        snr=other_snr,
        below_best=below_best[other_links],
        above_own=other_snr - snr[own_links],
        narrowness=narrowness[other_links],
        directions_apart=apart,
        directions_alike=np.exp(-3 * apart),
    )
    return PairFeatures(own, other)
