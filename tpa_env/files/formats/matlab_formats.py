"""MATLAB's binary formats, as a flat list of named arrays.

A struct's field is `name.field`, and a cell's element is `name{1}`. A struct array is a struct of cells, as
MATLAB and Octave store it, so `nets(2).beta` is `nets.beta{2}`. Text is a vector with a string for each row.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError

DEEPEST = 16  # cells and structs inside each other; HDF5's references can run in a circle


class Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray] | None
    """None for one that was only listed."""


Entries = Iterator[Entry]


def element(name: str, index: int) -> str:
    return f"{name}{{{index + 1}}}"


def check_depth(name: str) -> None:
    if name.count(".") + name.count("{") > DEEPEST:
        raise TpaError(f"{name[:40]} is nested more than {DEEPEST} deep")


def version_5(io: ModuleType, path: Path, variable: str | None) -> Entries:
    """The formats up to v7, through `scipy.io`. It loads a variable whole, so sizes are checked first."""
    wanted = []
    left = limits.STORED_VALUES
    for name, shape, kind in io.whosmat(path):
        if kind == "function":
            continue
        size = math.prod(shape)
        holds_others = kind in ("cell", "struct")
        is_asked = variable is None or variable == name or variable.startswith((f"{name}.", f"{name}{{"))
        is_scalar = size == 1 and not holds_others
        most = left
        if holds_others:
            most = min(left, limits.NETWORKS)
        elif len(shape) <= 2:
            most = min(left, limits.CHANNELS)
        if size <= most and (is_asked or is_scalar):
            wanted.append(name)
            left -= size
        elif name == "D" and "link_pilot" in wanted:  # a whole plan needs no serving matrix beside it
            yield Entry(name, shape, None)
        elif is_asked and kind != "cell":
            yield Entry(name, shape, partial(refuse_size, name, shape))
        else:
            yield Entry(name, shape, None)
    loaded = io.loadmat(path, variable_names=wanted)
    for name in wanted:
        yield from _loaded(name, loaded.get(name))


def refuse_size(name: str, shape: tuple[int, ...]) -> NoReturn:
    raise TpaError(f"{name}, of shape {shape}, is past the size limit; --variable reads just one")


def _loaded(name: str, value: Any) -> Entries:
    check_depth(name)
    if hasattr(value, "toarray"):
        yield Entry(name, value.shape, value.toarray)
    elif type(value) is not np.ndarray:  # an object, such as a table or a function
        return
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _loaded(f"{name}.{field}", value[field].flat[0] if value.size == 1 else value[field])
    elif value.dtype.hasobject:
        for index, item in enumerate(value.ravel(order="F")):
            yield from _loaded(element(name, index), item)
    else:
        yield Entry(name, value.shape, lambda: value)


def hdf5(h5py: ModuleType, path: Path) -> Entries:
    """MATLAB's v7.3 and Octave's -hdf5. Both list an array's axes in reverse."""

    def members(group: Any) -> dict[str, Any]:
        # Other links may lead to other files.
        return {key: group[key] for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)}

    def walk(name: str, item: Any, octave_type: str = "") -> Entries:
        check_depth(name)
        if isinstance(item, h5py.Dataset):
            if h5py.check_ref_dtype(item.dtype) is None:
                yield from _dataset(name, item, octave_type)
            elif item.size <= limits.NETWORKS:
                for index, reference in enumerate(_stored(item).ravel()):
                    yield from walk(element(name, index), item.file[reference])
            return
        inside = members(item) if isinstance(item, h5py.Group) else {}
        if "OCTAVE_NEW_FORMAT" in item.attrs:  # Octave wraps each value, with its type
            kind = _stored(inside["type"]).item().decode()
            if "OCTAVE_EMPTY_MATRIX" in item.attrs:
                yield Entry(name, (0, 0), partial(np.empty, (0, 0)))
            elif "function" not in kind:
                yield from walk(name, inside["value"], kind)
        elif "MATLAB_sparse" in item.attrs:
            yield _sparse(name, int(item.attrs["MATLAB_sparse"]), *map(inside.get, ("data", "ir", "jc")))
        elif "sparse" in octave_type:
            yield _sparse(name, int(_stored(inside["nr"])), *map(inside.get, ("data", "ridx", "cidx")))
        elif octave_type == "cell":
            for index, key in enumerate(sorted(inside.keys() - {"dims"}, key=lambda key: int(key[1:]))):
                yield from walk(element(name, index), inside[key])
        elif item.attrs.get("MATLAB_class") != b"function_handle":
            for key in inside:
                yield from walk(f"{name}.{key}", inside[key])

    with h5py.File(path, "r") as file:
        for name, item in members(file).items():
            if not name.startswith("#"):  # where MATLAB keeps what its cells refer to
                yield from walk(name, item)


def _dataset(name: str, item: Any, octave_type: str) -> Entries:
    if "MATLAB_object_decode" in item.attrs or item.shape is None:  # a handle to a table or a string
        return
    if "MATLAB_empty" in item.attrs:
        yield Entry(name, (0, 0), partial(np.empty, (0, 0)))
    elif item.attrs.get("MATLAB_class") == b"char" or "string" in octave_type:
        yield Entry(name, item.shape[-1:], partial(_text, item))
    elif item.dtype.names == ("base", "limit", "increment"):
        yield octave_range(name, *_stored(item).item())
    elif item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"):
        yield Entry(name, item.shape[::-1], lambda: _stored(item).T)


def octave_range(name: str, base: float, limit: float, step: float) -> Entry:
    """Octave keeps `1:K` as its three numbers."""
    steps = (float(limit) - float(base)) / float(step) if step else -1
    count = max(0, math.floor(steps + 1e-9) + 1) if abs(steps) < limits.STORED_VALUES else 0
    return Entry(name, (1, count), lambda: base + step * np.arange(count)[None])


def _text(item: Any) -> np.ndarray:
    codes = np.atleast_2d(_stored(item).T)
    kind = "u1" if codes.itemsize == 1 else "<u2"
    encoding = "utf-8" if codes.itemsize == 1 else "utf-16-le"
    return np.array([row.astype(kind).tobytes().decode(encoding, "replace") for row in codes], dtype=str)


def _sparse(name: str, rows: int, data: Any, row_numbers: Any, column_starts: Any) -> Entry:
    shape = rows, column_starts.size - 1

    def read() -> np.ndarray:
        if data is None:
            return np.zeros(shape)
        counts: np.ndarray = np.diff(_stored(column_starts).ravel().astype(np.int64))
        values = _stored(data).ravel()[: counts.sum()]
        dense = np.zeros(shape, values.dtype)
        row_of = _stored(row_numbers).ravel()[: len(values)]
        column_of = np.repeat(np.arange(shape[1]), counts)
        dense[row_of, column_of] = values
        return dense

    return Entry(name, shape, read)


def _stored(item: Any) -> np.ndarray:
    if item.external or item.is_virtual:
        raise TpaError(f"{item.name} points to other files, which are not read")
    limits.check_values(item.shape)
    values = np.asarray(item[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
