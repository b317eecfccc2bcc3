"""The single environments, with a class for each id. Stored specs name these classes, so they stay here."""

import struct
from dataclasses import replace
from typing import Any, Self

import gymnasium
import numpy as np

from tpa_env.envs.actions import Actions, LinkActions, OneChoice, PilotActions, UserActions
from tpa_env.envs.arguments import METADATA, read_render_mode, read_reset_options
from tpa_env.envs.batch import EpisodeBatch
from tpa_env.envs.games.base import OUTCOME_FIELDS, PROGRESS
from tpa_env.envs.keys import Observation
from tpa_env.envs.manual import manual
from tpa_env.envs.options import Options, read_options
from tpa_env.envs.time_limit import enclosing_time_limit
from tpa_env.envs.view import EpisodeView

# Unpacking a record's bytes is quicker than reading its fields one by one.
_OUTCOME = struct.Struct("".join(PROGRESS[field].char for field in OUTCOME_FIELDS))


class TpaEnv(EpisodeView, gymnasium.Env):
    """Gymnasium's interface to a batch of one episode."""

    metadata = METADATA
    actions: type[Actions]
    version: int

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        self._build(read_options(self.actions, self.version, options, batch=False), render_mode)

    @classmethod
    def without_reward(cls, render_mode: str | None = None, **options: Any) -> Self:
        """The game alone, for a caller who wants only the plan. Nothing is scored, and each step pays 0."""
        checked = read_options(cls.actions, cls.version, options, batch=False)
        env = cls.__new__(cls)
        env._build(replace(checked, reward=None, dense=False, forecast=False), render_mode)
        return env

    def _build(self, options: Options, render_mode: str | None) -> None:
        batch = EpisodeBatch(1, options)
        super().__init__(batch, 0, read_render_mode(render_mode))
        self.metadata = dict(self.metadata)
        self._mask_in_info = options.version.mask_in_info
        # An action that is a plain number in range goes straight into this array, without NumPy's overhead.
        self._plain_action = np.zeros((1, 1), np.int64)
        self._plain_choices = batch.actions.largest + 1 if isinstance(batch.actions, OneChoice) else 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        batch = self._batch
        net = read_reset_options(options, "network")["network"]
        batch.check_network(net)
        super().reset(seed=seed)
        if batch.options.forecast:
            batch.game.end_by(enclosing_time_limit(self))
        batch.networks.begin(0, self.np_random)
        batch.reset(0, net)
        observation, *_, info = self._outcome()
        return observation, info if self._mask_in_info else {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        if batch.progress["terminated"][0]:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        if isinstance(action, (int, np.integer)) and 0 <= action < self._plain_choices:
            self._plain_action[0, 0] = action
            batch.step(self._plain_action)
        else:
            batch.step(batch.actions.checked(action, 1))
        return self._outcome()

    def _outcome(self) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """What `step` returns, from the state that the last action left."""
        batch = self._batch
        reward, terminated, truncated, invalid, refused, paid = _OUTCOME.unpack_from(batch.progress.tobytes())
        info = {"invalid_action": invalid, "refused": refused, "score": paid}
        masks = None
        if self._mask_in_info:
            masks = batch.sampling_masks()
            info["action_mask"] = masks[0]
        return batch.observer.observe(0, masks), reward, terminated, truncated, info


class UserEnvV2(TpaEnv):
    actions = UserActions
    version = 2
    __doc__ = manual(actions, version)


class LinkEnvV2(TpaEnv):
    actions = LinkActions
    version = 2
    __doc__ = manual(actions, version)


class PilotEnvV2(TpaEnv):
    actions = PilotActions
    version = 2
    __doc__ = manual(actions, version)


class UserEnvV1(TpaEnv):
    actions = UserActions
    version = 1
    __doc__ = manual(actions, version)


class LinkEnvV1(TpaEnv):
    actions = LinkActions
    version = 1
    __doc__ = manual(actions, version)


class PilotEnvV1(TpaEnv):
    actions = PilotActions
    version = 1
    __doc__ = manual(actions, version)


class UserEnv(TpaEnv):
    actions = UserActions
    version = 0
    __doc__ = manual(actions, version)


class LinkEnv(TpaEnv):
    actions = LinkActions
    version = 0
    __doc__ = manual(actions, version)


class PilotEnv(TpaEnv):
    actions = PilotActions
    version = 0
    __doc__ = manual(actions, version)


ENVS: dict[str, type[TpaEnv]] = {
    "TPA-Link-v0": LinkEnv,
    "TPA-Link-v1": LinkEnvV1,
    "TPA-Link-v2": LinkEnvV2,
    "TPA-User-v0": UserEnv,
    "TPA-User-v1": UserEnvV1,
    "TPA-User-v2": UserEnvV2,
    "TPA-Pilot-v0": PilotEnv,
    "TPA-Pilot-v1": PilotEnvV1,
    "TPA-Pilot-v2": PilotEnvV2,
}
