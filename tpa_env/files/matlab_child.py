"""The process that parses MATLAB files for `matlab.as_npz`."""

import json
import math
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import io, sparse

from tpa_env import limits
from tpa_env.errors import TpaError, one_line
from tpa_env.files.text import read_text

Variables = Iterator[tuple[str, np.ndarray]]


class Budget:
    """Counts values before they are read."""

    def __init__(self, variable: str | None) -> None:
        self._variable, self._left = variable, limits.STORED_VALUES
        self.skipped: list[str] = []

    def wants(self, name: str, shape: tuple[int, ...]) -> bool:
        if self._variable is not None and not f"{self._variable}.".startswith(f"{name}."):
            self.skipped.append(name)
            return False
        self._left -= math.prod(shape)
        if self._left < 0 or (len(shape) <= 2 and math.prod(shape) > limits.CHANNELS):
            raise TpaError(f"{name}, of shape {shape}, is past the size limit; --variable reads just one")
        return True


def _version_5(path: Path, budget: Budget) -> Variables:
    listed = [
        (name, shape) for name, shape, kind in io.whosmat(path) if kind not in ("cell", "char", "function")
    ]
    names = [name for name, shape in listed if budget.wants(name, shape)]
    waiting = [item for item in io.loadmat(path, variable_names=names).items() if item[0] in names]
    for name, value in waiting:
        if sparse.issparse(value):
            limits.check_values(value.shape)
            yield name, value.toarray()
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            waiting += [(f"{name}.{field}", value.flat[0][field]) for field in value.dtype.names]
        elif isinstance(value, np.ndarray):
            yield name, value


def _version_7_3(path: Path, budget: Budget) -> Variables:
    with h5py.File(path, "r") as file:
        items: list[tuple[str, Any]] = []
        file.visititems(lambda name, item: items.append((name, item)))
        for place, item in items:
            name = place.removesuffix("/value").replace("/", ".")  # Octave wraps each variable in a group
            if "MATLAB_sparse" in item.attrs:
                shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
                if budget.wants(name, shape) and "data" in item:
                    matrix = sparse.csc_array(
                        tuple(_stored(item[key]) for key in ("data", "ir", "jc")), shape
                    )
                    matrix.check_format()
                    yield name, matrix.toarray()
            elif _is_numeric(place, item) and budget.wants(name, item.shape[::-1]):
                yield name, _stored(item).T  # HDF5 lists MATLAB's axes in reverse


def _is_numeric(place: str, item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or place.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
        return False
    return (
        item.dtype.kind in "biuf"
        and item.attrs.get("MATLAB_class") != b"char"
        and "MATLAB_empty" not in item.attrs
    )


def _stored(item: h5py.Dataset) -> np.ndarray:
    if item.external or item.is_virtual:
        raise TpaError(f"{item.name} points to other files, which are not read")
    limits.check_values(item.shape)
    return np.asarray(item[()])


def _octave_text(path: Path, budget: Budget) -> Variables:
    for block in re.split(r"^# name: ", read_text(path), flags=re.MULTILINE)[1:]:
        name, *lines = block.splitlines()
        fields = dict(line[2:].split(": ", 1) for line in lines if line.startswith("# ") and ": " in line)
        if fields.get("type") in ("matrix", "float matrix"):
            numbers = " ".join(line for line in lines if not line.startswith("#")).split()
            axes = int(fields.get("ndims", 0))
            shape = tuple(map(int, numbers[:axes] or (fields["rows"], fields["columns"])))
            if budget.wants(name, shape):
                yield name, np.array(numbers[axes:], dtype=float).reshape(shape, order="F" if axes else "C")


def convert(path: Path, target: Path, variable: str | None) -> None:
    with path.open("rb") as file:
        is_text = file.read(1) == b"#"
    reader, budget = (
        _octave_text if is_text else _version_7_3 if h5py.is_hdf5(path) else _version_5,
        Budget(variable),
    )
    found = {name: value for name, value in reader(path, budget) if value.dtype.kind in "biufc"}
    named: dict[str, Any] = dict.fromkeys(budget.skipped, np.empty(0)) | found  # so an error can list them
    # Not `savez`, whose own keywords a variable could be named after.
    with zipfile.ZipFile(target.with_suffix(".part"), "w") as archive:
        for name, value in named.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, value)
    target.with_suffix(".part").rename(target)


def main() -> None:
    if sys.platform == "linux":
        import resource

        room = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 3 * 2**30
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (room, room))
    job = json.load(sys.stdin)
    try:
        for path, target in job["files"]:
            convert(Path(path), Path(target), job["variable"])
    except Exception as error:
        sys.stdout.buffer.write(one_line(error)[:300].encode(errors="replace"))


if __name__ == "__main__":
    main()
