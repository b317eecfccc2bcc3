"""The native vector environments: one kernel call steps the whole batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tpa_env.envs.actions import Actions
from tpa_env.envs.episodes import Episodes
from tpa_env.envs.observations import Observation
from tpa_env.envs.single import TpaEnv, classes, reset_options
from tpa_env.errors import TpaError, choice, first, whole
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_ALL = slice(None)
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
        self._episodes = episodes = Episodes(self.actions, self.version, num_envs, **options)
        self._rngs: dict[int, np.random.Generator] = {}
        self.num_envs, self.rules, self.physics = num_envs, episodes.rules, episodes.physics
        self.single_observation_space = episodes.observer.space()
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
        network, mask = reset_options(options, "network", "reset_mask")
        chosen, networks, seeds = self._chosen(mask), self._each("networks", network), self._seeds(seed)
        for b in chosen:  # all of them before any episode is lost
            self._episodes.check_network(networks[b])
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        for b in chosen:
            if seeds[b] is not None or b not in self._rngs:
                self._rngs[b] = seeding.np_random(seeds[b])[0]
            self._episodes.reset(b, self._rngs[b], networks[b])
        return self._episodes.observer.observe(_ALL), {}

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if not self._rngs:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        episodes, ledger = self._episodes, self._episodes.ledger
        finished_before = episodes.finished()
        if self.autoreset_mode is AutoresetMode.DISABLED and (at := first(finished_before)):
            raise gymnasium.error.ResetNeeded(
                f"episode {at[0]} is over, and autoreset is disabled: reset it with the option reset_mask"
            )
        episodes.step(episodes.actions.checked(actions, self.num_envs))
        for b in np.flatnonzero(finished_before).tolist():  # only next-step autoreset leaves any
            episodes.reset(b, self._rngs[b])
        if self._time_limit is not None:
            ledger["truncated"] |= ledger["steps"] >= self._time_limit
        rewards, terminated, truncated = (ledger[key].copy() for key in ("reward", "terminated", "truncated"))
        info: dict[str, Any] = {}
        for key, field in _INFO.items():
            info[key], info[f"_{key}"] = ledger[field].copy(), ~finished_before
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            for b in np.flatnonzero(terminated | truncated).tolist():
                last = {key: info[key][b] for key in _INFO}
                info = self._add_info(
                    info, {"final_obs": episodes.observer.observe(b), "final_info": last}, b
                )
                episodes.reset(b, self._rngs[b])
        return episodes.observer.observe(_ALL), rewards, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """One row of allowed actions for each episode."""
        return self._episodes.masks()

    def render(self) -> Any:
        """A picture of each plan so far, if `render_mode` is "rgb_array"."""
        return tuple(map(self._episodes.picture, range(self.num_envs))) if self.render_mode else None

    @property
    def assignments(self) -> list[Assignment]:
        """Each episode's plan so far."""
        return [self._episodes.assignment(b) for b in range(self.num_envs)]

    @property
    def networks(self) -> list[Network]:
        """Each episode's network."""
        return [self._episodes.network(b) for b in range(self.num_envs)]

    @property
    def fading_seeds(self) -> list[int]:
        """For each episode, the `seed` with which `rates` repeats its fading."""
        return self._episodes.referee.fading_seeds.tolist()

    def _chosen(self, reset_mask: Any) -> list[int]:
        if reset_mask is None:
            return list(range(self.num_envs))
        mask = np.asarray(reset_mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise TpaError(
                f"reset_mask must be {self.num_envs} booleans, not {mask.dtype.name} of shape {mask.shape}"
            )
        if not self._rngs and not mask.all():
            raise gymnasium.error.ResetNeeded("the first reset() must start every episode: omit reset_mask")
        return np.flatnonzero(mask).tolist()

    def _seeds(self, seed: Any) -> list[int | None]:
        if isinstance(seed, np.ndarray | np.integer):
            seed = seed.tolist()  # Python's integers, which Gymnasium wants, and which do not overflow
        seeds = self._each("seeds", range(seed, seed + self.num_envs) if isinstance(seed, int) else seed)
        return [None if each is None else whole("a seed", each, 0) for each in seeds]

    def _each(self, what: str, value: Any) -> list[Any]:
        values = list(value) if hasattr(value, "__len__") else [value] * self.num_envs
        if len(values) != self.num_envs:
            raise TpaError(f"{self.num_envs} environments need {self.num_envs} {what}, not {len(values)}")
        return values


classes(TpaVectorEnv, globals())
