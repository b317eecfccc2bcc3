"""An export on its way to the disk. Only one network's arrays are in memory at a time."""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import atomic
from tpa_env.files.exports import layout
from tpa_env.files.exports.layout import Arrays
from tpa_env.files.formats.stacks import Stack, write_mat, write_npz

_HEADER_BYTES = 2**13  # more than all the arrays' headers take


class Writer:
    """Checks up front that `count` networks like `sample` make a file that fits, and that can be read back.

    Args:
        remedy: What else than fewer networks would make the file smaller, in words.
    """

    def __init__(
        self, path: Path, settings: Mapping[str, Any], sample: Arrays, count: int, remedy: str = ""
    ) -> None:
        self._path = path
        self._for_matlab = is_for_matlab(path)
        self._sample = self._as_stored(sample)
        self._small = {
            "format": layout.FORMAT,
            "version": layout.VERSION,
            "settings": atomic.to_json(settings),
        }
        self._fixed_bytes = _HEADER_BYTES + 4 * len(str(self._small["settings"]))  # NumPy's text is UTF-32
        self._check_limits(count, remedy)
        self._check_room(count)

    def write(self, networks: Iterable[Arrays], overwrite: bool) -> None:
        """The file is there whole, or not at all."""
        with ExitStack() as spooled:
            stacks = {}
            with atomic.blaming_disk(self._path):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                for name, first in self._sample.items():
                    stack = Stack(self._path.parent, first, self._for_matlab)
                    stacks[name] = spooled.enter_context(closing(stack))
            for arrays in networks:
                with atomic.blaming_disk(self._path):
                    for name, values in self._as_stored(arrays).items():
                        stacks[name].add(values)
            write = write_mat if self._for_matlab else write_npz
            with atomic.writing(self._path, overwrite) as file:
                write(file, self._small, stacks)

    def _as_stored(self, arrays: Arrays) -> Arrays:
        return layout.for_matlab(arrays) if self._for_matlab else arrays

    def _check_limits(self, count: int, remedy: str) -> None:
        """The readers' limit on a file's bytes is half of what MATLAB allows in one variable."""
        values = sum(array.size for name, array in self._sample.items() if name != layout.SERVING)
        size = sum(array.nbytes for array in self._sample.values())
        longest_vector = max(array.size for array in self._sample.values() if array.ndim <= 1)
        most_within = {
            f"{limits.STORED_VALUES:,} values": (limits.STORED_VALUES - len(self._small)) // values,
            f"{limits.FILE_BYTES:,} bytes": (limits.FILE_BYTES - self._fixed_bytes) // size,
            f"{limits.CHANNELS:,} values in a matrix": limits.CHANNELS // longest_vector,
        }
        limit, most = min(most_within.items(), key=lambda item: item[1])
        if count > most:
            raise TpaError(
                f"{count:,} of these networks could not be read back, as a file holds at most {limit}; "
                f"write up to {most:,} to each file, with --networks and --seed{remedy}"
            )

    def _check_room(self, count: int) -> None:
        sizes = [count * array.nbytes for array in self._sample.values()]
        needed = self._fixed_bytes + sum(sizes) + max(sizes)  # one array at a time is there twice
        folder = next(parent for parent in self._path.absolute().parents if parent.exists())
        free = shutil.disk_usage(folder).free
        if needed > free:
            raise TpaError(
                f"cannot write {self._path}: that takes {needed / 1e6:,.1f} MB, "
                f"but its disk has {free / 1e6:,.1f} MB free"
            )


def is_for_matlab(path: Path) -> bool:
    return choice(f"file type of {path.name}:", path.suffix.lower(), layout.SUFFIXES) == ".mat"
