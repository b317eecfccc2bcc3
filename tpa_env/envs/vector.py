"""The three native vector environments: one kernel call steps the whole batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tpa_env.envs import machine, spaces
from tpa_env.envs.episodes import Episodes, Observation
from tpa_env.envs.single import TpaEnv, frame, reset_network
from tpa_env.errors import TpaError, choice
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_ALL = slice(None)


class TpaVectorEnv(VectorEnv):
    """`num_envs` episodes. After `reset(seed=s)`, number i runs as a single one does after seed s + i.

    `autoreset_mode` is Gymnasium's next-step mode, or its same-step mode, which SB3 needs.
    """

    metadata = {**TpaEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    grain: int

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        mode = choice(
            "autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), ["NextStep", "SameStep"]
        )
        self.metadata = {**self.metadata, "autoreset_mode": AutoresetMode(mode)}
        self.render_mode = render_mode and choice("render_mode", render_mode, self.metadata["render_modes"])
        self._same_step = mode == "SameStep"
        self._episodes = Episodes(self.grain, num_envs, **options)
        self._rngs: dict[int, np.random.Generator] = {}
        self.num_envs = num_envs
        self.rules = self._episodes.rules
        self.single_observation_space = spaces.observation_space(self._episodes.shape, self.rules.max_pilots)
        self.single_action_space = spaces.action_space(self.grain, self._episodes.shape)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """The option `network` is one network for all, or one each. It holds for this episode only."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds, networks = self._each("seeds", seed), self._each("networks", reset_network(options))
        for b in range(self.num_envs):
            if seeds[b] is not None or b not in self._rngs:
                self._rngs[b] = seeding.np_random(seeds[b])[0]
            self._episodes.reset(b, self._rngs[b], networks[b])
        return self._episodes.observe(_ALL), {}

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if not self._rngs:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        episodes, ledger = self._episodes, self._episodes.ledger
        finished_before = np.flatnonzero(ledger["terminated"] | ledger["truncated"])
        episodes.step(episodes.checked(actions))
        for b in finished_before.tolist():
            episodes.reset(b, self._rngs[b])
        rewards, terminated, truncated = (ledger[key].copy() for key in ("reward", "terminated", "truncated"))
        info: dict[str, Any] = {}
        for key, field in (("invalid_action", "invalid"), ("refused", "refused"), ("score", "paid")):
            info[key], info[f"_{key}"] = ledger[field].copy(), ledger["steps"] > 0
        if self._same_step:
            for b in np.flatnonzero(terminated | truncated).tolist():
                last = {key: info[key][b] for key in ("invalid_action", "refused", "score")}
                info = self._add_info(info, {"final_obs": episodes.observe(b), "final_info": last}, b)
                episodes.reset(b, self._rngs[b])
        return episodes.observe(_ALL), rewards, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """One row of allowed actions for each episode."""
        return self._episodes.masks()

    def render(self) -> Any:
        return tuple(frame(self._episodes, b) for b in range(self.num_envs)) if self.render_mode else None

    @property
    def assignments(self) -> list[Assignment]:
        return [self._episodes.assignment(b) for b in range(self.num_envs)]

    @property
    def networks(self) -> list[Network]:
        return [self._episodes.network(b) for b in range(self.num_envs)]

    def _each(self, what: str, value: Any) -> list[Any]:
        values = list(value) if hasattr(value, "__len__") else [value] * self.num_envs
        if len(values) != self.num_envs:
            raise TpaError(f"{self.num_envs} environments need {self.num_envs} {what}, not {len(values)}")
        return values


class LinkVectorEnv(TpaVectorEnv):
    grain = machine.LINK


class UserVectorEnv(TpaVectorEnv):
    grain = machine.USER


class PilotVectorEnv(TpaVectorEnv):
    grain = machine.PILOT
