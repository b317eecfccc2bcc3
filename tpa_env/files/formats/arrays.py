"""NumPy's files. Headers are checked before any data is read, and pickles are refused."""

import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files.text import first_few, user_path


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "biufc"

    @property
    def long_axes(self) -> int:
        """MATLAB's scalars and vectors have two axes, as its matrices do. This tells them apart."""
        return sum(length > 1 for length in self.shape)

    def load(self, kinds: str = "biuf") -> np.ndarray:
        """The array, if its dtype is of one of NumPy's `kinds`."""
        if self.dtype.kind not in kinds:
            wanted = "numbers" if "c" in kinds else "real numbers"
            raise TpaError(f"the array must hold {wanted}, not {self._content}")
        limits.check_values(self.shape)
        return self.read()

    @property
    def _content(self) -> str:
        if self.dtype.hasobject:
            return "Python objects, which are never unpickled"
        return "text" if self.dtype.kind == "U" else self.dtype.name


@contextmanager
def numpy_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The arrays of an .npz by name, or that of an .npy under the name ""."""
    with path.open("rb") as file:
        if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            yield {"": _variable(lambda: path.open("rb"), path.stat().st_size)}
            return
        with zipfile.ZipFile(file) as archive:
            variables = {}
            for member in archive.infolist():
                if member.filename.endswith(".npy"):
                    name = member.filename.removesuffix(".npy")
                    variables[name] = _variable(partial(archive.open, member), member.file_size)
            yield variables


def _variable(opener: Callable[[], IO[bytes]], size: int) -> Variable:
    with opener() as file:
        if npy.read_magic(file) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy.read_array_header_2_0(file)

    def read() -> np.ndarray:
        if math.prod(shape) * dtype.itemsize > size:
            raise TpaError(f"it is cut short: an array of shape {shape} does not fit in {size:,} bytes")
        with opener() as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(shape, dtype, read)


def is_called(name: str, asked: str) -> bool:
    """Whether the array `name` is what was `asked` for, or one of its cells. A field needs no prefix."""
    return name == asked or f".{family(name)}".endswith(f".{asked}")


def family(name: str) -> str:
    """What the arrays of a MATLAB cell or struct array share: `nets.beta{2}` is one of `nets.beta`."""
    return re.sub(r"\{\d+\}", "", name)


def field_of(name: str) -> str:
    """A name without the structs that hold it: `nets.beta` is `beta`."""
    return name.rpartition(".")[2]


def members(variables: dict[str, Variable], asked: str) -> list[str]:
    """The names of the arrays that `asked` stands for."""
    found = [name for name in variables if asked in (name, family(name))]
    if not found:
        found = [name for name in variables if is_called(name, asked)]
    if len({family(name) for name in found}) != 1:
        families = dict.fromkeys(family(name) for name in variables if name)
        choice("variable", asked, list(families)[:50])
    return found


def split_variable(source: str | PathLike[str]) -> tuple[Path, str | None]:
    """The file and the variable, or the sheet, of `FILE:variable`."""
    whole = user_path(source)
    parts = re.fullmatch(r"(.+\.(?:mat|npz|xls[xm])):(.+)", str(whole), re.IGNORECASE)
    return (Path(parts[1]), parts[2]) if parts and not whole.exists() else (whole, None)


def listed(variables: dict[str, Variable], names: Iterable[str]) -> str:
    """The first few of `names` with their shapes, for a message. A cell is listed once."""
    shapes = {family(name): variables[name].shape for name in names}
    return first_few([f"{name} {shape}" for name, shape in shapes.items()])
