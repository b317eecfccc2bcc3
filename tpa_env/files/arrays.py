"""NumPy's files. Headers are checked before any data is read, and pickles are refused."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from tpa_env import limits
from tpa_env.errors import TpaError, choice

_GAIN_NAMES = ("beta", "beta_db", "gain", "gains", "gain_db", "gains_db")


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]

    def load(self) -> np.ndarray:
        if self.dtype.kind not in "biuf":
            what = "Python objects, which are never unpickled" if self.dtype.hasobject else self.dtype.name
            raise TpaError(f"the array must hold real numbers, not {what}")
        limits.check_values(self.shape)
        return self.read()


@contextmanager
def numpy_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The arrays of an .npz by name, or that of an .npy under the name ""."""
    with path.open("rb") as file:
        if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            yield {"": _variable(lambda: path.open("rb"), path.stat().st_size)}
            return
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            yield {m.filename[:-4]: _variable(partial(archive.open, m), m.file_size) for m in members}


def _variable(opener: Callable[[], IO[bytes]], size: int) -> Variable:
    with opener() as file:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)

    def read() -> np.ndarray:
        if math.prod(shape) * dtype.itemsize > size:
            raise TpaError(f"it is cut short: an array of shape {shape} does not fit in {size:,} bytes")
        with opener() as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(shape, dtype, read)


def gains_variable(variables: dict[str, Variable], name: str | None) -> str:
    """The variable that was asked for, or the only one that could be the gains."""
    if name is not None:
        return choice("variable", name, [known for known in variables if known])
    matrices = [n for n, v in variables.items() if len(v.shape) in (2, 3) and v.dtype.kind in "biufc"]
    larger = [n for n in matrices if math.prod(variables[n].shape) > 1]
    for candidates in (list(variables), matrices, larger, [n for n in matrices if n.lower() in _GAIN_NAMES]):
        if len(candidates) == 1:
            return candidates[0]
    if not variables:
        raise TpaError("it holds no array of numbers")
    listed = ", ".join(f"{n} {v.shape}" for n, v in list(variables.items())[:20])
    raise TpaError(f"say which variable holds the gains with --variable: {listed}")
