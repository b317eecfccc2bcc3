"""Runs on the live network, as policies."""

from os import PathLike
from typing import Any, cast

import numpy as np

from agents.core.config import Config
from agents.core.extra import require_extra
from agents.core.history import recorded
from agents.core.shipped import SHIPPED
from agents.core.threads import one_thread
from tpa_env import TpaError
from tpa_env.extend import LiveEnv, user_path


def best_action(model: Any, env: LiveEnv) -> np.ndarray:
    """The K pilots that a model values most. It reads the observation, the price and the number of pilots."""
    import torch

    active = env.active
    action = np.zeros(len(active), np.int64)
    net = env.active_network
    if net is None:
        return action
    observation = env.observation() | {"active": active}
    needed = ["beta"] if net.correlation is None else ["beta", "correlation"]
    for key in needed:
        if key not in observation:
            raise TpaError(f"this agent needs {key!r} among the keys of the option observe")
    with torch.inference_mode(), one_thread():
        costs = model(model.inputs(observation), env.price)
        action[active] = model.choose(costs, env.pilots[None, active], env.price, env.rules.max_pilots)[0]
    return action


class LiveRun:
    """The agent in a live run's folder."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        folder = user_path(folder)
        self.config = Config.load(folder)
        if not self.config.live:
            raise TpaError(f"{folder} makes static plans; to run it live, write resolve(policy={folder})")
        self.trained_on = recorded(self.config)
        require_extra()
        from agents.core.weights import load_model  # which needs the extra

        self.model = load_model(folder, self.config)

    def __call__(self, env: LiveEnv) -> np.ndarray:
        return best_action(self.model, cast(LiveEnv, env.unwrapped))


class AgentLive(LiveRun):
    """The shipped agent for `fair_rate`. It learned by stepping `book` under uplink `p-mmse`."""

    def __init__(self) -> None:
        super().__init__(SHIPPED / "agent-live")
