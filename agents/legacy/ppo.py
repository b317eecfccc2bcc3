"""sb3-contrib's MaskablePPO for an actor and critic, one rollout at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn
from torch import Tensor

from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.observation import Observation
from agents.core.torch_model import TorchModel
from agents.legacy.features import Features
from agents.legacy.hyperparameters import PpoHyperparameters
from agents.legacy.ranker import Ranker
from agents.recipes import RATE_OBJECTIVES
from agents.vec_env import TpaVecEnv
from tpa_env import TpaError
from tpa_env.extend import LINK_RULES


class Rollouts(VecEnvWrapper):
    """One batch for Stable-Baselines3, out of equally large `tracks`, with rewards of one scale.

    Features are worked out once here, and not again in each of PPO's epochs.

    Args:
        forecast_scale: Given if the tracks pay a forecast. Their first reward is then the network's score
            without sharing, whichever UE goes first. It is dropped, and the later ones are scaled by this
            over it, so that no network and no physics counts for more than another.
    """

    def __init__(self, tracks: Sequence[TpaVecEnv], model: Ranker, forecast_scale: float | None) -> None:
        sizes = sorted({track.envs.single_observation_space["beta"].shape[0] for track in tracks})
        if len(sizes) > 1:
            raise TpaError(f"ppo needs the same number of UEs on all tracks, not {sizes[0]} and {sizes[-1]}")
        shapes = model.input_shapes(sizes[0])
        boxes: dict[str, Any] = {key: spaces.Box(-np.inf, np.inf, shape) for key, shape in shapes.items()}
        super().__init__(tracks[0], spaces.Dict(boxes))
        self.num_envs = sum(track.num_envs for track in tracks)
        self._tracks = tracks
        self._model = model
        self._forecast_scale = forecast_scale
        self._encoders = [Features() for _ in tracks]
        self._units = np.full(self.num_envs, np.nan)  # NaN until an episode's first step

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds: list[int | None] = []
        for track in self._tracks:
            seeds += track.seed(None if seed is None else seed + len(seeds))
        return seeds

    def reset(self) -> Any:
        self._units[:] = np.nan
        return self._inputs([track.reset() for track in self._tracks])

    def step_async(self, actions: np.ndarray) -> None:
        for track, own in zip(self._tracks, np.split(actions, len(self._tracks)), strict=True):
            track.step_async(own)

    def step_wait(self) -> VecEnvStepReturn:
        observations, paid, ended, infos = zip(*(track.step_wait() for track in self._tracks), strict=True)
        rewards = np.concatenate(paid)
        dones = np.concatenate(ended)
        if self._forecast_scale is not None:
            first = np.isnan(self._units)
            self._units[first] = np.maximum(rewards[first], 1e-9)  # a min_rate can be 0
            rewards = np.where(first, 0, self._forecast_scale * rewards / self._units)
            self._units[dones] = np.nan
        return self._inputs(observations), rewards, dones, [info for own in infos for info in own]

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> Any:
        if method_name != "action_masks" or indices is not None:
            raise NotImplementedError("MaskablePPO only asks for the whole batch's action_masks")
        return self._masks

    def _inputs(self, observations: Sequence[Observation]) -> Observation:
        masks = (track.action_masks() for track in self._tracks)
        self._masks = np.concatenate(list(map(self._model.allowed, observations, masks)))
        rows = [encode(own) for encode, own in zip(self._encoders, observations, strict=True)]
        return {key: np.concatenate([row[key] for row in rows]) for key in rows[0]}


class _Outputs(BaseFeaturesExtractor):
    """The logits, then the value. SB3's own heads would tie the weights to one size."""

    def __init__(self, observation_space: Any, model: TorchModel, scale: float) -> None:
        super().__init__(observation_space, features_dim=1)
        self.module = model
        self._scale = scale

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        logits, value = self.module(observation)
        return torch.cat([logits, value * self._scale], 1)


class _Policy(MaskableMultiInputActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net = lambda outputs: outputs[:, :-1]  # type: ignore[assignment]
        self.value_net = lambda outputs: outputs[:, -1:]  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), **self.optimizer_kwargs)


class _Ppo:
    """One step is one action in one environment."""

    def __init__(self, config: Config, model: TorchModel, envs: VecEnv, value_scale: int = 1) -> None:
        hyper: PpoHyperparameters = config.hyperparameters
        self._config = config
        self._rate = config.learning_rate
        self._ppo = MaskablePPO(
            _Policy,
            envs,
            learning_rate=lambda _: self._rate,
            n_steps=hyper.rollout_steps,
            batch_size=max(2, envs.num_envs * hyper.rollout_steps // hyper.minibatches),
            n_epochs=hyper.epochs,
            gamma=hyper.discount,
            gae_lambda=hyper.gae_lambda,
            clip_range=hyper.clip_range,
            ent_coef=hyper.entropy_bonus,
            vf_coef=hyper.value_weight / value_scale**2,
            max_grad_norm=hyper.max_grad_norm,
            policy_kwargs={
                "net_arch": [],
                "features_extractor_class": _Outputs,
                "features_extractor_kwargs": {"model": model, "scale": value_scale},
                "optimizer_kwargs": {"eps": hyper.adam_eps},
            },
            device=next(model.parameters()).device,
        )
        self._ppo.set_logger(Logger(None, []))
        self.optimizer = self._ppo.policy.optimizer

    def advance(self, step: int) -> tuple[int, float]:
        ppo = self._ppo
        config = self._config
        returns: list[float] = []
        if ppo.num_timesteps == 0:
            ppo.set_random_seed(int(np.random.default_rng([config.seed, step]).integers(2**31)))
        share_left = 1 - step / config.steps
        self._rate = config.learning_rate * min(1, share_left / config.hyperparameters.decay_share)

        def note_returns(variables: dict[str, Any], _: Any) -> bool:
            returns.extend(info["score"] for info in variables["infos"] if "terminal_observation" in info)
            return True

        steps = ppo.n_envs * ppo.n_steps
        ppo.learn(steps, note_returns, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        return steps, float(np.mean(returns)) if returns else np.nan


class ForecastPpo(_Ppo):
    """On the forecast reward, with the tracks side by side."""

    def __init__(self, config: Config, model: Ranker, curriculum: TrackCurriculum) -> None:
        # The other objectives are sums over the steps as they are, and a coded plan has no forecast.
        coded = config.association is not None and LINK_RULES[config.association].coded
        forecast = config.objective in RATE_OBJECTIVES and not coded
        tracks = _batches(config, curriculum, dense=True, forecast=forecast, **model.env_options)
        scale = config.hyperparameters.reward_scale if forecast else None
        super().__init__(config, model, Rollouts(tracks, model, scale))


class PlainPpo(_Ppo):
    """On one track's own observations and rewards."""

    def __init__(self, config: Config, model: TorchModel, curriculum: TrackCurriculum) -> None:
        if len(curriculum.tracks) > 1:
            raise TpaError(f"{config.env} trains on one track; use TPA-User-v1 for several")
        (envs,) = _batches(config, curriculum)
        value_scale = 1
        if config.objective == "sum_rate":  # a sum grows with K
            value_scale, _ = curriculum.sources[0].shape
        super().__init__(config, model, envs, value_scale)


def _batches(config: Config, curriculum: TrackCurriculum, **options: Any) -> list[TpaVecEnv]:
    """One for each track. They share the episodes evenly."""
    episodes = max(1, config.hyperparameters.episodes // len(curriculum.tracks))
    options["reward"] = config.objective
    batches = []
    for track, source in zip(curriculum.tracks, curriculum.sources, strict=True):
        own = {"scenario": source, "rules": track.rules, "physics": config.rewarded(track.physics)}
        batches.append(TpaVecEnv(config.env, episodes, **own, **options))
    return batches
