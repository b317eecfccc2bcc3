"""Output that is there whole or not at all."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from tpa_env.errors import TpaError


def refuse_existing(path: Path, overwrite: bool) -> None:
    """Refuse an output path that is taken, before any work is done."""
    if path.is_dir():
        raise TpaError(f"{path} is a folder, not a file")
    if path.exists() and not overwrite:
        raise TpaError(f"{path} exists already; choose another name, or pass --overwrite")


def write(path: Path, content: bytes | str, overwrite: bool = True) -> None:
    """Write a file in one step, so that an interruption never leaves half of it at `path`."""
    with writing(path, overwrite) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file to fill, which takes the name `path` only once it is whole."""
    refuse_existing(path, overwrite)
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    with blaming_disk(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def blaming_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TpaError(f"cannot write {path}: {error.strerror}") from error


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON, with NumPy's types as Python's."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        raise TypeError(f"{type(item).__name__} cannot be saved as JSON")

    return json.dumps(value, indent=indent, default=plain, allow_nan=False)
