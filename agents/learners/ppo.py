"""sb3-contrib's MaskablePPO for an actor and critic, one rollout at a time."""

from collections.abc import Sequence
from functools import partial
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

from agents.interfaces import ActorCritic, EncodingActorCritic, Observation
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum
from agents.vec_env import TpaVecEnv
from tpa_env import TpaError
from tpa_env.extend import LINK_RULES

_REWARD_SCALE = 10  # sharing pilots costs about a tenth of the forecast, which makes returns about -1


class Rollouts(VecEnvWrapper):
    """One batch for Stable-Baselines3, out of equally large `tracks`, with rewards of one scale.

    Features are worked out once here, and not again in each of PPO's epochs.

    Args:
        forecast: Whether the tracks pay a forecast. Their first reward is then the network's score without
            sharing, whichever UE goes first. It is dropped, and becomes the unit of the later ones, so that
            no network and no physics counts for more than another.
    """

    def __init__(self, tracks: Sequence[TpaVecEnv], model: EncodingActorCritic, forecast: bool) -> None:
        ues, *others = sorted({track.envs.single_observation_space["beta"].shape[0] for track in tracks})
        if others:
            raise TpaError(f"ppo needs the same number of UEs on all tracks, not {ues} and {others[-1]}")
        shapes = model.input_shapes(ues)
        boxes: dict[str, Any] = {key: spaces.Box(-np.inf, np.inf, shape) for key, shape in shapes.items()}
        super().__init__(tracks[0], spaces.Dict(boxes))
        self.num_envs = sum(track.num_envs for track in tracks)
        self._tracks, self._model, self._forecast = tracks, model, forecast
        self._encoders = [model.encoder() for _ in tracks]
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
        rewards, dones = np.concatenate(paid), np.concatenate(ended)
        if self._forecast:
            first = np.isnan(self._units)
            self._units[first] = np.maximum(rewards[first], 1e-9)  # a min_rate can be 0
            rewards = np.where(first, 0, _REWARD_SCALE * rewards / self._units)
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

    def __init__(self, observation_space: Any, model: ActorCritic, scale: float) -> None:
        super().__init__(observation_space, features_dim=1)
        self.module, self._model, self._scale = model.module, model, scale

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        logits, value = self._model(observation)
        return torch.cat([logits, value * self._scale], 1)


class _Policy(MaskableMultiInputActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net = lambda outputs: outputs[:, :-1]  # type: ignore[assignment]
        self.value_net = lambda outputs: outputs[:, -1:]  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)


class _Ppo:
    """One step is one action in one environment. `scale` is that of the values."""

    def __init__(self, config: Config, model: ActorCritic, envs: VecEnv, scale: int, **settings: Any) -> None:
        self._config, self._rate = config, config.learning_rate
        self._ppo = MaskablePPO(
            _Policy,
            envs,
            learning_rate=lambda _: self._rate,
            gamma=1.0,  # the return is the plan's score
            gae_lambda=0.9,
            vf_coef=0.5 / scale**2,
            policy_kwargs={
                "net_arch": [],
                "features_extractor_class": _Outputs,
                "features_extractor_kwargs": {"model": model, "scale": scale},
            },
            device=next(model.module.parameters()).device,
            **settings,
        )
        self._ppo.set_logger(Logger(None, []))
        self.optimizer = self._ppo.policy.optimizer

    def advance(self, step: int) -> tuple[int, float]:
        ppo, config = self._ppo, self._config
        returns: list[float] = []
        if ppo.num_timesteps == 0:
            ppo.set_random_seed(int(np.random.default_rng([config.seed, step]).integers(2**31)))
        self._rate = config.learning_rate * min(1, 2 * (1 - step / config.steps))

        def note_returns(variables: dict[str, Any], _: Any) -> bool:
            returns.extend(info["score"] for info in variables["infos"] if "terminal_observation" in info)
            return True

        steps = ppo.n_envs * ppo.n_steps
        ppo.learn(steps, note_returns, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        return steps, float(np.mean(returns)) if returns else np.nan


class ForecastPpo(_Ppo):
    """On the forecast reward, with the tracks side by side."""

    def __init__(self, config: Config, model: EncodingActorCritic, curriculum: Curriculum) -> None:
        # The other objectives are sums over the steps as they are, and a coded plan has no forecast.
        coded = config.association is not None and LINK_RULES[config.association].coded
        forecast = config.objective.endswith("_rate") and not coded
        each = max(1, 64 // len(curriculum.tracks))
        tracks = _envs(config, curriculum, each, dense=True, forecast=forecast, **model.env_options)
        envs, batch = Rollouts(tracks, model, forecast), 8 * each * len(tracks)
        super().__init__(config, model, envs, 1, n_steps=16, batch_size=batch, n_epochs=4, ent_coef=0.03)


class PlainPpo(_Ppo):
    """On one track's own observations and rewards. Stored runs resume with these settings, so they stay."""

    def __init__(self, config: Config, model: ActorCritic, curriculum: Curriculum) -> None:
        if len(curriculum.tracks) > 1:
            raise TpaError(f"{config.env} trains on one track; use TPA-User-v1 for several")
        (envs,) = _envs(config, curriculum, 32)
        scale = curriculum.sources[0].shape[0] if config.objective == "sum_rate" else 1  # a sum grows with K
        super().__init__(config, model, envs, scale, n_steps=32, batch_size=128, n_epochs=3, ent_coef=0.01)


def _envs(config: Config, curriculum: Curriculum, episodes: int, **options: Any) -> list[TpaVecEnv]:
    """One batch for each track."""
    make = partial(TpaVecEnv, config.env, episodes, reward=config.objective, **options)
    return [
        make(scenario=source, rules=track.rules, physics=config.rewarded(track.physics))
        for track, source in zip(curriculum.tracks, curriculum.sources, strict=True)
    ]
