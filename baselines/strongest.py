"""A selection that several algorithms make."""

import numpy as np


def strongest(gains: np.ndarray, count: int | None, axis: int = 1) -> np.ndarray:
    """The `count` largest gains above 0 of each UE, or with axis 0 of each RRH. Ties go by index."""
    chosen = np.zeros(gains.shape, dtype=bool)
    order = np.argsort(-gains, axis=axis, kind="stable")
    np.put_along_axis(chosen, order[:, :count] if axis else order[:count], True, axis)
    return chosen & (gains > 0)
