"""Digests of what decides a policy's results: tpa-env's own source, weights, and a user's source files."""

import hashlib
import inspect
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env import _imported_at
from tpa_env.policies.registry import built_in
from tpa_env.policies.sources import home_of

_PLAIN = (type(None), int, float, complex, str, bytes, Path, range, np.generic)


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str | None:
    """None if there is no such file."""
    try:
        status = path.stat()
        return _hash(path.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _hash(path: Path, *stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def own_packages() -> dict[str, Path]:
    """The folders of `tpa_env` and of the packages that hold the built-in policies."""
    names = sorted({"tpa_env", *(point.module.partition(".")[0] for point in built_in().values())})
    return {name: home / name for name in names if (home := home_of(name))}


def source_digest() -> str | None:
    """Of every module of tpa-env. None after an edit under this process, which may still run the old code."""
    paths = [path for folder in own_packages().values() for path in sorted(folder.rglob("[!.]*.py"))]
    if any(_imported_at < path.stat().st_mtime <= time.time() for path in paths):
        return None
    return digest_of(*map(file_digest, paths))


@cache
def shipped_files() -> list[Path]:
    """The weights and the configurations of the shipped agents."""
    runs = (path.parent for folder in own_packages().values() for path in sorted(folder.rglob("weights.*")))
    return [path for run in runs for path in run_files(run)]


def run_files(folder: Path) -> list[Path]:
    return [folder / "config.json", *sorted(folder.glob("weights.*"))]


def source_and_options(target: Any) -> Iterator[Any]:
    """Of a function or an object: the source files of its code, and the numbers, texts and arrays it holds.

    This catches the usual edits. It proves nothing, which is why the user must vouch for the rest.
    """
    waiting = [target]
    visited = {}
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif id(value) not in visited and not inspect.ismodule(value):
            visited[id(value)] = value  # kept, so that no other value takes its id
            if isinstance(value, np.ndarray):
                yield value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
            elif inspect.isfunction(value) or inspect.isclass(value):
                yield value.__qualname__
                with suppress(OSError, TypeError):  # a notebook's cell has no file, and a built-in no source
                    if (path := Path(inspect.getfile(value))).is_file():
                        yield path
                    if inspect.isfunction(value) or not path.is_file():  # lambdas share one name
                        yield inspect.getsource(value)
            waiting += _options_of(value)


def _options_of(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | dict):
        return [len(value), *(value.items() if isinstance(value, dict) else value)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        held = []
        with suppress(ValueError):  # a variable of its closure has no value yet
            held = [cell.cell_contents for cell in value.__closure__ or ()]
        options = [item for item in held if isinstance(item, _PLAIN) or callable(item)]
        return [value.__defaults__, value.__kwdefaults__, vars(value), options]
    return [] if inspect.isclass(value) else [type(value), getattr(value, "__dict__", None)]


def object_digest(value: Any) -> str:
    parts = source_and_options(value)
    return digest_of(*(file_digest(part) if isinstance(part, Path) else part for part in parts))
