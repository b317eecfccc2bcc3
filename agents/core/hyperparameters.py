"""How a learner declares its constants, so that they are checked, can be set, and are saved with a run."""

from dataclasses import dataclass, field, fields
from typing import Any

from tpa_env.extend import number, whole


def setting(default: float, low: float, high: float) -> Any:
    """A hyperparameter, and the range that it must lie in."""
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Hyperparameters:
    """A learner's subclass has a `setting` for each of its constants, annotated as `int` or `float`.

    A run that was saved before a setting existed gets the default, which must so be what the code did then.
    """

    def __post_init__(self) -> None:
        for each in fields(self):
            check = whole if each.type is int else number
            check(each.name, getattr(self, each.name), *each.metadata["range"])


@dataclass(frozen=True)
class AdamHyperparameters(Hyperparameters):
    adam_beta1: float = setting(0.9, 0, 0.9999)
    adam_beta2: float = setting(0.99, 0, 0.9999)
    max_grad_norm: float = setting(1.0, 1e-6, 1e6)
    warm_up_updates: int = setting(100, 1, 10**6)  # the learning rate rises while Adam learns its scales

    @property
    def betas(self) -> tuple[float, float]:
        return float(self.adam_beta1), float(self.adam_beta2)
