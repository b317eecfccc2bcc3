"""The native vector environments: one kernel call steps the whole batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tpa_env.envs.actions import Actions
from tpa_env.envs.episode import Episode
from tpa_env.envs.episodes import Episodes
from tpa_env.envs.observations import Observation
from tpa_env.envs.options import read_options
from tpa_env.envs.single import TpaEnv, classes, reset_options
from tpa_env.errors import TpaError, choice, first, whole
from tpa_env.network.network import Network, as_array
from tpa_env.plan.assignment import Assignment

_INFO = {"invalid_action": "invalid", "refused": "refused", "score": "paid"}  # and their ledger fields


class TpaVectorEnv(VectorEnv):
    """Gymnasium's vector interface to a batch of episodes. It behaves as `SyncVectorEnv` does."""

    metadata = {**TpaEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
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
        name = getattr(autoreset_mode, "value", autoreset_mode)
        self.autoreset_mode = AutoresetMode(
            choice("autoreset_mode", name, ["NextStep", "SameStep", "Disabled"])
        )
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode and choice("render_mode", render_mode, self.metadata["render_modes"])
        unlimited = max_episode_steps in (None, -1)  # as for `gymnasium.make`
        self._time_limit = None if unlimited else whole("max_episode_steps", max_episode_steps, 1, 2**62)
        checked = read_options(self.actions.grain, self.version, True, options)
        self._episodes = episodes = Episodes(self.actions, num_envs, checked)
        if checked.forecast and self._time_limit:  # a forecast pays in advance, so it must be settled
            episodes.end_by(self._time_limit)
        self._each_episode = [Episode(episodes, b, self.render_mode) for b in range(num_envs)]
        self.num_envs, self.rules, self.physics = num_envs, checked.rules, checked.physics
        self.single_observation_space = episodes.observer.space
        self.single_action_space = episodes.actions.space()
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
        episodes, repeats = self._episodes, self._episodes.options.repeats
        network, mask = reset_options(options, "network", "reset_mask")
        chosen, networks, seeds = self._chosen(mask), self._each("networks", network), self._seeds(seed)
        whole_groups = chosen.reshape(-1, repeats).min(axis=1)
        for b in np.flatnonzero(chosen).tolist():  # all of them before any episode is lost
            episodes.check_network(networks[b])
            if seeds[b] is not None and not whole_groups[b // repeats]:
                raise TpaError(f"the {repeats} repeats of a network share a seed, so reset them together")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        for group in np.flatnonzero(whole_groups).tolist():
            own = seeds[group * repeats]
            goes_on = own is None and episodes.networks.has_begun(group)
            episodes.networks.begin(group, None if goes_on else seeding.np_random(own)[0])
        for b in np.flatnonzero(chosen).tolist():
            episodes.reset(b, networks[b])
        return self._shown(self._info(chosen) if self.version >= 2 else {}, chosen)

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes, ledger = self._episodes, self._episodes.ledger
        if not episodes.networks.has_begun(0):
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        finished = episodes.finished()
        if self.autoreset_mode is AutoresetMode.DISABLED and (at := first(finished)):
            raise gymnasium.error.ResetNeeded(
                f"episode {at[0]} is over, and autoreset is disabled: reset it with the option reset_mask"
            )
        episodes.step(episodes.actions.checked(actions, self.num_envs))
        for b in finished.nonzero()[0].tolist():  # only next-step autoreset leaves any
            episodes.reset(b)
        if self._time_limit is not None:  # one that has just terminated was paid in full, and is not cut off
            ledger["truncated"] = (ledger["steps"] >= self._time_limit) & ~ledger["terminated"]
        rewards, terminated, truncated = (
            ledger["reward"].copy(),
            ledger["terminated"].copy(),
            ledger["truncated"].copy(),
        )
        reported = ~finished | (self.version >= 2)  # the older versions' resets have no info
        info = self._info(reported)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._reset_in_same_step(info, terminated | truncated)
        observation, info = self._shown(info, reported)
        return observation, rewards, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """One boolean row of allowed actions for each episode."""
        return self._episodes.game.masks()

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """For each episode, what a single environment's method of this `name` returns, or its attribute."""
        if name == "action_masks":  # once for the batch, and not once for each episode
            return tuple(self.action_masks())
        shared = {
            "observation_space": self.single_observation_space,
            "action_space": self.single_action_space,
        }
        shared |= {"spec": self.spec, "metadata": self.metadata}  # type: ignore[dict-item]
        found = (shared[name] if name in shared else getattr(episode, name) for episode in self._each_episode)
        return tuple(each(*arguments, **keywords) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each episode's attribute of this `name`, such as `network` or `assignment`."""
        return self.call(name)

    def render(self) -> Any:
        """A picture of each plan so far, if `render_mode` is "rgb_array"."""
        return self.call("render") if self.render_mode else None

    def close_extras(self, **keywords: Any) -> None:
        self._episodes.threads.close()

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

    def _info(self, reported: np.ndarray) -> dict[str, Any]:
        info, ledger = {}, self._episodes.ledger
        for key, field in _INFO.items():
            info[key], info["_" + key] = ledger[field].copy(), reported.copy()
        return info

    def _shown(self, info: dict[str, Any], reported: np.ndarray) -> tuple[Observation, dict[str, Any]]:
        masks = None
        if self.version >= 2:
            masks = info["action_mask"] = self._episodes.sampling_masks()
            info["_action_mask"] = reported.copy()
        return self._episodes.observer.observe(None, masks), info

    def _reset_in_same_step(self, info: dict[str, Any], over: np.ndarray) -> dict[str, Any]:
        episodes = self._episodes
        masks = episodes.sampling_masks() if self.version >= 2 and over.any() else None
        for b in over.nonzero()[0].tolist():
            last = {key: info[key][b] for key in _INFO} | ({} if masks is None else {"action_mask": masks[b]})
            final = {"final_obs": episodes.observer.observe(b, masks, copy=True), "final_info": last}
            info = self._add_info(info, final, b)
            episodes.reset(b)
        return info if masks is None else info | self._info(np.ones_like(over))

    def _chosen(self, reset_mask: Any) -> np.ndarray:
        if reset_mask is None:
            return np.ones(self.num_envs, bool)
        mask = np.asarray(as_array(reset_mask))
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise TpaError(
                f"reset_mask must be {self.num_envs} booleans, not {mask.dtype.name} of shape {mask.shape}"
            )
        if not self._episodes.networks.has_begun(0) and not mask.all():
            raise gymnasium.error.ResetNeeded("the first reset() must start every episode: omit reset_mask")
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if isinstance(seed, np.ndarray | np.integer):
            seed = seed.tolist()  # Python's integers, which Gymnasium wants, and which do not overflow
        if isinstance(seed, int):
            seed = [seed + b // self._episodes.options.repeats for b in range(self.num_envs)]
        return [None if each is None else whole("a seed", each, 0) for each in self._each("seeds", seed)]

    def _each(self, what: str, value: Any) -> list[Any]:
        values = list(value) if hasattr(value, "__len__") else [value] * self.num_envs
        if len(values) != self.num_envs:
            raise TpaError(f"{self.num_envs} environments need {self.num_envs} {what}, not {len(values)}")
        return values


classes(TpaVectorEnv, globals())
