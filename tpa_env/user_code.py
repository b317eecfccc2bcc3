"""What a user names as `file.py:name` or `package.module:name`: a policy, or an objective."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from tpa_env.errors import MissingFile, TpaError, choice, one_line

Loader = Callable[[str], ModuleType]


def names_code(text: str) -> bool:
    home, _, attribute = text.rpartition(":")
    return bool(home) and attribute.isidentifier()


def find(text: str, load: Loader | None = None) -> Any:
    """The value that `text` names. `load` imports its file or module."""
    home, _, attribute = text.rpartition(":")
    try:
        module = (load or import_home)(home)
    except MissingFile:
        raise
    except (Exception, SystemExit) as error:
        raise TpaError(f"cannot import {home}: {one_line(error)}") from error
    names = [name for name in vars(module) if not name.startswith("__")]
    return getattr(module, choice(f"name in {home}", attribute, names))


def import_home(home: str) -> ModuleType:
    if not home.endswith(".py"):
        allow_imports_from(Path.cwd())
        return importlib.import_module(home)
    path = Path(home).resolve()
    if not path.is_file():
        raise MissingFile(f"no such file: {home}")
    allow_imports_from(path.parent)
    return _run_file(path, path.read_bytes())


def import_for_workers(home: str) -> ModuleType:
    """As `import_home`. No other process could import a file's module by name, so its code goes whole."""
    import cloudpickle

    module = import_home(home)
    if home.endswith(".py"):
        cloudpickle.register_pickle_by_value(module)
    return module


def allow_imports_from(folder: Path) -> None:
    """As `python file.py` and `python -m` would, let the user's code import its neighbours."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


@cache
def _run_file(path: Path, source: bytes) -> Any:
    """Import a file once for each content."""
    name = f"tpa_policy_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    exec(compile(source, path, "exec"), vars(module))  # not the loader, whose bytecode cache can be stale
    return module
