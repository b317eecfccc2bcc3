"""A policy as it was when a sweep began, with a digest of its options, its weights and its source files."""

import importlib
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tpa_env.errors import TpaError
from tpa_env.files.text import expand_home
from tpa_env.policies import aims, digests, registry
from tpa_env.policies.digests import digest_of, file_digest, object_digest
from tpa_env.policies.live import build_live, resolve_live
from tpa_env.policies.sources import (
    Snapshot,
    Source,
    Sources,
    closure,
    home_of,
    imported,
    is_library,
    read_module,
)
from tpa_env.policies.spec import is_folder, parse_spec
from tpa_env.tasks.task import Task
from tpa_env.user_code import Loader, allow_imports_from

CHANGED = "differs on a worker, or changed during the sweep; the same command runs it afresh"


def pin(spec: Any) -> "Pinned":
    """`spec` is whatever `make_policy` takes."""
    if not isinstance(spec, str):
        return InMemory.of(spec, spec)
    name, options = parse_spec(spec)
    if registry.is_registered(name):
        return Installed(spec, _named_digest(spec))
    if is_folder(name):  # absolute, for a worker that has another working directory
        return Installed(str(Path.cwd() / expand_home(spec.strip())), _named_digest(spec))
    home = name.rpartition(":")[0]
    if home.endswith(".py") and Path(home).is_file():
        path = Path(home).resolve()
        main = f"tpa_policy_{digest_of(path)}"
        source = Source(path, path.read_bytes())
        helpers = _own_modules(list(imported(main, source)), path.parent)
        return FromFiles.of(spec, main, {main: source} | helpers, path.parent)
    if home not in sys.modules and home in (sources := _own_modules([home], Path.cwd())):
        return FromFiles.of(spec, home, sources, Path.cwd())
    target = registry.resolve(spec)[1]  # which raises if there is none
    if not _own_modules([home], Path.cwd()) and home_of(home.partition(".")[0]):
        return Installed(spec, _named_digest(spec))
    return InMemory.of(spec, (target, _options(options)))


def is_built_in(spec: Any) -> bool:
    """Whether a policy runs tpa-env's code alone, so that its digest covers all that decides its plans."""
    if not isinstance(spec, str):
        return False
    name, options = parse_spec(spec)
    ours = name in registry.built_in() if registry.is_registered(name) else is_folder(name)
    return ours and all(is_built_in(value) for value in options.values() if _names_policy(value))


def _names_policy(value: Any) -> bool:
    """Whether an option is a policy in its turn, as in `agent-fair(pilots=runs/mine)`."""
    if not isinstance(value, str):
        return False
    return value in registry.registered() or ":" in value or os.path.isfile(Path(value, "config.json"))  # noqa: PTH113


def _options(options: dict[str, Any]) -> list[Any]:
    """Each option, with the digest of the policy or the file that it names."""

    def content(value: Any) -> str | None:
        if _names_policy(value):
            with suppress(TpaError):  # other text may hold a colon too
                return pin(value).digest
        return file_digest(Path(value)) if isinstance(value, str) and os.path.isfile(value) else None  # noqa: PTH113

    return [(key, value, content(value)) for key, value in sorted(options.items())]


def _named_digest(spec: str) -> str:
    name, options = parse_spec(spec)
    if name in registry.built_in():
        behind: Any = name, *map(file_digest, digests.shipped_files())
    elif not registry.is_registered(name) and is_folder(name):
        behind = tuple(map(file_digest, digests.run_files(Path(name))))
    else:
        behind = object_digest(
            resolve_live(spec)[1] if name in registry.registered(registry.LIVE) else registry.resolve(spec)[1]
        )
    return digest_of(behind, _options(options))


@dataclass(frozen=True)
class Pinned:
    """The `digest` leaves out tpa-env's source, which is the same for all the policies of a sweep."""

    spec: Any
    digest: str

    def build(self, task: Task) -> Any:
        """The policy. Call this, and solve, inside `running`."""
        return registry.build(self.spec, {}, task, self._loader())

    def told(self, task: Task) -> dict[str, str]:
        """The objective and the rate's method, where the policy takes them from the task."""
        _, target, options = registry.resolve(self.spec, self._loader())
        if not inspect.isclass(target) and hasattr(target, "solve"):
            return {}
        offered = aims.offered(target, registry.option_defaults(target), options, task)
        told = {key: offered[key] for key in ("objective", "method") if key in offered and key not in options}
        return {key: aims.own_name(value) if callable(value) else value for key, value in told.items()}

    def build_live(self) -> Any:
        """Likewise, a policy for the live network."""
        return build_live(self.spec, {}, self._loader())

    def _loader(self) -> Loader | None:
        """What imports its file, if it has one, once its code is known to be the one that was pinned."""
        return None

    @contextmanager
    def running(self) -> Iterator[None]:
        """The context of one solve."""
        yield


class Installed(Pinned):
    """A registered policy, a library's, or a trained run."""

    @contextmanager
    def running(self) -> Iterator[None]:
        yield
        if _named_digest(self.spec) != self.digest:
            raise TpaError(f"its code or its weights file {CHANGED}")


@dataclass(frozen=True)
class FromFiles(Pinned):
    """`file.py:name` or `module:name` in the user's own files, whose text travels with it."""

    main: str
    sources: Sources
    folder: Path

    @classmethod
    def of(cls, spec: str, main: str, sources: Sources, folder: Path) -> "FromFiles":
        name, options = parse_spec(spec)
        texts = [source.text for source in sources.values()]
        return cls(spec, digest_of(name.rpartition(":")[2], _options(options), texts), main, sources, folder)

    def _loader(self) -> Loader:
        allow_imports_from(self.folder)
        return lambda home: importlib.import_module(self.main)

    @contextmanager
    def running(self) -> Iterator[None]:
        with _snapshots.setdefault((self.main, self.digest), Snapshot(self.sources)).serving():
            yield


@dataclass(frozen=True)
class InMemory(Pinned):
    """A function, a class or an object of the caller's process. A worker imports its `files` anew."""

    files: dict[Path, str | None]
    process: int = field(default_factory=os.getpid)

    @classmethod
    def of(cls, spec: Any, target: Any) -> "InMemory":
        # The main script's code goes to workers whole.
        script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
        paths = {part for part in digests.source_and_options(target) if isinstance(part, Path)} - {script}
        return cls(spec, object_digest(target), {p: file_digest(p) for p in paths if not is_library(p)})

    def _loader(self) -> None:
        for path, digest in self.files.items():
            if os.getpid() != self.process and _imported.setdefault(path, file_digest(path)) != digest:
                raise TpaError(f"{path.name} {CHANGED}")


_snapshots: dict[tuple[str, str], Snapshot] = {}
_imported: dict[Path, str | None] = {}  # each file as it was when this worker first met it


def _own_modules(names: list[str], folder: Path) -> Sources:
    """The user's modules among `names` and their imports. Only libraries come before `folder`."""

    def home(top: str) -> Path | None:
        if top in ("__main__", *digests.own_packages()) or top in sys.stdlib_module_names:
            return None
        found = home_of(top)
        if found is not None and is_library(found / top):
            return None
        return folder if read_module(top, folder) else found

    return closure([name for name in names if all(map(str.isidentifier, name.split(".")))], home)
