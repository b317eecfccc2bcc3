"""The single environments."""

from typing import Any

import gymnasium
import numpy as np

from tpa_env.envs.actions import Actions, LinkActions, OneChoice, PilotActions, UserActions
from tpa_env.envs.episodes import Episodes
from tpa_env.envs.manual import manual
from tpa_env.envs.observations import Observation
from tpa_env.errors import choice
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


def reset_options(options: dict[str, Any] | None, *known: str) -> list[Any]:
    """The value of each `known` option, or None."""
    for key in options or ():
        choice("reset option", key, known)
    return [(options or {}).get(key) for key in known]


class TpaEnv(gymnasium.Env):
    """Gymnasium's interface to a batch of one episode."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012
    actions: type[Actions]
    version: int

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        self.render_mode = render_mode and choice("render_mode", render_mode, self.metadata["render_modes"])
        self._episodes = Episodes(self.actions, self.version, 1, **options)
        actions = self._episodes.actions
        self.observation_space, self.action_space = self._episodes.observer.space(), actions.space()
        self._choices = actions.largest + 1 if isinstance(actions, OneChoice) else 0
        self._action = np.zeros((1, 1), np.int64)
        self._running, self.one_pilot = False, self._episodes.one_pilot

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._episodes.reset(0, self.np_random, *reset_options(options, "network"))
        self._running = True
        return self._episodes.observer.observe(0), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        episodes = self._episodes
        if isinstance(action, (int, np.integer)) and 0 <= action < self._choices:
            self._action[0, 0] = action  # the usual case, without NumPy's overhead
            episodes.step(self._action)
        else:
            episodes.step(episodes.actions.checked(action, 1))
        reward, terminated, truncated, invalid, refused, paid = episodes.ledger.item(0)[:6]
        self._running = not (terminated or truncated)
        info = {"invalid_action": invalid, "refused": refused, "score": paid}
        return episodes.observer.observe(0), reward, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed now. Closing the pilot always is."""
        return self._episodes.masks()[0]

    def render(self) -> Any:
        """The plan so far as height x width x 3 bytes, if `render_mode` is "rgb_array"."""
        return self._episodes.picture(0) if self.render_mode else None

    def score(self, plan: Assignment) -> float:
        """The return that `plan` would earn in this episode, on its network and its fading."""
        return self._episodes.score(0, plan)

    @property
    def assignment(self) -> Assignment:
        """The plan so far, with the open pilot."""
        return self._episodes.assignment(0)

    @property
    def network(self) -> Network:
        """This episode's network."""
        return self._episodes.network(0)

    @property
    def rules(self) -> Rules:
        """The rules that the masks enforce."""
        return self._episodes.rules

    @property
    def physics(self) -> Physics:
        """The physics of the rewards, and of the rates in the observation."""
        return self._episodes.physics

    @property
    def fading_seed(self) -> int:
        """The `seed` with which `rates` repeats this episode's fading."""
        return int(self._episodes.referee.fading_seeds[0])


GRAINS: dict[str, type[Actions]] = {"Link": LinkActions, "User": UserActions, "Pilot": PilotActions}


def classes(base: type[Any], namespace: dict[str, Any]) -> dict[str, Any]:
    """A subclass of `base` for each id, named as in `UserEnv` for version 0 and `UserEnvV1` for version 1."""
    made, kind = {}, base.__name__.removeprefix("Tpa")
    for grain, actions in GRAINS.items():
        for version in range(2):
            env_id, name = f"TPA-{grain}-v{version}", f"{grain}{kind}{f'V{version}' * (version > 0)}"
            members = {"actions": actions, "version": version, "__module__": base.__module__}
            members["__doc__"] = manual(grain, version, batch=base is not TpaEnv)
            namespace[name] = made[env_id] = type(name, (base,), members)
    return made


ENVS = classes(TpaEnv, globals())
