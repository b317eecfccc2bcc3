"""The safetensors files in a run's folder: the best weights, and the checkpoint to resume from."""

import json
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from safetensors.torch import save

from agents.config import Config
from agents.planner.model import Planner
from agents.ppo.network import ActorCritic
from tpa_env import TpaError, limits
from tpa_env.files import atomic
from tpa_env.files.text import blaming, check_file

WEIGHTS, CHECKPOINT = "weights.safetensors", "checkpoint.safetensors"
Model = Planner | ActorCritic


def new_model(config: Config) -> Model:
    """Untrained weights, fixed by the run's seed."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(config.seed)
        if config.algorithm == "ppo":
            return ActorCritic(config.env, config.width, config.depth)
        return Planner(config.width, config.depth)


def load_model(folder: Path, config: Config) -> Model:
    model = new_model(config)
    _restore(model, _read(folder / WEIGHTS)[0], folder / WEIGHTS)
    return model


def save_weights(folder: Path, model: Model) -> None:
    atomic.write(folder / WEIGHTS, save(model.state_dict()))


def save_checkpoint(folder: Path, model: Model, optimizer: torch.optim.Optimizer, curve: list[Any]) -> None:
    """One file, so that weights, optimiser and curve always belong together."""
    tensors = {f"model/{name}": value for name, value in model.state_dict().items()}
    for index, state in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": value for name, value in state.items()}
    atomic.write(folder / CHECKPOINT, save(tensors, {"curve": json.dumps(curve)}))


def load_checkpoint(folder: Path, model: Model, optimizer: torch.optim.Optimizer) -> list[Any]:
    """Restore the model and the optimiser, and return the learning curve so far."""
    path = folder / CHECKPOINT
    tensors, metadata = _read(path)
    weights, state = {}, optimizer.state_dict()
    with blaming(path, "a checkpoint"):
        for key, value in tensors.items():
            kind, *index, name = key.split("/")
            if kind == "model":
                weights[name] = value
            else:
                state["state"].setdefault(int(index[0]), {})[name] = value
        _restore(model, weights, path)
        optimizer.load_state_dict(state)
        return list(json.loads(metadata["curve"]))


def _read(path: Path) -> tuple[dict[str, torch.Tensor], dict[str, str]]:
    with blaming(path, "safetensors"):
        check_file(path, limits.FILE_BYTES)
        with safe_open(path, "pt") as file:
            return {key: file.get_tensor(key) for key in file.keys()}, file.metadata()  # noqa: SIM118


def _restore(model: Model, weights: dict[str, torch.Tensor], path: Path) -> None:
    wanted = model.state_dict()
    for name in sorted(wanted.keys() | weights.keys()):
        if name not in wanted or name not in weights or wanted[name].shape != weights[name].shape:
            raise TpaError(f"{path} does not match the network that config.json describes, first at {name}")
        if not weights[name].isfinite().all():
            raise TpaError(f"{path} is damaged: {name} holds NaN or infinity")
    model.load_state_dict(weights)
