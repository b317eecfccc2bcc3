"""The single environments."""

import inspect
import struct
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import TimeLimit

from tpa_env.envs.actions import Actions, LinkActions, OneChoice, PilotActions, UserActions
from tpa_env.envs.episode import Episode
from tpa_env.envs.episodes import Episodes
from tpa_env.envs.games.base import LEDGER
from tpa_env.envs.manual import manual
from tpa_env.envs.observations import Observation
from tpa_env.envs.options import read_options
from tpa_env.errors import choice

_OUTCOME = struct.Struct("".join(LEDGER[field].char for field in range(6)))  # quicker than `item`


def reset_options(options: dict[str, Any] | None, *known: str) -> list[Any]:
    """The value of each `known` option, or None."""
    for key in options or ():
        if key != "minari_autoseed":  # Minari's collector passes its own option on
            choice("reset option", key, known)
    return [(options or {}).get(key) for key in known]


class TpaEnv(Episode, gymnasium.Env):
    """Gymnasium's interface to a batch of one episode."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012
    actions: type[Actions]
    version: int

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        episodes = Episodes(self.actions, 1, read_options(self.actions.grain, self.version, False, options))
        super().__init__(
            episodes, 0, render_mode and choice("render_mode", render_mode, self.metadata["render_modes"])
        )
        self.observation_space, self.action_space = episodes.observer.space, episodes.actions.space()
        self._choices = episodes.actions.largest + 1 if isinstance(episodes.actions, OneChoice) else 0
        self._action = np.zeros((1, 1), np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        episodes, (net,) = self._episodes, reset_options(options, "network")
        episodes.check_network(net)
        super().reset(seed=seed)
        if episodes.options.forecast and (limit := self._time_limit()):
            episodes.end_by(limit)
        episodes.networks.begin(0, self.np_random)
        episodes.reset(0, net)
        observation, *_, info = self._outcome()
        return observation, info if self.version >= 2 else {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        if episodes.ledger["terminated"][0]:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        if isinstance(action, (int, np.integer)) and 0 <= action < self._choices:
            self._action[0, 0] = action  # the usual case, without NumPy's overhead
            episodes.step(self._action)
        else:
            episodes.step(episodes.actions.checked(action, 1))
        return self._outcome()

    def _outcome(self) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episodes, masks = self._episodes, None
        reward, terminated, truncated, invalid, refused, paid = _OUTCOME.unpack_from(
            episodes.ledger.tobytes()
        )
        info = {"invalid_action": invalid, "refused": refused, "score": paid}
        if self.version >= 2:
            masks = episodes.sampling_masks()
            info["action_mask"] = masks[0]
        return episodes.observer.observe(0, masks), reward, terminated, truncated, info

    def _time_limit(self) -> int | None:
        """That of a `TimeLimit` through which `reset` is being called.

        A forecast pays in advance, and must be settled before such a wrapper cuts the episode off. Gymnasium
        does not tell an environment of its wrappers, so they are looked for among the callers.
        """
        frame, limits = inspect.currentframe(), []
        while frame is not None:
            caller = frame.f_locals.get("self") if frame.f_code is TimeLimit.reset.__code__ else None
            if caller is not None and caller.unwrapped is self:
                limits.append(caller._max_episode_steps)
            frame = frame.f_back
        return min(limits, default=None)


GRAINS: dict[str, type[Actions]] = {"Link": LinkActions, "User": UserActions, "Pilot": PilotActions}


def classes(base: type[Any], namespace: dict[str, Any]) -> dict[str, Any]:
    """A subclass of `base` for each id, named as in `UserEnv` for version 0 and `UserEnvV1` for version 1."""
    made, kind = {}, base.__name__.removeprefix("Tpa")
    for grain, actions in GRAINS.items():
        for version in range(3):
            env_id, name = f"TPA-{grain}-v{version}", f"{grain}{kind}{f'V{version}' * (version > 0)}"
            members = {"actions": actions, "version": version, "__module__": base.__module__}
            members["__doc__"] = manual(grain, version, batch=base is not TpaEnv)
            namespace[name] = made[env_id] = type(name, (base,), members)
    return made


ENVS = classes(TpaEnv, globals())
