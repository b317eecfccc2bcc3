"""Wrappers for the RL libraries that look for the action mask under names of their own."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from tpa_env.errors import TpaError

__all__ = ["RllibObservation", "TianshouObservation"]


class _FlatBesideMask(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """An observation with two keys: the action mask, and everything else as one vector."""

    _flat_key: str
    _mask_key: str
    _mask_type: Any

    def __init__(self, env: gymnasium.Env) -> None:
        RecordConstructorArgs.__init__(self)
        name = type(self).__name__
        space = env.observation_space
        if not isinstance(env, gymnasium.Env):
            raise TpaError(f"{name} wraps a single environment: use make_vec(..., 'sync', wrappers=[{name}])")
        if not isinstance(env.action_space, spaces.Discrete):
            raise TpaError(f"{name} needs Discrete actions, as in TPA-User-v2, not {env.action_space}")
        if not isinstance(space, spaces.Dict) or "action_mask" not in space.spaces or len(space) < 2:
            raise TpaError(f"{name} needs a -v2 environment that observes 'action_mask' and another key")
        gymnasium.ObservationWrapper.__init__(self, env)
        self._others = spaces.Dict({key: box for key, box in space.items() if key != "action_mask"})
        bounds: Any = spaces.flatten_space(self._others)
        flat = spaces.Box(bounds.low.astype(np.float32), bounds.high.astype(np.float32))
        mask = spaces.Box(0, 1, space["action_mask"].shape, self._mask_type)
        self.observation_space = spaces.Dict({self._flat_key: flat, self._mask_key: mask})

    def observation(self, observation: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        flat = np.asarray(spaces.flatten(self._others, observation), np.float32)
        return {self._flat_key: flat, self._mask_key: observation["action_mask"].astype(self._mask_type)}


class TianshouObservation(_FlatBesideMask):
    """The observation as Tianshou's Q-learning policies take it.

    `mask` is the action mask, as booleans. `obs` joins the other keys, in alphabetical order, as float32.
    """

    _flat_key = "obs"
    _mask_key = "mask"
    _mask_type = np.bool_


class RllibObservation(_FlatBesideMask):
    """The observation as RLlib's `ActionMaskingTorchRLModule` takes it.

    `observations` joins all keys but `action_mask`, in alphabetical order. Both are float32.
    """

    _flat_key = "observations"
    _mask_key = "action_mask"
    _mask_type = np.float32
