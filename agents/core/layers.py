"""The layers that most models are built from, on NumPy.

A solve then needs no torch, which takes 180 MB and two seconds to import. `TorchLayers` gives
the same network its gradients.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.core.interfaces import Array
from tpa_env.extend import kernel

Layer = Callable[[Array], Array]
_NORM_FLOOR = 1e-5  # torch's


@kernel
def _pool(bins: np.ndarray, weights: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    total = np.zeros((count, rows.shape[1]), np.float32)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            total[bins[row], column] += weights[row] * rows[row, column]
    return total


def scatter(values: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    """... x K x `count` zeros, with `values` at the K x C `columns`. If those are all, they are in order."""
    if values.shape[-1] == count:
        return values
    matrices = np.zeros((*values.shape[:-1], count), values.dtype)
    matrices[..., np.arange(len(columns))[:, None], columns] = values
    return matrices


class Layers:
    """Declares layers by the names that torch would give them, and runs them on `weights`.

    Stored runs hold those names, so they never change. The layers named `told` read the physics.
    """

    xp: Any = np  # the array library

    def __init__(self) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.weights: dict[str, np.ndarray] = {}

    def linear(self, name: str, inputs: int, outputs: int, bias: bool = True, zero: bool = False) -> Layer:
        """x W^T + b over the last axis. A `zero` layer starts out silent, so it can join trained weights."""
        self.shapes[f"{name}.weight"] = (outputs, inputs)
        if bias:
            self.shapes[f"{name}.bias"] = (outputs,)

        def apply(values: np.ndarray) -> np.ndarray:
            result = values.reshape(-1, inputs) @ self.weights[f"{name}.weight"].T
            if bias:
                result += self.weights[f"{name}.bias"]
            return result.reshape(*values.shape[:-1], outputs)

        return apply

    def mixing(self, name: str, inputs: int, outputs: int) -> Layer:
        """`linear` over the first axis, which is far quicker where there are few channels."""
        layer = self.linear(name, inputs, outputs)
        return lambda values: layer(values.T).T

    def norm(self, name: str, width: int) -> Layer:
        """Layer normalisation over the last axis."""
        self.shapes |= {f"{name}.weight": (width,), f"{name}.bias": (width,)}

        def apply(values: np.ndarray) -> np.ndarray:
            result = values - np.einsum("...i->...", values)[..., None] / width
            result /= np.sqrt(np.einsum("...i,...i->...", result, result) / width + _NORM_FLOOR)[..., None]
            result *= self.weights[f"{name}.weight"]
            result += self.weights[f"{name}.bias"]
            return result

        return apply

    def mlp(self, name: str, inputs: int, hidden: int, outputs: int, zero: bool = False) -> Layer:
        first = self.linear(f"{name}.0", inputs, hidden)
        second = self.linear(f"{name}.2", hidden, outputs, zero=zero)
        return lambda values: second(self.relu(first(values)))

    def weights_of(self, *names: str) -> tuple[np.ndarray, ...]:
        """The weights of the layers with these names, in the order in which they were declared."""
        prefixes = tuple(f"{name}." for name in names)
        return tuple(self.weights[key] for key in self.shapes if key.startswith(prefixes))

    def join(self, *parts: Array) -> Array:
        """Side by side, on the last axis."""
        return self.xp.concatenate(parts, axis=-1)

    def bounded(self, values: Array, bound: float) -> Array:
        """`values` near 0, and never past plus or minus `bound`."""
        return bound * self.xp.tanh(values * (1 / bound))

    def array(self, values: np.ndarray) -> Array:
        """A feature, as the layers take it."""
        return np.asarray(values, np.float32)

    def numpy(self, values: Array) -> np.ndarray:
        """An output as a NumPy array, through which no gradient flows."""
        return values

    def relu(self, values: Array) -> Array:
        return np.maximum(values, np.float32(0))

    def softmax(self, values: Array, axis: int = -1) -> Array:
        weights = np.exp(values - values.max(axis, keepdims=True))
        return weights / weights.sum(axis, keepdims=True)

    def take(self, rows: Array, index: np.ndarray) -> Array:
        """`rows[index]`."""
        return rows.take(index, axis=0)

    def scatter(self, values: Array, columns: np.ndarray, count: int) -> Array:
        return np.ascontiguousarray(scatter(values, columns, count))

    def pool(self, rows: Array, weights: np.ndarray, bins: np.ndarray, count: int) -> Array:
        """count x width: each bin's sum of its rows times their weights. All three share leading axes."""
        rows = np.ascontiguousarray(rows.reshape(-1, rows.shape[-1]))
        return _pool(bins.flatten(), weights.astype(np.float32).ravel(), rows, count)
