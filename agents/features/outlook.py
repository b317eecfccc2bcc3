"""What a critic reads off the remaining topology between two pilots: how easy the rest will be to serve."""

import numpy as np

FEATURES = 20
_TINY = np.float32(1e-9)


def outlook(values: np.ndarray, topology: np.ndarray, remaining: np.ndarray) -> np.ndarray:
    """G x S x FEATURES, for G networks with K x M link `values` and `topology`, in S states each.

    They are the first and second moments of what remains to the UEs and to the RRHs. None grows with the
    network, as the values are scaled to a mean of 1 for each UE.
    """
    ues = values.shape[1]
    values = values * (ues / (values.sum(axis=(1, 2), keepdims=True) + _TINY))
    left, topology = values[:, None] * remaining, topology[:, None]  # G x S x K x M, and G x 1 x K x M
    degree, at_rrh = topology.sum(axis=2) + _TINY, left.sum(axis=2)
    rivals = remaining.sum(axis=2, dtype=np.float32) + _TINY
    weighings = np.stack(np.broadcast_arrays(np.float32(1), 1 / degree, 1 / rivals), axis=-1)
    at_ue = left @ weighings  # all that remains to a UE, and that with crowded RRHs counting less
    links = topology.sum(axis=3, keepdims=True) * (ues / degree.sum(axis=2))[..., None, None]
    each = np.concatenate([at_ue, np.broadcast_to(links, (*at_ue.shape[:3], 1))], axis=-1)
    first, second = np.triu_indices(4)
    moments = (each.mT @ each)[..., first[:-1], second[:-1]]

    clash, own = left @ topology.mT, at_ue[..., :1]  # K x K: what UE j would jam of UE k's
    together = np.maximum(own - 2 * clash, 0)
    pairs = clash * clash, clash * clash.mT, together * together.mT, own * clash * own.mT
    rrhs = at_rrh * at_rrh, at_rrh * at_rrh / degree, np.sqrt(at_rrh), at_rrh * degree
    sums = [part.mean(axis=(2, 3)) for part in pairs] + [part.mean(axis=2) for part in rrhs]
    return np.concatenate([at_ue.mean(axis=2), moments / ues, np.stack(sums, axis=-1)], axis=-1)
