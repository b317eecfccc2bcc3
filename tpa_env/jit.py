"""How hot loops are compiled and cached."""

import hashlib
import inspect
import multiprocessing
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. The flags that assume no NaN or infinity stay off.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile with Numba on first use, and cache: beside the source, or else in the user's cache folder.

    An edit to any kernel or constant that this one reaches, in whichever file, compiles it anew.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled: Any = numba.njit(**_OPTIONS)(function)
    _source_digest(function.__code__.co_filename)  # now, while the file is the one that was imported
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        warnings.warn("no writable cache folder, so kernels compile anew; set NUMBA_CACHE_DIR", stacklevel=1)
    return cast(F, compiled)


class _Cache(FunctionCache):
    """Numba's own cache only watches the kernel's file, though it inlines code from others."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        parts = sorted({_source_digest(__file__), *_ingredients(self._py_func, set())})
        return super()._index_key(sig, codegen), hashlib.sha256(repr(parts).encode()).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            _announce()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            warnings.warn(f"kernels cannot be cached ({error.strerror}); set NUMBA_CACHE_DIR", stacklevel=1)


class _CheckedFiles:
    """Stores each kernel with its key and a digest. A file that does not match counts as missing.

    Numba writes its index first, and reuses file names. After a failed write, or a race of two processes,
    the index so points at another version's code. A power cut can leave either file empty, short or zeroed.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        entry = key, hashlib.sha256(code).digest(), code
        try:
            self._files.save(key, entry)
        except OSError:
            raise
        except Exception:  # the old index is damaged
            self.flush()
            self._files.save(key, entry)

    def load(self, key: Any) -> Any:
        try:
            saved_key, digest, code = self._files.load(key)
        except Exception:  # nothing is saved, or it is damaged, for which pickle can raise almost anything
            return None
        if saved_key != key or hashlib.sha256(code).digest() != digest:
            return None
        return pickle.loads(code)


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty() and multiprocessing.parent_process() is None:
        print("Compiling kernels for this machine. It happens once, and is cached.", file=sys.stderr)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[str]:
    """A text for each function, constant and named tuple that a kernel reaches."""
    seen.add(function)
    yield _source_digest(function.__code__.co_filename)
    names = set(_names(function.__code__))
    values = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for module in [value for _, value in values if isinstance(value, ModuleType) and value is not np]:
        values += [(name, vars(module)[name]) for name in names if name in vars(module)]
    for name, value in values:
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and value not in seen:
            yield from _ingredients(value, seen)
        elif isinstance(value, int | float | complex | str | tuple | np.dtype):
            yield f"{name} = {value!r}"
        elif isinstance(value, np.ndarray):
            yield f"{name} = {value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif inspect.isclass(value) and issubclass(value, tuple):
            yield f"{name} = {getattr(value, '_fields', ())}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest() if Path(path).is_file() else path
