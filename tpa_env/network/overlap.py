"""How alike two UEs look to the RRHs, which is what makes them bad partners on a pilot."""

import numpy as np


def overlap(presence: np.ndarray, correlation: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Two K x K matrices, in the precision of `presence`: each pair's overlap, and that as a cosine.

        overlap_kj = sum over m of s_km s_jm tr(R_km R_jm) / N

    Args:
        presence: K x M, s: near 1 where the RRH hears the UE, and near 0 where it does not.
        correlation: K x M x N x N, R, with trace N. Without it, tr(R R) / N is 1.
    """
    rows = presence
    real = presence.dtype.type
    if correlation is not None:
        parts = np.ascontiguousarray(correlation).reshape(*presence.shape, -1).view(correlation.real.dtype)
        scale = presence[..., None] / real(correlation.shape[-1] ** 0.5)
        rows = np.multiply(scale, parts, dtype=real).reshape(len(presence), -1)
    sums = np.maximum(rows @ rows.T, 0)
    lengths = np.maximum(np.sqrt(sums.diagonal()), np.finfo(real).tiny ** real(1 / 3))
    return sums, sums / (lengths[:, None] * lengths)
