"""MATLAB's and Octave's files, as .npz.

SciPy's and HDF5's parsers are C, and a damaged file can crash them or make them take all memory. So a
child process converts the files, and the worst that can happen here is an error.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tpa_env.errors import TpaError

_SECONDS, _SECONDS_PER_FILE, _BYTES_PER_SECOND = 30, 0.1, 10_000_000


@contextmanager
def as_npz(paths: list[Path], variable: str | None) -> Iterator[dict[Path, Path]]:
    """A temporary .npz of each file's numeric variables. A struct's fields are `name.field`."""
    if not paths:
        yield {}
        return
    with tempfile.TemporaryDirectory() as folder:
        converted = {path: Path(folder, f"{index}.npz") for index, path in enumerate(paths)}
        job = json.dumps(
            {"variable": variable, "files": [list(map(str, pair)) for pair in converted.items()]}
        )
        seconds = _SECONDS + sum(
            _SECONDS_PER_FILE + path.stat().st_size / _BYTES_PER_SECOND for path in paths
        )
        command = [
            sys.executable,
            "-P",
            "-m",
            "tpa_env.files.matlab_child",
        ]  # -P: import nothing from the cwd
        try:
            cause = subprocess.run(command, input=job.encode(), capture_output=True, timeout=seconds).stdout
        except subprocess.TimeoutExpired:
            cause = b"it took too long"
        for path, result in converted.items():
            if not result.exists():
                raise TpaError(f"{path} cannot be read as a MATLAB file: {cause.decode() or 'it is damaged'}")
        yield converted
