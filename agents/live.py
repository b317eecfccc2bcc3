"""Runs on the live network, as policies."""

import json
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np

from agents.extra import require_extra
from agents.runs.config import SHIPPED
from agents.threads import one_thread
from tpa_env import TpaError, __version__
from tpa_env.extend import (
    LiveEnv,
    TrainedOn,
    blaming,
    choice,
    from_table,
    number,
    read_versioned,
    user_path,
    whole,
    write,
)

FORMAT, VERSION = "tpa-live-run", 1
NETWORKS = {"pairs": "agents.networks.live_pairs:LivePairs"}
LEARNERS = {"pair-q": "agents.learners.pair_q:PairQ"}


@dataclass(frozen=True)
class LiveConfig:
    """All that defines a run on the live network. Its folder keeps it as config.json.

    Args:
        environment: The options of `TPA-Live-v0`, but for the price and the split.
        highest_price: Each training trace has a price up to this.
        evaluations, validation_traces: How often it is validated, and on how many traces at each price.
    """

    environment: dict[str, Any] = field(
        default_factory=lambda: {"scenario": "book", "direction": "uplink", "processing": "p-mmse"}
    )
    steps: int = 30_000
    network: str = "pairs"
    learner: str = "pair-q"
    width: int = 32
    learning_rate: float = 3e-3
    highest_price: float = 0.4
    seed: int = 0
    evaluations: int = 6
    validation_traces: int = 12

    def __post_init__(self) -> None:
        if not isinstance(self.environment, dict) or {"price", "split"} & self.environment.keys():
            raise TpaError("environment must be a table of options, without price and split")
        try:
            self.__dict__["environment"] = json.loads(json.dumps(self.environment))  # as it will be read back
        except TypeError as error:
            raise TpaError(f"a run keeps its environment's options as JSON: {error}") from None
        choice("reward of a live run:", self.environment.get("reward", "fair_rate"), ["fair_rate"])
        choice("network", self.network, NETWORKS)
        choice("learner", self.learner, LEARNERS)
        whole("steps", self.steps, 1, 10**12)
        whole("width", self.width, 2, 512)
        number("learning_rate", self.learning_rate, 1e-9, 1)
        number("highest_price", self.highest_price, 0, 0.99)
        whole("seed", self.seed, 0, 2**32 - 1)
        whole("evaluations", self.evaluations, 1, 10_000)
        whole("validation_traces", self.validation_traces, 1, 10_000)

    def new_model(self) -> Any:
        """Untrained weights, fixed by the seed."""
        require_extra()
        from agents.runs.weights import seeded  # which needs the extra

        return seeded(resolve_name(NETWORKS[self.network]), self)

    def save(self, folder: Path) -> None:
        content = {"format": FORMAT, "version": VERSION, "tpa_env": __version__, "config": asdict(self)}
        write(folder / "config.json", json.dumps(content, indent=2) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "LiveConfig":
        path = folder / "config.json"
        if not path.exists():
            raise TpaError(f"{folder} is not a trained run: it has no config.json")
        with blaming(path, "a live run's configuration"):
            return from_table(cls, "config", read_versioned(path, FORMAT, VERSION)["config"])


def best_action(model: Any, env: LiveEnv) -> np.ndarray:
    """The K pilots that a model values most. It reads the observation, the price and the number of pilots."""
    import torch

    observation, active, net = env.observation() | {"active": env.active}, env.active, env.active_network
    action = np.zeros(len(active), np.int64)
    if net is None:
        return action
    for key in ["beta"] + ["correlation"] * (net.correlation is not None):
        if key not in observation:
            raise TpaError(f"this agent needs {key!r} among the keys of the option observe")
    with torch.inference_mode(), one_thread():
        costs = model(model.inputs(observation), env.price)
        action[active] = model.choose(costs, env.pilots[None, active], env.price, env.rules.max_pilots)[0]
    return action


class LiveRun:
    """The agent in a live run's folder."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.config = LiveConfig.load(folder := user_path(folder))
        self.model, options = self.config.new_model(), self.config.environment
        kept_apart = "gains" not in options or "holdout" in options
        self.trained_on = TrainedOn(unrecorded=[] if kept_apart else [str(options["gains"])])
        from agents.runs.weights import load_weights  # which needs the extra

        load_weights(folder, self.model)

    def __call__(self, env: LiveEnv) -> np.ndarray:
        return best_action(self.model, cast(LiveEnv, env.unwrapped))


class AgentLive(LiveRun):
    """The shipped agent for `fair_rate`. It learned by stepping `book` under uplink `p-mmse`."""

    def __init__(self) -> None:
        super().__init__(SHIPPED / "agent-live")
