"""How each UE's strongest RRHs hear it and each other UE. Nothing here works out a rate."""

import numpy as np

OWN_FEATURES, OTHER_FEATURES = 5, 6
_DB_PER_UNIT = 20
_FAINTEST = -2.0  # of an SNR, in those units


def pair_features(
    beta: np.ndarray, correlation: np.ndarray | None, rrhs: int
) -> tuple[np.ndarray, np.ndarray]:
    """From the observation's rows of K active UEs, and at the L strongest `rrhs` of each.

    Returns:
        K x 1 x L x 5: UE k's SNR there, that over its best, the RRH's rank, all UEs' SNR together, and how
        narrow k's scattering is. And K x K x L x 6: UE j's SNR, that over its own best and over k's, how
        narrow its scattering is, and two measures of how far apart the two UEs' directions are.
    """
    snr = np.maximum(beta * np.float32(100 / _DB_PER_UNIT), _FAINTEST)
    relative = snr - snr.max(axis=1, keepdims=True)
    total = np.log10((100**snr).sum(axis=0)) / 2
    direction = np.zeros(snr.shape, np.complex64) if correlation is None else correlation.view(np.complex64)
    narrow = np.abs(direction)
    unit = direction / np.maximum(narrow, 1e-6)

    near = np.argsort(-beta, axis=1, kind="stable")[:, :rrhs]
    mine = np.arange(len(snr))[:, None, None], near[:, None]  # K x 1 x L
    theirs = np.arange(len(snr))[:, None], near[:, None]  # K x K x L
    rank = np.broadcast_to(np.arange(near.shape[1]) / rrhs, near[:, None].shape)
    own = snr[mine], relative[mine], rank, total[near[:, None]], narrow[mine]
    apart, heard = np.abs(unit[theirs] - unit[mine]), snr[theirs]
    other = heard, relative[theirs], heard - own[0], narrow[theirs], apart, np.exp(-3 * apart)
    return np.stack(own, axis=-1, dtype=np.float32), np.stack(other, axis=-1, dtype=np.float32)
