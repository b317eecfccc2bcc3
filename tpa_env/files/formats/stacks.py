"""Writing an .npz or a .mat file whose arrays come one slice at a time, and need never be in memory.

A stack's slices are on its first axis in NumPy, and on its last in MATLAB. Either way, its bytes are those
of one slice after another. NumPy's and SciPy's own writers would hold each array whole.
"""

import math
import os
import struct
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

_CHUNK_BYTES = 2**23

# The numbers of MathWorks' "MAT-File Format", level 5.
_MI_INT8 = 1
_MI_INT32 = 5
_MI_UINT32 = 6
_MI_MATRIX = 14
_MI_TYPES = {"bool": 2, "int16": 3, "float64": 9, "int64": 12, "uint64": 13}
_MX_CLASSES = {"float64": 6, "bool": 9, "int16": 10, "int64": 14, "uint64": 15}
_LOGICAL = 0x200
_COMPLEX = 0x800
_TAG_BYTES = 8  # every element starts at a multiple of that too


class Spool:
    """Bytes that wait on disk. Their file has no name, so it is gone however the process ends."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - it lives until `close`
        self.size = 0

    def add(self, data: bytes) -> None:
        self.size += self._file.write(data)

    def move_to(self, target: IO[bytes], file: IO[bytes]) -> None:
        """Write the bytes to `target`, which is `file` or a member of it, and free their room."""
        self._file.seek(0)
        while chunk := self._file.read(_CHUNK_BYTES):
            target.write(chunk)
            os.fsync(file.fileno())  # one long wait for the disk at the end would hold up Ctrl-C
        self.close()

    def close(self) -> None:
        with suppress(OSError):  # a full disk refuses the last bytes, which nobody wants now
            self._file.close()


class Stack:
    """An array that grows by slices like `first`, which is not added. They wait in `folder`."""

    def __init__(self, folder: Path, first: np.ndarray, for_matlab: bool) -> None:
        self.shape = first.shape
        self.dtype = first.dtype
        self.count = 0
        self._for_matlab = for_matlab
        self.spools = [Spool(folder)]
        if for_matlab and self.dtype.kind == "c":  # it keeps all real parts, and then all imaginary ones
            self.spools.append(Spool(folder))

    def add(self, values: np.ndarray) -> None:
        assert (values.shape, values.dtype) == (self.shape, self.dtype)
        parts = [values.real, values.imag] if len(self.spools) > 1 else [values]
        for spool, part in zip(self.spools, parts, strict=True):
            spool.add(part.tobytes("F" if self._for_matlab else "C"))
        self.count += 1

    def close(self) -> None:
        for spool in self.spools:
            spool.close()


def write_npz(file: IO[bytes], small: Mapping[str, Any], stacks: Mapping[str, Stack]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value, allow_pickle=False)
        for name, stack in stacks.items():
            header = {
                "descr": npy.dtype_to_descr(stack.dtype),
                "fortran_order": False,
                "shape": (stack.count, *stack.shape),
            }
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array_header_1_0(member, header)
                stack.spools[0].move_to(member, file)


def write_mat(file: IO[bytes], small: Mapping[str, Any], stacks: Mapping[str, Stack]) -> None:
    """In the format of `save -v6`, which MATLAB, Octave and SciPy all read. A variable is under 2 GiB."""
    from scipy.io import savemat

    savemat(file, small)  # with the file's header, which states this machine's order of bytes
    for name, stack in stacks.items():
        _write_matrix(file, name, stack)


def _write_matrix(file: IO[bytes], name: str, stack: Stack) -> None:
    kind = "float64" if stack.dtype.kind == "c" else stack.dtype.name
    flags = _MX_CLASSES[kind] | {"b": _LOGICAL, "c": _COMPLEX}.get(stack.dtype.kind, 0)
    shape = (*(stack.shape or (1,)), stack.count)  # a number for each slice makes a row
    head = _element(_MI_UINT32, struct.pack("=II", flags, 0))
    head += _element(_MI_INT32, np.array(shape, np.int32).tobytes())
    head += _element(_MI_INT8, name.encode("ascii"))
    body_bytes = sum(_TAG_BYTES + _padded(spool.size) for spool in stack.spools)
    file.write(_tag(_MI_MATRIX, len(head) + body_bytes) + head)
    for spool in stack.spools:
        file.write(_tag(_MI_TYPES[kind], spool.size))
        spool.move_to(file, file)
        file.write(bytes(_padded(spool.size) - spool.size))


def _element(kind: int, data: bytes) -> bytes:
    return _tag(kind, len(data)) + data.ljust(_padded(len(data)), b"\0")


def _tag(kind: int, size: int) -> bytes:
    return struct.pack("=II", kind, size)


def _padded(size: int) -> int:
    return _TAG_BYTES * math.ceil(size / _TAG_BYTES)
