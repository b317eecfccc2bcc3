"""The building blocks that both policy networks use."""

import torch
from torch import Tensor, nn

TINY = 1e-12


def level(ratio: Tensor) -> Tensor:
    """A power ratio in units of 20 dB, with a floor at -50 dB."""
    return torch.log10(ratio + 1e-5) / 2


def share(values: Tensor, axis: int) -> Tensor:
    return values / (values.sum(axis, keepdim=True) + TINY)


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
