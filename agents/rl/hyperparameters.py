"""The constants of the learners that play."""

from dataclasses import dataclass

from agents.core.hyperparameters import AdamHyperparameters, setting


@dataclass(frozen=True)
class PlayingHyperparameters(AdamHyperparameters):
    warm_up_updates: int = setting(50, 1, 10**6)
    repeats: int = setting(16, 2, 1024)  # episodes on each network
    ues_per_update: int = setting(160, 1, 10_000)  # in all the networks of one update, if there is one track
    fewest_ues_counted: int = setting(20, 1, 10_000)  # a smaller network counts as this large
    states_per_pass: int = setting(256, 1, 10**6)  # few enough for a backward pass to stay in the cache
    entropy_bonus: float = setting(0.01, 0, 10)  # at first, beside action weights of about 1. It falls to 0


@dataclass(frozen=True)
class PomoHyperparameters(PlayingHyperparameters):
    extremes: int = setting(2, 1, 1024)  # it learns from this many best episodes, and as many worst


@dataclass(frozen=True)
class CriticHyperparameters(PomoHyperparameters):
    gae_lambda: float = setting(0.7, 0, 1)
    critic_memory: float = setting(0.99, 0, 1)  # the share of the critic's sums that outlasts an update
    critic_ridge: float = setting(1e-4, 1e-12, 1)
    critic_horizon: int = setting(32, 1, 1000)  # with more pilots left than this, states share a critic
