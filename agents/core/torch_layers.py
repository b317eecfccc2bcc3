"""The same layers on torch, for training."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.devices import to_numpy
from agents.core.layers import Layer, Layers


class TorchLayers(nn.Module, Layers):
    xp = torch

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("anchor", torch.empty(0), persistent=False)  # it follows `.to(device)`

    def linear(self, name: str, inputs: int, outputs: int, bias: bool = True, zero: bool = False) -> Layer:
        layer = nn.Linear(inputs, outputs, bias)
        if zero:
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)
        return self._registered(name, layer)

    def mixing(self, name: str, inputs: int, outputs: int) -> Layer:
        layer = nn.Linear(inputs, outputs)
        self._registered(name, layer)

        def apply(values: Tensor) -> Tensor:
            result = torch.addmm(layer.bias[:, None], layer.weight, values.reshape(inputs, -1))
            return result.view(outputs, *values.shape[1:])

        return apply

    def norm(self, name: str, width: int) -> Layer:
        return self._registered(name, nn.LayerNorm(width))

    def array(self, values: np.ndarray) -> Tensor:
        return self._on_device(np.require(values, np.float32, "W"))

    def numpy(self, values: Tensor) -> np.ndarray:
        return to_numpy(values)

    def relu(self, values: Tensor) -> Tensor:
        return values.relu()

    def softmax(self, values: Tensor, axis: int = -1) -> Tensor:
        return values.softmax(axis)

    def take(self, rows: Tensor, index: np.ndarray) -> Tensor:
        return rows.index_select(0, self._on_device(index.flatten())).view(*index.shape, *rows.shape[1:])

    def scatter(self, values: Tensor, columns: np.ndarray, count: int) -> Tensor:
        return values.new_zeros(len(values), count).scatter(1, self._on_device(columns), values)

    def pool(self, rows: Tensor, weights: np.ndarray, bins: np.ndarray, count: int) -> Tensor:
        weighted = (rows * self.array(weights)[..., None]).flatten(0, -2)
        return rows.new_zeros(count, rows.shape[-1]).index_add(0, self._on_device(bins.flatten()), weighted)

    def _on_device(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self.get_buffer("anchor").device)

    def _registered(self, name: str, layer: nn.Module) -> nn.Module:
        *path, last = name.split(".")
        parent: nn.Module = self
        for part in path:
            if not hasattr(parent, part):
                parent.add_module(part, nn.Module())
            parent = parent.get_submodule(part)
        parent.add_module(last, layer)
        return layer
