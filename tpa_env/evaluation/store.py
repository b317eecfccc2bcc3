"""A results folder: settings.json, and records.jsonl, which gains a line as each solve finishes."""

import errno
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tpa_env import limits
from tpa_env.errors import MissingFile, TpaError
from tpa_env.files import atomic
from tpa_env.files.text import blaming, check_version, read_text
from tpa_env.network.radio import Radio
from tpa_env.physics.settings import PHYSICS_KEYS, Physics

FORMAT = "tpa-results"
VERSION = 5
LIVE_FORMAT = "tpa-live-results"
LIVE_VERSION = 2
SETTINGS = "settings.json"
RECORDS = "records.jsonl"
FIGURES = ("ranking", "cdf", "budget", "time", "map", "timeline")
DERIVED = (
    *("report.html", "rates.csv", "solves.csv", "table.csv", "table.md", "table.tex", "steps.csv", "map.gif"),
    *(f"{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png")),
)
_FURTHER_FIGURE = re.compile(r"(against-.+|(ranking|cdf)-\d+)\.(pdf|png)")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MOST_BYTES = 16 * limits.FILE_BYTES

Record = dict[str, Any]


def derived_files(folder: Path) -> list[Path]:
    """Those that a report may write into `folder`. Some carry a parameter's name or a setting's number."""
    further = [path for path in folder.glob("*-*") if _FURTHER_FIGURE.fullmatch(path.name)]
    return [folder / name for name in DERIVED] + further


def read(folder: Path) -> tuple[dict[str, Any], list[Record]]:
    """The settings, with the newest version's keys, and the records. A line that a kill cut is left out."""
    if not (folder / SETTINGS).exists():
        raise MissingFile(f"{folder} holds no results: there is no {SETTINGS}")
    with blaming(folder / SETTINGS, "JSON"):
        content = json.loads(read_text(folder / SETTINGS))
        if isinstance(content, dict) and content.get("format") == LIVE_FORMAT:
            settings = check_version(content, LIVE_FORMAT, LIVE_VERSION)
        else:
            settings = check_version(content, FORMAT, VERSION)
    with blaming(folder / SETTINGS, "results"):
        settings = completed(settings)
    with blaming(folder / RECORDS, "results"):
        records = _read_records(folder / RECORDS)
        _add_coverage(settings["sweep"], records)
    return settings, records


def _read_records(path: Path) -> list[Record]:
    if not path.exists():
        return []
    if path.stat().st_size > _MOST_BYTES:
        raise TpaError(f"it is past the limit of {_MOST_BYTES:,} bytes")
    *lines, _ = path.read_bytes().split(b"\n")
    records = []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                records.append(json.loads(line))
        except ValueError:
            raise TpaError(f"line {number} is damaged; delete it, and its solve will run again") from None
    return records


def _add_coverage(sweep: dict[str, Any], records: list[Record]) -> None:
    """Before version 4 a record had only its number of links, which gives its coverage if G's size is known.

    No gain of a built-in propagation is zero, so there the density alone sets that size.
    """
    drawn = sweep["scenario"]
    if not drawn or not isinstance(drawn["propagation"], dict):
        return
    for record in records:
        density = sweep["rules"][record["setting"]]["density"]
        if "links" in record and "coverage" not in record and density:
            size = max(1, round(density * (drawn["ues"] * drawn["rrhs"])))
            record["coverage"] = record["links"] / size


def completed(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings with what older versions left unsaid.

    Version 4 told the policies nothing, did not say what they aimed at, and had one scenario and physics.
    Version 2 did not say which source scored each policy, nor what the policies were trained on. Version 1
    knew only downlink `mr`, uncorrelated.
    """
    for key in ("scored_by", "trained_on", "aims", "told"):
        settings["sweep"].setdefault(key, {})
    if "physics" not in settings:
        settings = _from_version_1(settings)
    setup = {"name": settings["name"], "physics": settings["physics"]}
    return {"objective": None, "setups": [setup] * len(settings["sweep"]["rules"])} | settings


def _from_version_1(settings: dict[str, Any]) -> dict[str, Any]:
    sweep = {"direction": "downlink", "processing": "mr", **settings["sweep"]}
    sweep["radio"] = asdict(Radio()) | sweep["radio"]
    sweep["scenario"] = sweep["scenario"] and {"spread_deg": None, **sweep["scenario"]}
    physics = Physics(**{key: sweep[key] for key in PHYSICS_KEYS})
    return settings | {"physics": str(physics), "sweep": sweep}


def write(folder: Path, settings: dict[str, Any], records: list[Record] | None = None) -> None:
    """The records go first: a kill in between then leaves too few of them, and never wrong ones."""
    if records is not None:
        atomic.write(folder / RECORDS, "".join(f"{atomic.to_json(record)}\n" for record in records))
    atomic.write(folder / SETTINGS, atomic.to_json(settings, 1))


def new_aside(folder: Path) -> Path:
    """An unused results folder inside `folder`, for the results that a sweep replaces."""
    return next(path for n in count(1) if not (path := folder / f"replaced-{n}").exists())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise TpaError(f"another benchmark is writing to {folder}") from None
    except OSError as error:
        raise TpaError(f"cannot write results to {folder}: {error.strerror}") from error
    with lock:
        yield


@contextmanager
def appending(folder: Path) -> Iterator[Callable[[Record], None]]:
    """A function that saves one more record."""
    path = folder / RECORDS
    # Without a buffer, a failed write leaves nothing that closing the file would try again.
    with _naming(path):
        file = path.open("a+b", buffering=0)
    with file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)

        def save(record: Record) -> None:
            line = atomic.to_json(record).encode() + b"\n"
            with _naming(path):
                while line:
                    line = line[file.write(line) :]

        yield save


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TpaError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def advising_on_full_disk(advice: str) -> Iterator[None]:
    """If a write fails for lack of room, add `advice` on how to go on."""
    try:
        yield
    except TpaError as error:
        if getattr(error.__cause__, "errno", None) not in _NO_ROOM:
            raise
        raise TpaError(f"{error}. Free some space. {advice}") from error
