"""From a name to a policy."""

import hashlib
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from tpa_env.errors import MissingFile, TpaError, choice, one_line
from tpa_env.physics.settings import METHODS, POWER_RULES, Physics, physics_from
from tpa_env.policies.adapters import FunctionPolicy
from tpa_env.policies.spec import is_folder, parse_spec

Loader = Callable[[str], ModuleType]
LIVE = "tpa_env.live_policies"
_RULE_NAMES = {"method": METHODS, "power": POWER_RULES}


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


def make_policy(name: Any, /, *, physics: Physics | None = None, **options: Any) -> Any:
    """A policy: an object with `solve(net, rules, seed=0)`.

    Args:
        name: A name that `tpa policies` lists, a trained run's folder, `package.module:name` or
            `file.py:name`. Options may follow in parentheses: `"smwim(solver=milp)"`. A function, a class
            or a ready policy serves too.
        physics: What the plans will be scored under. It goes to any policy that has a parameter `physics`,
            and its power rule to one that has `power`. A parameter of either name is left alone if its
            default or its annotation shows another meaning, as in `power=2.0`.
        options: The policy's own options.
    """
    if physics is not None:
        repeated = {key: options[key] for key in _RULE_NAMES if _is_rule(key, options.get(key))}
        physics_from(physics, **repeated)
    return build(name, options, physics)


def resolve(spec: Any, load: Loader | None = None) -> tuple[str, Any, dict[str, Any]]:
    """A policy's name, its function, class or object, and the options that `spec` gives it."""
    if not isinstance(spec, str | os.PathLike):
        return getattr(spec, "__name__", type(spec).__name__), spec, {}
    name, options = parse_spec(os.fspath(spec))
    if name in registered():
        return name, registered()[name].load(), options
    if is_folder(name):
        return name, registered("tpa_env.runs")["folder"].load(), options | {"folder": name}
    return name, _find(name, load or _import), options


def build(spec: Any, options: dict[str, Any], physics: Physics | None, load: Loader | None = None) -> Any:
    """`make_policy` for a sweep, where a policy's own `power` overrides that of the `physics` on offer.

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
    if physics is not None:
        if "physics" in known and _is_rule("power", options.get("power")):
            physics = replace(physics, power=options["power"])
        offered = {"physics": physics, "power": physics.power_rule}
        options = {
            **{key: value for key, value in offered.items() if key in known and _accepts(target, key)},
            **options,
        }
    check_options(name, target, known, options)
    return target(**options) if inspect.isclass(target) else FunctionPolicy(target, options, physics)


def check_options(name: str, target: Any, known: dict[str, Any], options: dict[str, Any]) -> None:
    """Refuse an option that a policy does not have, and the lack of one that has no default."""
    if not any(p.kind is p.VAR_KEYWORD for p in inspect.signature(target).parameters.values()):
        for key in options:
            choice(f"option of {name}", key, known)
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in options:
            raise TpaError(f"{name} needs the option {key}: write {name}({key}=...)")


def _is_rule(key: str, value: Any) -> bool:
    return isinstance(value, str) and value in _RULE_NAMES.get(key, ())


def _accepts(target: Callable[..., Any], key: str) -> bool:
    """Whether the parameter `physics` or `power` asks for the sweep's, and has no meaning of its own."""
    parameter = inspect.signature(target).parameters[key]
    if isinstance(target, partial) and key in target.keywords:
        return False
    if parameter.default is None or parameter.default is parameter.empty:
        return not re.search(r"\b(float|int|bool|ndarray)\b", str(parameter.annotation))
    return isinstance(parameter.default, Physics) or _is_rule(key, parameter.default)


def option_defaults(target: Callable[..., Any]) -> dict[str, Any]:
    """The options of a policy's class or function."""
    parameters = list(inspect.signature(target).parameters.values())
    if not inspect.isclass(target):
        parameters = [p for p in parameters[2:] if p.name != "seed"]
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def allow_imports_from(folder: Path) -> None:
    """As `python file.py` and `python -m` would, let a policy import its neighbours."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _find(name: str, load: Loader) -> Any:
    home, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise TpaError(f"name the function or class too: {name}:my_policy")
    if not home or not attribute.isidentifier():
        if "/" in name or os.sep in name:
            raise MissingFile(f"no such run folder: {name}")
        if name in registered(LIVE):
            raise TpaError(f"{name} is a policy for the live network: use tpa live, or make_live_policy")
        choice("policy", name, registered())
    try:
        module = load(home)
    except MissingFile:
        raise
    except (Exception, SystemExit) as error:
        raise TpaError(f"cannot import {home}: {one_line(error)}") from error
    return getattr(module, choice(f"name in {home}", attribute, [n for n in vars(module) if n[:2] != "__"]))


def _import(home: str) -> ModuleType:
    if not home.endswith(".py"):
        allow_imports_from(Path.cwd())
        return importlib.import_module(home)
    path = Path(home).resolve()
    if not path.is_file():
        raise MissingFile(f"no such file: {home}")
    allow_imports_from(path.parent)
    return _run_file(path, path.read_bytes())


@cache
def _run_file(path: Path, source: bytes) -> Any:
    """Import a policy's file once for each content."""
    name = f"tpa_policy_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(module))  # not the loader, whose bytecode cache can be stale
    return module
