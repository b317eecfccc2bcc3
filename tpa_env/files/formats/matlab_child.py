"""The process that parses MATLAB files for `matlab.as_npz`."""

import json
import math
import sys
import zipfile
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.lib import format as npy

from tpa_env import limits
from tpa_env.errors import TpaError, one_line
from tpa_env.files.formats.arrays import is_called
from tpa_env.files.formats.matlab_formats import Entries, hdf5, refuse_size, version_5
from tpa_env.files.formats.octave_text import octave_text
from tpa_env.files.text import read_text

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512  # in front of the HDF5 of a v7.3 file
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe \r\n"  # what an editor may add: a byte-order mark, a blank line
_MEMORY_BYTES = 4 * 2**30


def _library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except Exception as error:  # one that was built for another NumPy raises a ValueError
        raise TpaError(
            f"the file is not at fault, but the library {name} fails to import, so reinstall or upgrade it "
            f"({one_line(error)})"
        ) from error


def _entries(path: Path, variable: str | None) -> Entries:
    with path.open("rb") as file:
        start = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_SIGNATURE))
    if start.lstrip(_BEFORE_TEXT).startswith(b"#"):
        return octave_text(read_text(path))
    if start.startswith(_HDF5_SIGNATURE) or start.endswith(_HDF5_SIGNATURE):
        return hdf5(_library("h5py"), path)
    return version_5(_library("scipy.io"), path, variable)


def convert(path: Path, target: Path, variable: str | None) -> None:
    """Write the file's arrays to an .npz. Given a `variable`, other arrays only keep their shape."""
    left = limits.STORED_VALUES
    seen = set()
    # Not `savez`, whose own keywords a variable could be named after.
    with zipfile.ZipFile(target.with_suffix(".part"), "w") as archive:
        for name, shape, read in _entries(path, variable):
            if name in seen:  # as `save -append` in a loop leaves it
                raise TpaError(f"it holds {name} more than once; save the networks in one cell or stack")
            seen.add(name)
            size = math.prod(shape)
            is_wanted = variable is None or size == 1 or is_called(name, variable)
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if read is None or not is_wanted:
                    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                    npy.write_array_header_1_0(member, header)
                    continue
                left -= size
                if left < 0 or (len(shape) <= 2 and size > limits.CHANNELS):
                    refuse_size(name, shape)
                np.save(member, read(), allow_pickle=False)
    target.with_suffix(".part").rename(target)


def _limit_memory() -> None:
    import resource

    pages_in_use = int(Path("/proc/self/statm").read_text().split()[0])
    room = pages_in_use * resource.getpagesize() + _MEMORY_BYTES
    soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if soft_limit == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (room, room))


def main() -> None:
    if sys.platform == "linux":
        _limit_memory()
    job = json.load(sys.stdin)
    try:
        for path, target in job["files"]:
            convert(Path(path), Path(target), job["variable"])
    except Exception as error:
        sys.stdout.buffer.write(one_line(error)[:300].encode(errors="replace"))


if __name__ == "__main__":
    main()
