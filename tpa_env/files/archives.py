"""Our own .npz files, which state their format and its version."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env.files import atomic
from tpa_env.files.text import blaming, check_version


def write_archive(path: Path, kind: str, version: int, arrays: dict[str, Any]) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, format=kind, version=version, **arrays)
    atomic.write(path, buffer.getvalue())


def read_archive(path: Path, kind: str, newest: int) -> dict[str, np.ndarray]:
    with blaming(path, kind), np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
        check_version({key: arrays.pop(key).item() for key in ("format", "version")}, kind, newest)
    return arrays
