"""From a name to a policy."""

import inspect
import os
from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from tpa_env import user_code
from tpa_env.errors import MissingFile, TpaError, choice
from tpa_env.physics.settings import Physics, physics_from
from tpa_env.plan.rules import Rules
from tpa_env.policies import aims
from tpa_env.policies.adapters import FunctionPolicy
from tpa_env.policies.spec import is_folder, parse_spec
from tpa_env.tasks import tracks
from tpa_env.tasks.task import ImpliedTask, Task
from tpa_env.user_code import Loader

LIVE = "tpa_env.live_policies"


@cache
def registered(group: str = "tpa_env.policies") -> dict[str, EntryPoint]:
    """The installed entry points of a group, by name."""
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda point: point.name)}


@cache
def built_in() -> dict[str, EntryPoint]:
    """The registered policies that come with tpa-env, and not with a plug-in."""
    points = registered() | registered(LIVE)
    return {name: point for name, point in points.items() if point.dist and point.dist.name == "tpa-env"}


def is_registered(name: str) -> bool:
    """Whether a static or a live policy has this name."""
    return name in registered() or name in registered(LIVE)


def make_policy(
    name: Any, /, *, task: Task | str | None = None, physics: Physics | None = None, **options: Any
) -> Any:
    """A policy: an object with `solve(net, rules, seed=0)`.

    Args:
        name: A name that `tpa policies` lists, a trained run's folder, `package.module:name` or
            `file.py:name`. Options may follow in parentheses: `"smwim(solver=milp)"`. A function, a class
            or a ready policy serves too.
        task: What its plans are for. The policy gets the task's `objective`, its `physics`, and that
            physics' `power` and `method`, wherever it has a parameter of that name that you do not set.
            A parameter is left alone if its default or its annotation shows another meaning, as in
            `power=2.0`.
        physics: In place of a task, only what the plans will be scored under.
        options: The policy's own options.
    """
    if task is not None:
        chosen = tracks.task(task)
        chosen.open_options({"physics": physics})
        return build(name, options, chosen)
    if physics is None:
        return build(name, options, None)
    repeated = {key: options[key] for key in ("method", "power") if aims.is_choice(key, options.get(key))}
    physics_from(physics, **repeated)
    return build(name, options, ImpliedTask(physics=physics, rules=Rules(max_pilots=1)))


def resolve(spec: Any, load: Loader | None = None) -> tuple[str, Any, dict[str, Any]]:
    """A policy's name, its function, class or object, and the options that `spec` gives it."""
    if not isinstance(spec, str | os.PathLike):
        return getattr(spec, "__name__", type(spec).__name__), spec, {}
    name, options = parse_spec(os.fspath(spec))
    if name in registered():
        return name, registered()[name].load(), options
    if is_folder(name):
        return name, registered("tpa_env.runs")["folder"].load(), options | {"folder": name}
    return name, _find(name, load), options


def build(spec: Any, options: dict[str, Any], task: Task | None, load: Loader | None = None) -> Any:
    """`make_policy` for a sweep, where a policy's own `power` overrides that of the task's physics.

    `load` imports the file or the module that `spec` names.
    """
    name, target, written = resolve(spec, load)
    options = written | options
    if not inspect.isclass(target) and hasattr(target, "solve"):
        if options:
            raise TpaError(f"{name} is a ready policy, so it takes no options")
        return target
    if not callable(target) or (inspect.isclass(target) and not hasattr(target, "solve")):
        raise TpaError(f"{name} is not a policy: it must be a function, or a class with a solve method")
    known = option_defaults(target)
    if task is not None:
        options = aims.offered(target, known, options, task) | options
    check_options(name, target, known, options)
    return target(**options) if inspect.isclass(target) else FunctionPolicy(target, options, task)


def check_options(name: str, target: Any, known: dict[str, Any], options: dict[str, Any]) -> None:
    """Refuse an option that a policy does not have, and the lack of one that has no default."""
    if not any(p.kind is p.VAR_KEYWORD for p in inspect.signature(target).parameters.values()):
        for key in options:
            choice(f"option of {name}", key, known)
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in options:
            raise TpaError(f"{name} needs the option {key}: write {name}({key}=...)")


def option_defaults(target: Callable[..., Any]) -> dict[str, Any]:
    """The options of a policy's class or function."""
    parameters = list(inspect.signature(target).parameters.values())
    if not inspect.isclass(target):
        parameters = [p for p in parameters[2:] if p.name != "seed"]
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _find(name: str, load: Loader | None) -> Any:
    if name.endswith(".py"):
        raise TpaError(f"name the function or class too: {name}:my_policy")
    if not user_code.names_code(name):
        if "/" in name or os.sep in name:
            raise MissingFile(f"no such run folder: {name}")
        if name in registered(LIVE):
            raise TpaError(f"{name} is a policy for the live network: use tpa live, or make_live_policy")
        choice("policy", name, registered())
    return user_code.find(name, load)
