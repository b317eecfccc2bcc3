"""Octave's text format, which its `save` writes by default. `matlab_formats` says how arrays are named.

Each value is a block that opens with `# name:`. A cell or a struct says how many of the next blocks it holds.
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files.formats.matlab_formats import Entries, Entry, check_depth, element, octave_range


class _Block:
    def __init__(self, text: str) -> None:
        self.name, *self.lines = [line.rstrip() for line in text.split("\n")]
        self.fields = dict(line[2:].split(": ", 1) for line in self.lines if re.match(r"# \w+: ", line))
        self.kind = self.fields.get("type", "").removeprefix("global ")
        self.words = " ".join(line for line in self.lines if not line.startswith("#")).split()

    def take_shape(self) -> tuple[int, ...]:
        """The shape, which `ndims` puts in front of the values."""
        if "ndims" not in self.fields:
            return self.count("rows", 1), self.count("columns", 1)
        axes = self.count("ndims")
        lengths = self.words[:axes]
        del self.words[:axes]
        return tuple(map(self._whole, lengths))

    def count(self, field: str, default: int = 0) -> int:
        return self._whole(self.fields.get(field, str(default)))

    def _whole(self, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", word):
            raise TpaError(f"{self.name[:40]} has {word[:40]!r} as a size")
        return int(word)


def octave_text(text: str) -> Entries:
    blocks = map(_Block, re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])
    for block in blocks:
        yield from _value(block.name, block, blocks)


def _value(name: str, block: _Block, rest: Iterator[_Block]) -> Entries:
    check_depth(name)
    if block.kind == "cell":
        for index in range(math.prod(block.take_shape())):
            yield from _value(element(name, index), _next(name, rest), rest)
    elif block.kind.endswith("struct") or block.kind in ("function handle", "class"):
        for _ in range(block.count("length")):
            field = _next(name, rest)
            entries = list(_value(f"{name}.{field.name}", field, rest))
            if block.kind.endswith("struct"):  # the others' blocks are only stepped over
                yield from entries
    elif block.kind.endswith("string"):
        rows = [row for above, row in pairwise(block.lines) if "# length:" in above]
        yield Entry(name, (len(rows),), partial(np.array, rows, dtype=str))
    elif block.kind.endswith("range"):
        yield octave_range(name, *_numbers(name, block.words, 3).real)
    elif block.kind.endswith(("matrix", "scalar", "bool")) and "permutation" not in block.kind:
        shape = block.take_shape()
        yield Entry(name, shape, partial(_array, name, block, shape))


def _next(name: str, rest: Iterator[_Block]) -> _Block:
    block = next(rest, None)
    if block is None:
        raise TpaError(f"it is cut short inside {name}")
    return block


def _numbers(name: str, words: list[str], count: int) -> np.ndarray:
    """Real numbers, or complex ones, which are written `(1,2)`."""
    if len(words) != count:
        raise TpaError(f"{name} has {len(words):,} numbers, but its header promises {count:,}")
    try:
        if any(word.startswith("(") for word in words):
            return np.array([complex(*map(float, word.strip("()").split(",", 1))) for word in words])
        return np.array(["nan" if word == "NA" else word for word in words], dtype=float)
    except ValueError as error:
        raise TpaError(f"{name} holds something other than numbers ({str(error)[-60:]})") from None


def _array(name: str, block: _Block, shape: tuple[int, ...]) -> np.ndarray:
    if "sparse" in block.kind:
        return _sparse(name, block, shape)
    if "diagonal" in block.kind:
        diagonal = _numbers(name, block.words, min(shape, default=0))
        dense = np.zeros(shape, diagonal.dtype)
        np.fill_diagonal(dense, diagonal)
        return dense
    values = _numbers(name, block.words, math.prod(shape))
    return values.reshape(shape, order="F" if "ndims" in block.fields else "C")


def _sparse(name: str, block: _Block, shape: tuple[int, ...]) -> np.ndarray:
    """Each line has a row and a column, from 1, and a value."""
    lines = _numbers(name, block.words, 3 * block.count("nnz")).reshape(-1, 3)
    places = lines[:, :2].real
    if not ((places >= 1) & (places <= shape)).all():
        raise TpaError(f"{name} has an entry outside its shape {shape}")
    rows, columns = places.astype(int).T - 1
    dense = np.zeros(shape, lines.dtype)
    dense[rows, columns] = lines[:, 2]
    return dense
