"""The public surface, as plain data. `python -m tests.surface` prints it, for a release to store."""

import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points

import gymnasium
import typer

from tpa_env.cli import build_app

MODULES = ("tpa_env", "tpa_env.extend", "tpa_env.wrappers", "baselines", "agents")


def parameters(value):
    """The names of a function's or a class's parameters, in order."""
    try:
        return list(inspect.signature(getattr(value, "py_func", value)).parameters)
    except (TypeError, ValueError):
        return []


def members(path, kind):
    """The public methods and properties that our own code gives a class."""
    ours = [base for base in kind.__mro__ if base.__module__.split(".")[0] in MODULES]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return {f"{path}.{name}": parameters(getattr(kind, name)) for name in sorted(names)}


def names():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            is_ours = getattr(value, "__module__", "").split(".")[0] in MODULES
            found[f"{module.__name__}.{name}"] = parameters(value) if is_ours else []
            if inspect.isclass(value):
                found |= members(f"{module.__name__}.{name}", value)
    return found


def flags():
    commands = typer.main.get_command(build_app()).commands
    return {name: [text for each in commands[name].params for text in each.opts] for name in commands}


def policies():
    points = [*entry_points(group="tpa_env.policies"), *entry_points(group="tpa_env.live_policies")]
    return {point.name: parameters(point.load()) for point in points}


def environments():
    """Gymnasium's specs, and so users' data sets, hold these paths."""
    ours = [spec for spec in gymnasium.registry.values() if spec.id.startswith("TPA-")]
    return {spec.id: [spec.entry_point, spec.vector_entry_point] for spec in ours}


if __name__ == "__main__":
    print(json.dumps({part.__name__: part() for part in (names, flags, policies, environments)}))
