"""The constants of the learner on the live network."""

from dataclasses import dataclass

from agents.core.hyperparameters import AdamHyperparameters, setting
from tpa_env.extend import whole


@dataclass(frozen=True)
class PairQHyperparameters(AdamHyperparameters):
    max_grad_norm: float = setting(0.1, 1e-6, 1e6)
    highest_price: float = setting(0.4, 0, 0.99)  # each training trace has a price up to this
    free_share: float = setting(0.15, 0, 1)  # of the traces, which have no price
    repeats: int = setting(8, 2, 1024)  # episodes on each trace
    traces: int = setting(32, 1, 1024)  # under way at once, so that one update's are seldom the last one's
    traces_per_update: int = setting(4, 1, 1024)
    discount: float = setting(0.97, 0, 1)
    exploration: float = setting(0.04, 0, 1)  # the probability that a UE takes a random pilot
    # It is validated at the price 0, and at these shares of the highest.
    low_validation_share: float = setting(0.25, 0, 1)
    high_validation_share: float = setting(0.75, 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("traces_per_update", self.traces_per_update, 1, self.traces)

    @property
    def validation_prices(self) -> list[float]:
        shares = 0, self.low_validation_share, self.high_validation_share
        return [share * self.highest_price for share in shares]
