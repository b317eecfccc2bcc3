"""A results folder: settings.json, and records.jsonl, which gains a line as each solve finishes."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tpa_env import limits
from tpa_env.errors import MissingFile, TpaError
from tpa_env.files import atomic
from tpa_env.files.text import blaming, read_versioned

FORMAT, VERSION = "tpa-results", 1
SETTINGS, RECORDS = "settings.json", "records.jsonl"
FIGURES = ("ranking", "cdf", "budget", "time", "map")
DERIVED = ("report.html", "rates.csv", "solves.csv", "table.csv", "table.md", "table.tex")
DERIVED += tuple(f"{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png"))  # type: ignore[assignment]

Record = dict[str, Any]


def read(folder: Path) -> tuple[dict[str, Any], list[Record]]:
    """The settings and the records. A last line that a kill cut short is left out."""
    if not (folder / SETTINGS).exists():
        raise MissingFile(f"{folder} holds no results: there is no {SETTINGS}")
    settings, records, path = read_versioned(folder / SETTINGS, FORMAT, VERSION), [], folder / RECORDS
    with blaming(path, "results"):
        if path.exists() and path.stat().st_size > 16 * limits.FILE_BYTES:
            raise TpaError(f"it is past the limit of {16 * limits.FILE_BYTES:,} bytes")
        for number, line in enumerate(path.read_bytes().split(b"\n")[:-1] if path.exists() else [], 1):
            try:
                records += [json.loads(line)] if line.strip() else []
            except ValueError:
                raise TpaError(f"line {number} is damaged; delete it, and its solve will run again") from None
    return settings, records


@contextmanager
def appending(
    folder: Path, settings: dict[str, Any], overwrite: bool
) -> Iterator[tuple[list[Record], Callable[[Record], None]]]:
    """Start or resume a sweep. Gives the records so far, and a function that saves one more."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise TpaError(f"another benchmark is writing to {folder}") from None
    except OSError as error:
        raise TpaError(f"cannot write results to {folder}: {error.strerror}") from error
    with lock:
        earlier = _prepare(folder, settings, overwrite)
        with (folder / RECORDS).open("a+b") as file:
            file.seek(0)
            file.truncate(file.read().rfind(b"\n") + 1)

            def save(record: Record) -> None:
                file.write(atomic.to_json(record).encode() + b"\n")
                file.flush()

            yield earlier, save


def _prepare(folder: Path, settings: dict[str, Any], overwrite: bool) -> list[Record]:
    if overwrite:
        for name in (RECORDS, *DERIVED, SETTINGS):
            (folder / name).unlink(missing_ok=True)
    if not (folder / SETTINGS).exists():
        for name in (RECORDS, *DERIVED):
            atomic.refuse_existing(folder / name, overwrite=False)
        atomic.write(folder / SETTINGS, atomic.to_json({"format": FORMAT, "version": VERSION, **settings}, 1))
        return []
    saved, records = read(folder)
    for key, value in json.loads(atomic.to_json(settings["sweep"])).items():
        if (before := saved.get("sweep", {}).get(key)) != value:
            change = f"{before} then, {value} now" if len(f"{before}{value}") < 120 else "changed"
            raise TpaError(
                f"{folder} holds a sweep with other settings ({key}: {change}); choose another --out, "
                "or pass --overwrite"
            )
    return records
