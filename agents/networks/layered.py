"""A model that learns on torch, and plays on NumPy."""

from abc import ABC, abstractmethod
from typing import Any, Self, cast

from agents.networks.layers import Layers
from agents.runs.config import Config


class Layered(ABC):
    def __init__(self, config: Config, layers: Layers | None = None) -> None:
        """With no `layers` it is built on torch, for training."""
        if layers is None:
            from agents.networks.torch_layers import TorchLayers

            layers = TorchLayers()
        self.config, self.module = config, layers
        self._build(layers, config.width, config.depth)

    def frozen(self) -> Self:
        """A model that is learning, as it is now, on NumPy. That is quicker where no gradient is wanted."""
        twin, module = type(self)(self.config, Layers()), cast(Any, self.module)
        twin.module.weights = {name: value.cpu().numpy() for name, value in module.state_dict().items()}
        return twin

    @abstractmethod
    def _build(self, layers: Layers, width: int, depth: int) -> None:
        """Declare the layers. A checkpoint holds the optimiser's state in that order."""
