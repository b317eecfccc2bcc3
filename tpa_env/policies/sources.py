"""The source files behind a policy: found without running them, and kept as they were when a sweep began."""

import ast
import importlib.abc
import importlib.util
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class Source(NamedTuple):
    path: Path
    text: bytes


Sources = dict[str, Source]
"""By module name."""


def is_library(path: Path) -> bool:
    """Whether a file is Python's or an installed distribution's, and so not one that a user edits."""
    return any(map(_holds_libraries, path.parents))


@cache
def _holds_libraries(folder: Path) -> bool:
    if folder.name in ("site-packages", "dist-packages") or folder == Path(sysconfig.get_path("stdlib")):
        return True
    return str(folder) in sys.path and any(folder.glob("*.dist-info"))  # as `pip install --target` leaves


def home_of(top: str) -> Path | None:
    """The folder from which Python would import a top-level module, unless it is built in or missing."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).parent
    return Path(spec.origin).parent if spec.origin and spec.has_location else None


def read_module(name: str, home: Path) -> Source | None:
    stem = home.joinpath(*name.split("."))
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file():
            return Source(path, path.read_bytes())
    return Source(stem / "__init__.py", b"") if stem.is_dir() else None


def imported(name: str, source: Source) -> Iterator[str]:
    """Each dotted name that a module's `import` statements may load, also those inside functions."""
    package = name if source.path.name == "__init__.py" else name.rpartition(".")[0]
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError):  # importing it says why
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import with no package
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def closure(names: list[str], home: Callable[[str], Path | None]) -> Sources:
    """The modules `names` and all that they import, among the top-level names to which `home` gives one."""
    found: Sources = {}
    waiting = list(names)
    tried = {""}
    while waiting:
        name = waiting.pop()
        if name in tried:
            continue
        tried.add(name)
        waiting.append(name.rpartition(".")[0])
        folder = home(name.partition(".")[0])
        if folder is not None and (source := read_module(name, folder)):
            found[name] = source
            waiting += imported(name, source)
    return dict(sorted(found.items()))


class Snapshot(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from `sources`, whatever their files hold by now.

    It has its own copies of them, so two policies with a `helper.py` each do not get each other's.
    """

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def serving(self) -> Iterator[None]:
        hidden = self._withdraw()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = self._withdraw()
            sys.modules.update(hidden)

    def _withdraw(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        file = self._sources[name].path
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name, file, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._sources[module.__name__]
        exec(compile(text, path, "exec"), vars(module))
