"""The constants of the older learners."""

from dataclasses import dataclass

from agents.core.hyperparameters import Hyperparameters, setting
from agents.designed.hyperparameters import PlanningHyperparameters


@dataclass(frozen=True)
class ReinforceHyperparameters(PlanningHyperparameters):
    varied_share: float = setting(0.7, 0, 1)
    samples: int = setting(4, 2, 256)  # plans for each network
    # The critic's errors are a few percent, and their square would vanish beside the other losses.
    critic_weight: float = setting(30.0, 0, 1e6)
    # A larger error in log rate comes from lost links, not pilots, and counts only linearly.
    critic_knee: float = setting(0.2, 0, 1e6)


@dataclass(frozen=True)
class PpoHyperparameters(Hyperparameters):
    episodes: int = setting(32, 1, 4096)  # side by side, of all tracks together
    rollout_steps: int = setting(32, 2, 4096)  # of each episode, between two updates
    minibatches: int = setting(8, 1, 4096)  # in an epoch
    epochs: int = setting(3, 1, 1000)
    entropy_bonus: float = setting(0.01, 0, 10)
    discount: float = setting(1.0, 0, 1)  # at 1, the return is the plan's score
    gae_lambda: float = setting(0.9, 0, 1)
    clip_range: float = setting(0.2, 1e-6, 10)
    value_weight: float = setting(0.5, 0, 100)
    max_grad_norm: float = setting(0.5, 1e-6, 1e6)
    adam_eps: float = setting(1e-5, 1e-12, 1)
    decay_share: float = setting(0.5, 1e-6, 1)  # over this last part of the run, the learning rate falls to 0


@dataclass(frozen=True)
class ForecastPpoHyperparameters(PpoHyperparameters):
    episodes: int = setting(64, 1, 4096)
    rollout_steps: int = setting(16, 2, 4096)
    minibatches: int = setting(2, 1, 4096)
    epochs: int = setting(4, 1, 1000)
    entropy_bonus: float = setting(0.03, 0, 10)
    # Sharing pilots costs about a tenth of the forecast, so this makes returns about -1.
    reward_scale: float = setting(10.0, 1e-6, 1e6)
