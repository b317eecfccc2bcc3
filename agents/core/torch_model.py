"""What the networks that exist only on torch are built from."""

import numpy as np
import torch
from torch import nn

from agents.core.observation import Observation


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class TorchModel(nn.Module):
    @property
    def module(self) -> nn.Module:
        return self

    @torch.inference_mode()
    def logits(self, inputs: Observation) -> np.ndarray:
        """The actor's output for a batch of one."""
        device = next(self.parameters()).device
        logits, _ = self({key: torch.as_tensor(values, device=device) for key, values in inputs.items()})
        return logits[0].cpu().numpy()
