"""The live game for many agents. `parallel_env` explains it."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from tpa_env import limits
from tpa_env.envs.live.single import LiveEnv
from tpa_env.envs.observations import Observation, scaled_gains
from tpa_env.errors import TpaError, choice, flag, whole
from tpa_env.network.network import as_array


class LiveParallelEnv(ParallelEnv):
    metadata = {**LiveEnv.metadata, "name": "TPA-Live-v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, team: bool, nearest: int, options: dict[str, Any]) -> None:
        self._team, self._nearest = flag("team", team), whole("nearest", nearest, 1, limits.RRHS)
        self.live = live = LiveEnv(**options)
        """The single environment, which a live policy takes."""
        self.render_mode, budget = live.render_mode, live.rules.max_pilots
        self.possible_agents = [f"ue_{k}" for k in range(live.action_space.shape[0])]  # type: ignore[index]
        self.agents: list[str] = []
        size = 2 + budget + (1 + budget) * self._nearest
        self.action_spaces = {agent: spaces.Discrete(budget) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=spaces.Box(-1, 1, (size,), np.float32),
                action_mask=spaces.Box(0, 1, (budget,), np.int8),
            )
            for agent in self.possible_agents
        }
        flat: Any = spaces.flatten_space(live.observation_space)
        self.state_space = spaces.Box(flat.low.astype(np.float32), flat.high.astype(np.float32))

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, Any]]:
        own = {
            key: value for key, value in (options or {}).items() if key != "options"
        }  # PettingZoo's checker's
        info = self.live.reset(seed=seed, options=own)[1]
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> Any:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        _, reward, _, over, info = self.live.step(self._joint(actions))
        agents, self.agents = self.possible_agents, [] if over else self.agents
        rewards = [reward] * len(agents) if self._team else info["rates"].tolist()
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, over)
        return self._observations(), dict(zip(agents, rewards, strict=True)), *ends, self._infos(info)

    def state(self) -> np.ndarray:
        return np.concatenate(
            [values.ravel() for values in self.live.observation().values()], dtype=np.float32
        )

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
        live, budget = self.live, self.live.rules.max_pilots
        active, sent = live.active, live.pilots[:, None] == np.arange(budget)
        gains = np.zeros((len(active), 1 + budget, self._nearest))
        if (net := live.active_network) is not None:
            near = np.argsort(-net.beta, axis=1, kind="stable")[:, : self._nearest]
            heard = net.beta[:, near].transpose(1, 0, 2)  # at UE k's RRHs, UE j's gains: K x K x nearest
            own = np.eye(net.ues)[:, None]
            gains[active, :, : near.shape[1]] = (
                np.concatenate([own, (1 - own) * sent[active].T], axis=1) @ heard
            )
        snrs = scaled_gains(gains, (net or live.network).radio).reshape(len(active), -1)
        rows = np.column_stack([active, live.new, sent, snrs]).astype(np.float32)
        masks = (active[:, None] | (np.arange(budget) == 0)).astype(np.int8)
        return {
            a: {"observation": rows[k], "action_mask": masks[k]} for k, a in enumerate(self.possible_agents)
        }

    def _infos(self, info: dict[str, np.ndarray]) -> dict[str, dict[str, Any]]:
        columns = zip(
            self.possible_agents, *(info[key].tolist() for key in ("rates", "scored", "changed")), strict=True
        )
        return {agent: {"rate": r, "scored": s, "changed": c} for agent, r, s, c in columns}
