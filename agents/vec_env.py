"""The native vector environment behind Stable-Baselines3's interface."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from tpa_env import TpaError

_ABOUT_THE_END = ("final_obs", "final_info")
_SHARED = ("spec", "metadata")  # by all episodes, so only the batch has them


class TpaVecEnv(VecEnv):
    """`num_envs` episodes of `env_id`, which behave as in a `DummyVecEnv`, but step as one native batch.

    The options are the batch's. Observations are copies even with `copy=False`, as Stable-Baselines3 stores
    each one only after the next step.
    """

    def __init__(self, env_id: str, num_envs: int, **options: Any) -> None:
        options.pop("copy", None)
        self.envs: Any = gymnasium.make_vec(
            env_id, num_envs, "vector_entry_point", autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        self._reset_keys: list[str] | None = None  # those of a reset's info, once there has been one
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> Any:
        keys = {key for options in self._options for key in options}
        options = {key: [own.get(key) for own in self._options] for key in keys}
        observations, info = self.envs.reset(seed=self._seeds, options=options)
        self._reset_keys = _own_keys(info)
        self.reset_infos = self._by_episode(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        done = terminated | truncated
        infos = self._by_episode(info)
        if done.any():  # those episodes have begun anew, and their last step's info is set apart
            final_infos = self._by_episode(info["final_info"])
            for b in np.flatnonzero(done).tolist():
                self.reset_infos[b] = {key: infos[b][key] for key in self._reset_keys or ()}
                infos[b] = final_infos[b] | {"terminal_observation": info["final_obs"][b]}
        for own, is_cut_off in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = is_cut_off
        return observations, rewards.astype(np.float32), done, infos

    def action_masks(self) -> np.ndarray:
        return self.envs.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if method_name == "reset":
            return self._reset_some(chosen, *args, **kwargs)
        if method_name == "step":
            raise TpaError("the episodes step together: call step() with an action for each")
        if method_name == "close":  # an episode holds nothing to close
            return [None] * len(chosen)
        if method_name != "action_masks" and hasattr(self.envs.episodes[0], method_name):
            return [getattr(self.envs.episodes[b], method_name)(*args, **kwargs) for b in chosen]
        # The batch answers for all its episodes at once, which for the masks is far quicker.
        rows = getattr(self.envs, method_name)(*args, **kwargs)
        return [rows[b] for b in chosen]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [self._attribute(b, attr_name) for b in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise TpaError("the episodes share their options, which are fixed when the environment is made")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Any:
        return self.env_method("render")

    def close(self) -> None:
        self.envs.close()

    def _attribute(self, b: int, name: str) -> Any:
        """Episode `b`'s, or else the batch's."""
        if name in ("reset", "step", "close"):
            return partial(self._call_one, b, name)
        episode = self.envs.episodes[b]
        is_its_own = name not in _SHARED and (hasattr(type(episode), name) or name in vars(episode))
        return getattr(episode if is_its_own else self.envs, name)

    def _call_one(self, b: int, name: str, *args: Any, **kwargs: Any) -> Any:
        return self.env_method(name, *args, indices=b, **kwargs)[0]

    def _reset_some(
        self, chosen: list[int], *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> list[Any]:
        """What a single environment's `reset` returns, for each `chosen` episode. The others go on."""
        if not chosen:
            return []
        if self._reset_keys is None:  # a batch's first reset must start all its episodes
            _, info = self.envs.reset()
            self._reset_keys = _own_keys(info)
        mask = np.zeros(self.num_envs, bool)
        mask[chosen] = True
        options = {**(options or {}), "reset_mask": mask}
        observations, info = self.envs.reset(seed=[seed] * self.num_envs, options=options)
        infos = self._by_episode(info)
        return [({key: rows[b] for key, rows in observations.items()}, infos[b]) for b in chosen]

    def _by_episode(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """A batch's `info`, which has a row for each episode in each key, as a dictionary for each."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for key in _own_keys(info):
            rows = info[key].tolist() if info[key].ndim == 1 else info[key]
            for own, row in zip(infos, rows, strict=True):
                own[key] = row
        return infos


def _own_keys(info: dict[str, Any]) -> list[str]:
    """The keys that the environment gave, without those that Gymnasium adds for a batch."""
    return [key for key in info if not key.startswith("_") and key not in _ABOUT_THE_END]
