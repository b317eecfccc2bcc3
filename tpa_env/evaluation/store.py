"""A results folder: settings.json, and records.jsonl, which gains a line as each solve finishes."""

import json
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

FORMAT, VERSION = "tpa-results", 4
LIVE_FORMAT, LIVE_VERSION = "tpa-live-results", 1
SETTINGS, RECORDS = "settings.json", "records.jsonl"
FIGURES = ("ranking", "cdf", "budget", "time", "map", "timeline")
DERIVED = (
    *("report.html", "rates.csv", "solves.csv", "table.csv", "table.md", "table.tex", "steps.csv", "map.gif"),
    *(f"{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png")),
)

Record = dict[str, Any]


def read(folder: Path) -> tuple[dict[str, Any], list[Record]]:
    """The settings, with the newest version's keys, and the records. A line that a kill cut is left out."""
    if not (folder / SETTINGS).exists():
        raise MissingFile(f"{folder} holds no results: there is no {SETTINGS}")
    with blaming(folder / SETTINGS, "JSON"):
        content, records, path = json.loads(read_text(folder / SETTINGS)), [], folder / RECORDS
        is_live = isinstance(content, dict) and content.get("format") == LIVE_FORMAT
        settings = check_version(content, *((LIVE_FORMAT, LIVE_VERSION) if is_live else (FORMAT, VERSION)))
    with blaming(folder / SETTINGS, "results"):
        settings = completed(settings)
    with blaming(path, "results"):
        if path.exists() and path.stat().st_size > 16 * limits.FILE_BYTES:
            raise TpaError(f"it is past the limit of {16 * limits.FILE_BYTES:,} bytes")
        for number, line in enumerate(path.read_bytes().split(b"\n")[:-1] if path.exists() else [], 1):
            try:
                records += [json.loads(line)] if line.strip() else []
            except ValueError:
                raise TpaError(f"line {number} is damaged; delete it, and its solve will run again") from None
        _add_coverage(settings["sweep"], records)
    return settings, records


def _add_coverage(sweep: dict[str, Any], records: list[Record]) -> None:
    """Before version 4 a record had only its number of links, which gives its coverage if G's size is known.

    No gain of a built-in propagation is zero, so there the density alone sets that size.
    """
    drawn = sweep["scenario"]
    if not drawn or not isinstance(drawn["propagation"], dict):
        return
    for record in records:
        if "links" in record and (density := sweep["rules"][record["setting"]]["density"]):
            size = max(1, round(density * (drawn["ues"] * drawn["rrhs"])))
            record.setdefault("coverage", record["links"] / size)


def completed(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings with what older versions left unsaid.

    Version 2 did not say which source scored each policy, nor what the policies were trained on. Version 1
    knew only downlink `mr`, uncorrelated.
    """
    for key in ("scored_by", "trained_on"):
        settings["sweep"].setdefault(key, {})
    if "physics" in settings:
        return settings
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
    with (folder / RECORDS).open("a+b") as file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)

        def save(record: Record) -> None:
            file.write(atomic.to_json(record).encode() + b"\n")
            file.flush()

        yield save
