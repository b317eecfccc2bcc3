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
from tpa_env.files.text import user_path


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
            what = "Python objects, which are never unpickled" if self.dtype.hasobject else self.dtype.name
            wanted = "text" if kinds == "U" else "numbers" if "c" in kinds else "real numbers"
            raise TpaError(f"the array must hold {wanted}, not {'text' if self.dtype.kind == 'U' else what}")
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


def is_called(name: str, asked: str) -> bool:
    """Whether the array `name` is what was `asked` for, or one of its cells. A field needs no prefix."""
    return name == asked or f".{family(name)}".endswith(f".{asked}")


def family(name: str) -> str:
    """What the arrays of a MATLAB cell or struct array share: `nets.beta{2}` is one of `nets.beta`."""
    return re.sub(r"\{\d+\}", "", name)


def members(variables: dict[str, Variable], asked: str) -> list[str]:
    """The names of the arrays that `asked` stands for."""
    found = [name for name in variables if asked in (name, family(name))]
    found = found or [name for name in variables if is_called(name, asked)]
    if len(set(map(family, found))) != 1:
        choice("variable", asked, list(dict.fromkeys(filter(None, map(family, variables))))[:50])
    return found


def split_variable(source: str | PathLike[str]) -> tuple[Path, str | None]:
    """The file and the variable, or the sheet, of `FILE:variable`."""
    whole = user_path(source)
    parts = re.fullmatch(r"(.+\.(?:mat|npz|xls[xm])):(.+)", str(whole), re.IGNORECASE)
    return (Path(parts[1]), parts[2]) if parts and not whole.exists() else (whole, None)


def listed(variables: dict[str, Variable], names: Iterable[str]) -> str:
    """The first few of `names` with their shapes, for a message. A cell is listed once."""
    shapes = {family(name): variables[name].shape for name in names}
    return ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:12]) + ", ..." * (
        len(shapes) > 12
    )
