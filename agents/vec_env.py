"""The native vector environment behind Stable-Baselines3's interface."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from tpa_env import TpaError


class TpaVecEnv(VecEnv):
    """`num_envs` episodes of `env_id`, stepped by one kernel call. The options are the environment's."""

    def __init__(self, env_id: str, num_envs: int, **options: Any) -> None:
        self.envs: Any = gymnasium.make_vec(
            env_id, num_envs, "vector_entry_point", autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> Any:
        networks = [options.get("network") for options in self._options]
        observation, _ = self.envs.reset(seed=self._seeds, options={"network": networks})
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, terminated, truncated, info = self.envs.step(self._actions)
        keys = "invalid_action", "refused", "score"
        infos = [
            dict(zip(keys, row, strict=True)) for row in zip(*(info[k].tolist() for k in keys), strict=True)
        ]
        for b in np.flatnonzero(terminated | truncated):
            infos[b] = {key: info["final_info"][key][b].item() for key in keys}
            infos[b] |= {
                "terminal_observation": info["final_obs"][b],
                "TimeLimit.truncated": bool(truncated[b]),
            }
        return observation, rewards.astype(np.float32), terminated | truncated, infos

    def action_masks(self) -> np.ndarray:
        return self.envs.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        rows = getattr(self.envs, method_name)(*args, **kwargs)
        return [rows[b] for b in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise TpaError("the episodes share their options, which are fixed when the environment is made")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Any:
        return self.envs.render()

    def close(self) -> None:
        self.envs.close()
