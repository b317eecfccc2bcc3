"""From a name to a policy for the live network."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from tpa_env.errors import TpaError, choice
from tpa_env.policies import registry
from tpa_env.policies.registry import LIVE, registered
from tpa_env.policies.spec import is_folder, parse_spec
from tpa_env.user_code import Loader


def make_live_policy(name: Any, /, **options: Any) -> Callable[[Any], Any]:
    """A policy for `TPA-Live-v0`: a function from `env.unwrapped` to the K pilots.

    Args:
        name: `keep`, `hysteresis`, `resolve`, `agent-live`, a live run's folder, `package.module:name` or
            `file.py:name`. Options may follow in parentheses: `"hysteresis(db=3)"`. A function of the
            environment serves too, as does a class whose objects are such functions.
        options: The policy's own options.
    """
    return build_live(name, options)


def build_live(spec: Any, options: dict[str, Any], load: Loader | None = None) -> Callable[[Any], Any]:
    name, target, written = resolve_live(spec, load)
    options = written | options
    is_class = inspect.isclass(target)
    takes = list(inspect.signature(target).parameters) if inspect.isfunction(target) else []
    if hasattr(target, "solve") or takes[1:2] in (["rules"], ["mask"]):
        raise TpaError(f"{name} makes static plans; to run it live, write resolve(policy={name})")
    if not callable(target) or (is_class and "__call__" not in dir(target)):
        raise TpaError(f"{name} is not a live policy: it must be a function of the environment")
    registry.check_options(name, target, live_options(target), options)
    if is_class:
        return target(**options)
    return partial(target, **options) if options else target


def resolve_live(spec: Any, load: Loader | None = None) -> tuple[str, Any, dict[str, Any]]:
    """As `registry.resolve`."""
    if not isinstance(spec, str | os.PathLike):
        return registry.resolve(spec, load)
    name, options = parse_spec(os.fspath(spec))
    if name in registered(LIVE):
        return name, registered(LIVE)[name].load(), options
    if name not in registered() and is_folder(name):
        return name, registered("tpa_env.runs")["live"].load(), options | {"folder": name}
    check_name(name)
    return registry.resolve(spec, load)


def check_name(name: str) -> None:
    """Refuse a name that is no policy's, no folder's and no file's, without running anything."""
    if name.startswith("resolve("):
        raise TpaError("write the static policy's options beside it: resolve(policy=local-search, effort=0)")
    if not (
        name in registered() or is_folder(name) or any(mark in name for mark in (":", "/", os.sep, ".py"))
    ):
        choice("live policy", name, registered(LIVE))


def live_options(target: Callable[..., Any]) -> dict[str, Any]:
    """The options of a live policy's class or function, with their defaults."""
    parameters = list(inspect.signature(target).parameters.values())
    if not inspect.isclass(target):
        parameters = parameters[1:]  # the first is the environment
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
