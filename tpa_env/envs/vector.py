"""The native vector environments, with a class for each id: one kernel call steps the whole batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tpa_env.envs import arguments
from tpa_env.envs.actions import Actions, LinkActions, PilotActions, UserActions
from tpa_env.envs.batch import EpisodeBatch
from tpa_env.envs.keys import Observation
from tpa_env.envs.manual import manual
from tpa_env.envs.options import read_options
from tpa_env.envs.view import EpisodeView
from tpa_env.errors import whole
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_INFO_FIELDS = {"invalid_action": "invalid", "refused": "refused", "score": "paid"}
"""The keys of `info`, and the fields of `progress` that they show."""


class TpaVectorEnv(VectorEnv):
    """Gymnasium's vector interface to a batch of episodes. It behaves as `SyncVectorEnv` does."""

    metadata = {**arguments.METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    actions: type[Actions]
    version: int

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.autoreset_mode = arguments.read_autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = arguments.read_render_mode(render_mode)
        self._time_limit = None
        if max_episode_steps not in arguments.NO_TIME_LIMIT:
            self._time_limit = whole("max_episode_steps", max_episode_steps, 1, 2**62)
        checked = read_options(self.actions, self.version, options, batch=True)

        self._batch = EpisodeBatch(num_envs, checked)
        if checked.forecast:  # it pays in advance, so the last step must know that it is the last
            self._batch.game.end_by(self._time_limit)
        self.episodes = [EpisodeView(self._batch, b, self.render_mode) for b in range(num_envs)]
        """For each, all that a single environment has but `reset` and `step`."""
        self._mask_in_info = checked.version.mask_in_info

        self.num_envs = num_envs
        self.rules = checked.rules
        self.physics = checked.physics
        self.single_observation_space = self._batch.observer.space
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | np.ndarray | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Start new episodes: all, or those where the option `reset_mask` is true.

        The option `network` is one network for all, or one each. It holds for these episodes only.
        """
        batch = self._batch
        repeats = batch.options.repeats

        # Everything is checked first, so that a mistake loses no episode.
        given = arguments.read_reset_options(options, "network", "reset_mask")
        chosen = arguments.read_reset_mask(given["reset_mask"], self.num_envs, batch.networks.has_begun(0))
        networks = arguments.one_each("networks", given["network"], self.num_envs)
        seeds = arguments.read_seeds(seed, self.num_envs, repeats)
        groups = arguments.whole_groups(chosen, seeds, repeats)
        episodes = np.flatnonzero(chosen).tolist()
        for b in episodes:
            batch.check_network(networks[b])

        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        for group in groups:
            group_seed = seeds[group * repeats]
            rng = None
            if group_seed is not None or not batch.networks.has_begun(group):
                rng, _ = seeding.np_random(group_seed)
            batch.networks.begin(group, rng)
        for b in episodes:
            batch.reset(b, networks[b])
        info = self._info(chosen) if self._mask_in_info else {}
        return self._observe(info, chosen), info

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        batch = self._batch
        progress = batch.progress
        if not batch.networks.has_begun(0):
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        was_over = batch.finished()
        if self.autoreset_mode is AutoresetMode.DISABLED:
            arguments.refuse_finished(was_over)

        batch.step(batch.actions.checked(actions, self.num_envs))
        for b in was_over.nonzero()[0].tolist():  # only next-step autoreset leaves any
            batch.reset(b)
        if self._time_limit is not None:  # one that has just terminated was paid in full, and is not cut off
            progress["truncated"] = (progress["steps"] >= self._time_limit) & ~progress["terminated"]

        rewards = progress["reward"].copy()
        terminated = progress["terminated"].copy()
        truncated = progress["truncated"].copy()
        has_info = ~was_over | self._mask_in_info  # without the mask, a reset has no info
        info = self._info(has_info)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._reset_in_same_step(info, terminated | truncated)
        return self._observe(info, has_info), rewards, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """One boolean row of allowed actions for each episode."""
        return self._batch.game.masks()

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """For each episode, what a single environment's method of this `name` returns, or its attribute."""
        if name == "action_masks":  # once for the batch, and not once for each episode
            return tuple(self.action_masks())
        if name in ("spec", "metadata"):
            return (getattr(self, name),) * self.num_envs
        members = [getattr(view, name) for view in self.episodes]
        return tuple(member(*arguments, **keywords) if callable(member) else member for member in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each episode's attribute of this `name`, such as `network` or `assignment`."""
        return self.call(name)

    def render(self) -> Any:
        """A picture of each plan so far, if `render_mode` is "rgb_array"."""
        return self.call("render") if self.render_mode else None

    def close_extras(self, **keywords: Any) -> None:
        if hasattr(self, "_batch"):  # Gymnasium 1.1 also closes one whose options were refused
            self._batch.threads.close()

    @property
    def assignments(self) -> list[Assignment]:
        """Each episode's plan so far."""
        return list(self.call("assignment"))

    @property
    def networks(self) -> list[Network]:
        """Each episode's network."""
        return list(self.call("network"))

    @property
    def fading_seeds(self) -> list[int]:
        """For each episode, the `seed` with which `rates` repeats its fading."""
        return list(self.call("fading_seed"))

    def _info(self, has_info: np.ndarray) -> dict[str, Any]:
        """By Gymnasium's convention, `_key` flags the episodes for which `key` holds."""
        info = {}
        for key, field in _INFO_FIELDS.items():
            info[key] = self._batch.progress[field].copy()
            info["_" + key] = has_info.copy()
        return info

    def _observe(self, info: dict[str, Any], has_info: np.ndarray) -> Observation:
        """What all episodes show. Their masks go into `info` too."""
        masks = None
        if self._mask_in_info:
            masks = self._batch.sampling_masks()
            info["action_mask"] = masks
            info["_action_mask"] = has_info.copy()
        return self._batch.observer.observe(None, masks)

    def _reset_in_same_step(self, info: dict[str, Any], over: np.ndarray) -> dict[str, Any]:
        """Restart the episodes that are `over`, and return `info` with their last observations and infos."""
        if not over.any():
            return info
        batch = self._batch
        masks = batch.sampling_masks() if self._mask_in_info else None
        for b in over.nonzero()[0].tolist():
            final_info = {key: info[key][b] for key in _INFO_FIELDS}
            if masks is not None:
                final_info["action_mask"] = masks[b]
            final_observation = batch.observer.observe(b, masks, copy=True)
            info = self._add_info(info, {"final_obs": final_observation, "final_info": final_info}, b)
            batch.reset(b)
        if self._mask_in_info:  # then a reset has an info, which takes the step's place
            info |= self._info(np.ones_like(over))
        return info


class UserVectorEnvV2(TpaVectorEnv):
    actions = UserActions
    version = 2
    __doc__ = manual(actions, version, batch=True)


class LinkVectorEnvV2(TpaVectorEnv):
    actions = LinkActions
    version = 2
    __doc__ = manual(actions, version, batch=True)


class PilotVectorEnvV2(TpaVectorEnv):
    actions = PilotActions
    version = 2
    __doc__ = manual(actions, version, batch=True)


class UserVectorEnvV1(TpaVectorEnv):
    actions = UserActions
    version = 1
    __doc__ = manual(actions, version, batch=True)


class LinkVectorEnvV1(TpaVectorEnv):
    actions = LinkActions
    version = 1
    __doc__ = manual(actions, version, batch=True)


class PilotVectorEnvV1(TpaVectorEnv):
    actions = PilotActions
    version = 1
    __doc__ = manual(actions, version, batch=True)


class UserVectorEnv(TpaVectorEnv):
    actions = UserActions
    version = 0
    __doc__ = manual(actions, version, batch=True)


class LinkVectorEnv(TpaVectorEnv):
    actions = LinkActions
    version = 0
    __doc__ = manual(actions, version, batch=True)


class PilotVectorEnv(TpaVectorEnv):
    actions = PilotActions
    version = 0
    __doc__ = manual(actions, version, batch=True)
