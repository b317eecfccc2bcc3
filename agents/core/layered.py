"""A model that learns on torch, and plays on NumPy."""

from abc import ABC, abstractmethod
from typing import Any, Self, cast

from agents.core.config import Config
from agents.core.layers import Layers


class Layered(ABC):
    """A subclass declares its layers in `_build`, and computes with `module`, which is either kind."""

    def __init__(self, config: Config, layers: Layers | None = None) -> None:
        """With no `layers` it is built on torch, for training."""
        if layers is None:
            from agents.core.torch_layers import TorchLayers

            layers = TorchLayers()
        self.config = config
        self.module = layers
        self._build(layers, config.width, config.depth)

    def frozen(self) -> Self:
        """A model that is learning, as it is now, on NumPy. That is quicker where no gradient is wanted."""
        tensors = cast(Any, self.module).state_dict()
        twin = type(self)(self.config, Layers())
        twin.module.weights = {name: value.cpu().numpy() for name, value in tensors.items()}
        return twin

    @abstractmethod
    def _build(self, layers: Layers, width: int, depth: int) -> None:
        """Declare the layers. A checkpoint holds the optimiser's state in that order."""
