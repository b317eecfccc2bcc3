"""What a critic reads off the remaining topology between two pilots: how easy the rest will be to serve."""

import numpy as np

from agents.core.scales import columns

FEATURES = 20  # 3 means over the UEs, 9 products of a UE's sums, 4 means over pairs and 4 over RRHs
_TINY = np.float32(1e-9)


def critic_features(values: np.ndarray, topology: np.ndarray, remaining: np.ndarray) -> np.ndarray:
    """G x S x FEATURES, for G networks with K x M link `values` and `topology`, in S states each.

    They are the first and second moments of what remains to the UEs and to the RRHs. None grows with the
    network, as the values are scaled to a mean of 1 for each UE.
    """
    ues = values.shape[1]
    values = values * (ues / (values.sum(axis=(1, 2), keepdims=True) + _TINY))
    left = values[:, None] * remaining  # G x S x K x M
    topology = topology[:, None]  # G x 1 x K x M
    rrh_degree = topology.sum(axis=2) + _TINY
    remaining_degree = remaining.sum(axis=2, dtype=np.float32) + _TINY

    # All that remains to a UE, and that with crowded RRHs counting less.
    rrh_weights = columns(
        plain=np.float32(1), per_link=1 / rrh_degree, per_remaining_link=1 / remaining_degree
    )
    at_ue = left @ rrh_weights
    ue_degree = topology.sum(axis=3, keepdims=True) * (ues / rrh_degree.sum(axis=2))[..., None, None]
    per_ue = np.concatenate([at_ue, np.broadcast_to(ue_degree, (*at_ue.shape[:3], 1))], axis=-1)
    first, second = np.triu_indices(4)
    products = (per_ue.mT @ per_ue)[..., first[:-1], second[:-1]]  # the degree's square never changes

    clash = left @ topology.mT  # K x K: what UE j would jam of UE k's
    own = at_ue[..., :1]
    kept = np.maximum(own - 2 * clash, 0)  # what k would still add beside j
    at_rrh = left.sum(axis=2)
    means = columns(
        squared_clash=(clash * clash).mean(axis=(2, 3)),
        mutual_clash=(clash * clash.mT).mean(axis=(2, 3)),
        mutually_kept=(kept * kept.mT).mean(axis=(2, 3)),
        weighted_clash=(own * clash * own.mT).mean(axis=(2, 3)),
        squared_demand=(at_rrh * at_rrh).mean(axis=2),
        squared_demand_per_link=(at_rrh * at_rrh / rrh_degree).mean(axis=2),
        root_demand=np.sqrt(at_rrh).mean(axis=2),
        crowded_demand=(at_rrh * rrh_degree).mean(axis=2),
    )
    return np.concatenate([at_ue.mean(axis=2), products / ues, means], axis=-1)
