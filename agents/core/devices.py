"""What keeps training off the features that only some of torch's devices have.

Apple's `mps`, for one, has no double precision and no `foreach` kernels.
"""

import numpy as np
import torch
from torch import Tensor


def to_numpy(values: Tensor) -> np.ndarray:
    return values.detach().cpu().numpy()


def to_tensor(values: np.ndarray, beside: Tensor) -> Tensor:
    """In single precision, on the device of `beside`."""
    return torch.as_tensor(np.require(values, np.float32, "W"), device=beside.device)


def can_fuse(parameters: list[Tensor]) -> bool:
    """Whether every release of torch that we support has a fused Adam for these."""
    return all(parameter.device.type in ("cpu", "cuda") for parameter in parameters)
