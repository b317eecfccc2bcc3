"""The live game for many agents. `parallel_env` explains it."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from tpa_env import limits
from tpa_env.envs.keys import Observation, scaled_gains
from tpa_env.envs.live.single import LiveEnv
from tpa_env.envs.live.state import one_hot
from tpa_env.errors import TpaError, choice, flag, whole
from tpa_env.network.network import as_array


class LiveParallelEnv(ParallelEnv):
    metadata = {**LiveEnv.metadata, "name": "TPA-Live-v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, team: bool, nearest: int, options: dict[str, Any]) -> None:
        self._team = flag("team", team)
        self._nearest = whole("nearest", nearest, 1, limits.RRHS)
        self.live = LiveEnv(**options)
        """The single environment, which a live policy takes."""
        self.render_mode = self.live.render_mode
        self.possible_agents = [f"ue_{k}" for k in range(self.live.action_space.shape[0])]  # type: ignore[index]
        self.agents: list[str] = []

        budget = self.live.rules.max_pilots
        size = 2 + budget + (1 + budget) * self._nearest
        self.action_spaces = {agent: spaces.Discrete(budget) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=spaces.Box(-1, 1, (size,), np.float32),
                action_mask=spaces.Box(0, 1, (budget,), np.int8),
            )
            for agent in self.possible_agents
        }
        flat: Any = spaces.flatten_space(self.live.observation_space)
        self.state_space = spaces.Box(flat.low.astype(np.float32), flat.high.astype(np.float32))

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, Any]]:
        options = dict(options or {})
        options.pop("options", None)  # PettingZoo's checker passes a made-up option of this name
        _, info = self.live.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> Any:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        _, reward, _, over, info = self.live.step(self._joint(actions))
        if over:
            self.agents = []
        agents = self.possible_agents
        if self._team:
            rewards = dict.fromkeys(agents, reward)
        else:
            rewards = dict(zip(agents, info["rates"].tolist(), strict=True))
        terminated = dict.fromkeys(agents, False)
        truncated = dict.fromkeys(agents, over)
        return self._observations(), rewards, terminated, truncated, self._infos(info)

    def state(self) -> np.ndarray:
        parts = [values.ravel() for values in self.live.observation().values()]
        return np.concatenate(parts, dtype=np.float32)

    def render(self) -> Any:
        return self.live.render()

    def _joint(self, actions: Mapping[str, Any]) -> list[Any]:
        if not isinstance(actions, Mapping):
            raise TpaError(f"actions must be a dictionary by agent, not {type(actions).__name__}")
        for agent in actions:
            choice("agent", agent, self.action_spaces)
        joint = []
        for agent, active in zip(self.possible_agents, self.live.active, strict=True):
            action = np.asarray(as_array(actions.get(agent) if active else 0))
            if action.size != 1 or action.dtype.kind not in "iuf":
                raise TpaError(f"{agent} is active, so it needs a pilot's number, not {actions.get(agent)!r}")
            joint.append(action.item())
        return joint

    def _observations(self) -> dict[str, Observation]:
        live = self.live
        budget = live.rules.max_pilots
        sent = one_hot(live.pilots, budget)
        radio = (live.active_network or live.network).radio
        snrs = scaled_gains(self._local_gains(sent), radio).reshape(len(sent), -1)
        rows = np.column_stack([live.active, live.new, sent, snrs]).astype(np.float32)
        masks = np.zeros(sent.shape, np.int8)
        masks[live.active] = 1
        masks[:, 0] = 1
        return {
            agent: {"observation": rows[k], "action_mask": masks[k]}
            for k, agent in enumerate(self.possible_agents)
        }

    def _local_gains(self, sent: np.ndarray) -> np.ndarray:
        """K x (1 + T) x nearest. At a UE's strongest RRHs: its gain, and the others' sum on each pilot."""
        slots, budget = sent.shape
        gains = np.zeros((slots, 1 + budget, self._nearest))
        active = self.live.active
        net = self.live.active_network
        if net is None:
            return gains
        strongest = np.argsort(-net.beta, axis=1, kind="stable")[:, : self._nearest]
        heard = net.beta[:, strongest].transpose(1, 0, 2)  # at UE k's RRHs, UE j's gains: K x K x nearest
        itself = np.eye(net.ues)[:, None]  # K x 1 x K
        others = (1 - itself) * sent[active].T  # K x T x K
        gains[active, :, : strongest.shape[1]] = np.concatenate([itself, others], axis=1) @ heard
        return gains

    def _infos(self, info: dict[str, np.ndarray]) -> dict[str, dict[str, Any]]:
        rates = info["rates"].tolist()
        scored = info["scored"].tolist()
        changed = info["changed"].tolist()
        return {
            agent: {"rate": rates[k], "scored": scored[k], "changed": changed[k]}
            for k, agent in enumerate(self.possible_agents)
        }
