"""A run's model, and its safetensors files: the best weights, and the checkpoint to resume from.

Reading them runs no code from the file. Torch is imported late, as most solves do without it.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

from agents.core.config import Config
from agents.core.folders import CHECKPOINT, WEIGHTS
from agents.core.layered import Layered
from agents.core.layers import Layers
from agents.core.migrations import current_row
from agents.core.shipped import run_folder
from tpa_env import TpaError
from tpa_env.extend import blaming, check_file, write

_MOST_BYTES = 2**30


class Stored(NamedTuple):
    """What a safetensors file holds."""

    arrays: dict[str, np.ndarray]
    metadata: dict[str, str]


def new_model(config: Config) -> Any:
    """The run's model with untrained weights on torch, which its seed fixes."""
    import torch

    kind = config.recipe.network_class()
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(config.seed)
        return kind(config)


def load_model(folder: Path, config: Config, trainable: bool = False) -> Any:
    """A run's best weights. Unless it is to be `trainable`, a `Layered` model gets them on NumPy."""
    kind = config.recipe.network_class()
    path = folder / WEIGHTS
    weights = read(path).arrays
    if trainable or not issubclass(kind, Layered):
        model = new_model(config)
        _restore(model.module, weights, path)
        return model
    layers = Layers()
    model = kind(config, layers)
    _check(weights, layers.shapes, path)
    layers.weights = {name: values.astype(np.float32) for name, values in weights.items()}
    return model


def starting_model(config: Config) -> Any:
    """A new run's weights. If it grows from another algorithm's run, the parts that it lacks are new."""
    if config.init is None:
        return new_model(config)
    folder = run_folder(config.init)
    parent = Config.load(folder)
    if parent.algorithm != config.recipe.grows_from:
        return load_model(folder, config, trainable=True)
    trained = load_model(folder, replace(parent, width=config.width, depth=config.depth), trainable=True)
    model = new_model(config)
    model.module.load_state_dict(trained.module.state_dict(), strict=False)
    return model


def save_weights(folder: Path, module: Any) -> None:
    _write(folder / WEIGHTS, module.state_dict())


def save_checkpoint(
    folder: Path, module: Any, optimizer: Any, curve: list[Any], baseline: np.ndarray
) -> None:
    """One file, so that weights, optimiser, curve and the baseline's scores always belong together."""
    tensors = {f"model/{name}": value for name, value in module.state_dict().items()}
    for index, state in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": value for name, value in state.items()}
    metadata = {"curve": json.dumps(curve), "baseline": json.dumps(baseline.tolist())}
    _write(folder / CHECKPOINT, tensors, metadata)


def load_checkpoint(folder: Path, module: Any, optimizer: Any) -> tuple[list[Any], np.ndarray | None]:
    """Restore the weights and the optimiser. Returns the curve, and from version 2 the baseline's scores."""
    import torch

    path = folder / CHECKPOINT
    arrays, metadata = read(path)
    weights = {}
    optimizer_state = optimizer.state_dict()
    with blaming(path, "a checkpoint"):
        for key, value in arrays.items():
            if key.startswith("model/"):
                weights[key.removeprefix("model/")] = value
            else:
                _, index, name = key.split("/")
                optimizer_state["state"].setdefault(int(index), {})[name] = torch.tensor(value)
        _restore(module, weights, path)
        optimizer.load_state_dict(optimizer_state)
        baseline = np.array(json.loads(metadata["baseline"]), float) if "baseline" in metadata else None
        curve = [current_row(row, baseline) for row in json.loads(metadata["curve"])]
        return curve, baseline


def read(path: Path) -> Stored:
    with blaming(path, "safetensors"):
        check_file(path, _MOST_BYTES)
        with safe_open(path, "np") as file:
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
            return Stored(arrays, file.metadata())


def _write(path: Path, tensors: Mapping[str, Any], metadata: dict[str, str] | None = None) -> None:
    arrays = {name: value.cpu().contiguous().numpy() for name, value in tensors.items()}
    write(path, save(arrays, metadata))


def _restore(module: Any, weights: Mapping[str, np.ndarray], path: Path) -> None:
    import torch

    _check(weights, {name: tensor.shape for name, tensor in module.state_dict().items()}, path)
    module.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def _check(weights: Mapping[str, np.ndarray], shapes: Mapping[str, Any], path: Path) -> None:
    """Refuse weights that are not finite, or not those of a network with these `shapes`."""
    for name in sorted(shapes.keys() | weights.keys()):
        if name not in shapes or name not in weights or tuple(shapes[name]) != weights[name].shape:
            raise TpaError(f"{path} does not match the network that config.json describes, first at {name}")
        if not np.isfinite(weights[name]).all():
            raise TpaError(f"{path} is damaged: {name} holds NaN or infinity")
