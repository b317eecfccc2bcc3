"""Text, however it was saved, and the settings formats on top of it."""

import codecs
import json
import os
import tomllib
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tpa_env import limits
from tpa_env.errors import MissingFile, TpaError, choice, one_line

T = TypeVar("T")

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Decoded(NamedTuple):
    text: str
    is_guess: bool
    """Whether some bytes were not Unicode, and were taken as Windows-1252."""


def expand_home(text: str) -> str:
    """Text that may be a path, with a leading `~` as the home folder. Only a shell does that by itself."""
    return os.path.expanduser(text)  # noqa: PTH111 - Path's own raises for a file called ~draft


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a user gave it, with `~` for the home folder."""
    return Path(expand_home(os.fspath(path)))


def first_few(items: Sequence[str], most: int = 12) -> str:
    """A list for a message, cut short if it is long."""
    shown = ", ".join(items[:most])
    return f"{shown}, ..." if len(items) > most else shown


def check_file(path: Path, most_bytes: int) -> None:
    """Refuse a file that is missing, empty or too large, before it is read."""
    if not path.exists():
        raise MissingFile(f"no such file: {path}")
    if not path.is_file():
        raise TpaError(f"{path} is not a file")
    if path.stat().st_size > most_bytes:
        raise TpaError(f"{path} has {path.stat().st_size:,} bytes, past the limit of {most_bytes:,}")
    if path.stat().st_size == 0:
        raise TpaError(f"{path} is empty")


@contextmanager
def blaming(path: Path, kind: str) -> Iterator[None]:
    """A context that turns any error into a `TpaError` which names the file that was being read."""
    try:
        yield
    except TpaError as error:
        message = str(error).replace("\n", "\\n")  # it may quote a cell of several lines
        if str(path) not in message:
            message = f"{path}: {message}"
        raise type(error)(message) from error
    except Exception as error:
        raise TpaError(f"{path} cannot be read as {kind}: {one_line(error)[:200]}") from error


def read_text(path: Path, most_bytes: int = limits.TEXT_BYTES) -> str:
    """Read a text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    return decoded(path, None, most_bytes).text


def decoded(path: Path, encoding: str | None, most_bytes: int = limits.TEXT_BYTES) -> Decoded:
    """A file's text, with plain line endings. A byte-order mark outranks `encoding`."""
    with blaming(path, "text"):
        check_file(path, most_bytes)
        text, is_guess = _decode(path.read_bytes(), encoding)
        if "\0" in text:
            raise TpaError("this is binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n"), is_guess)


def _decode(data: bytes, encoding: str | None) -> Decoded:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:200]
    if encoding is None and 4 * start.count(0) > len(start):  # in UTF-16, half of ASCII's bytes are zero
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return Decoded(data.decode(encoding or "utf-8"), is_guess=False)
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise TpaError(
                f"byte {error.start:,} is not {encoding}; name the encoding with --encoding"
            ) from None
    # Only the bytes that are not UTF-8 are taken as Windows'.
    return Decoded(data.decode("utf-8", "surrogateescape").translate(_WINDOWS), is_guess=True)


def unless_utf8(path: Path, encoding: str | None) -> str | None:
    """The encoding for a file that comes with the gains. It may be one of ours, and those are UTF-8."""
    if not encoding or zipfile.is_zipfile(path):
        return None
    return encoding if decoded(path, None).is_guess else None


def check_encoding(encoding: str | None) -> None:
    try:
        b"x".decode(encoding or "utf-8", "ignore")
    except (LookupError, TypeError, ValueError):
        raise TpaError(f"unknown --encoding {encoding!r}; try one such as cp1251, gbk or shift_jis") from None


def read_toml(path: Path) -> dict[str, Any]:
    with blaming(path, "TOML"):
        return tomllib.loads(read_text(path, limits.SETTINGS_BYTES))


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """Read one of our JSON files, and check the `format` and the `version` that it states."""
    with blaming(path, "JSON"):
        return check_version(json.loads(read_text(path)), kind, newest)


def check_version(content: Any, kind: str, newest: int) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != kind:
        raise TpaError(f'it does not have "format": "{kind}"')
    if content.get("version") not in range(1, newest + 1):
        raise TpaError(f"its version is {content.get('version')!r}, but this tpa-env reads up to {newest}")
    return content


def from_table(cls: type[T], what: str, table: Any) -> T:
    """A dataclass from a table of settings, with no unknown key."""
    if not isinstance(table, dict):
        raise TpaError(f"{what} must be a table of names and values, not {table!r}")
    for key in table:
        choice(f"key of {what}", key, [field.name for field in fields(cls)])  # type: ignore[arg-type]
    return cls(**table)
