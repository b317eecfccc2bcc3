"""MATLAB's and Octave's files, as .npz.

SciPy's and HDF5's parsers are C, and a damaged file can crash them or make them take all memory. So a
child process converts the files, and the worst that can happen here is an error.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tpa_env.errors import TpaError
from tpa_env.files.formats.arrays import Variable, numpy_variables

# The time that the child gets.
_SECONDS = 30
_SECONDS_PER_FILE = 0.1
_BYTES_PER_SECOND = 10_000_000


@contextmanager
def as_npz(paths: list[Path], variable: str | None) -> Iterator[dict[Path, Path]]:
    """A temporary .npz of each file's variables, named as `matlab_formats` says."""
    if not paths:
        yield {}
        return
    with tempfile.TemporaryDirectory() as folder:
        converted = {path: Path(folder, f"{index}.npz") for index, path in enumerate(paths)}
        files = [[str(path), str(target)] for path, target in converted.items()]
        job = json.dumps({"variable": variable, "files": files})
        size = sum(path.stat().st_size for path in paths)
        seconds = _SECONDS + _SECONDS_PER_FILE * len(paths) + size / _BYTES_PER_SECOND
        # With -P, Python imports nothing from the working directory.
        command = [sys.executable, "-P", "-m", "tpa_env.files.formats.matlab_child"]
        try:
            cause = _cause(subprocess.run(command, input=job.encode(), capture_output=True, timeout=seconds))
        except subprocess.TimeoutExpired:
            cause = "it took too long"
        for path, result in converted.items():
            if not result.exists():
                raise TpaError(f"{path} cannot be read as a MATLAB file: {cause}")
        yield converted


@contextmanager
def variables_of(path: Path, variable: str | None) -> Iterator[dict[str, Variable]]:
    """The arrays of one .mat, .npz or .npy file."""
    to_convert = [path] if path.suffix.lower() == ".mat" else []
    with as_npz(to_convert, variable) as converted, numpy_variables(converted.get(path, path)) as variables:
        yield variables


def holds_arrays(path: Path) -> bool:
    """Whether it is a file of NumPy or MATLAB. `save -ascii` gives a .mat file that is a plain table."""
    if path.suffix.lower() != ".mat":
        return path.suffix.lower() in (".npy", ".npz")
    with path.open("rb") as file:
        return re.fullmatch(rb"[-+.,\d\seEInfNa]+", file.read(64)) is None


def _cause(child: subprocess.CompletedProcess[bytes]) -> str:
    """The child reports what it catches. So a traceback comes from before it opened any file."""
    if child.stdout:
        return " ".join(child.stdout.decode(errors="replace").split())
    if child.returncode == 1 and b"Traceback" in child.stderr:
        last = child.stderr.decode(errors="replace").strip().splitlines()[-1]
        return f"the file is not at fault, but its reader fails to start ({last[:200]})"
    return "it is damaged"
