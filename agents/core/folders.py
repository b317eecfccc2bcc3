"""Who may write to a run's folder: one process at a time, and only to start a run or to go on with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from agents.core.config import Config
from agents.core.shipped import SHIPPED_NAMES
from agents.core.tracks import absolute
from tpa_env import TpaError

CHECKPOINT = "checkpoint.safetensors"
CURVE = "curve.csv"
WEIGHTS = "weights.safetensors"
_LOCK = ".lock"


@contextmanager
def claimed(folder: Path, config: Config, resume: bool) -> Iterator[None]:
    """Hold the folder's lock. What the folder holds is checked under the lock, and nothing is written."""
    if folder.exists() and not (folder / _LOCK).exists():
        _check(folder, config, resume)  # first, so that no lock file is left among other people's files
    with _locked(folder):
        _check(folder, config, resume)
        yield


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK, timeout=0).acquire()
    except Timeout:
        raise TpaError(f"another process is training in {folder}") from None
    except OSError as error:
        raise TpaError(f"cannot write {folder}: {error.strerror}") from error
    with lock:
        yield


def _check(folder: Path, config: Config, resume: bool) -> None:
    if not resume:
        if not folder.is_dir() or any(path.name != _LOCK for path in folder.iterdir()):
            raise TpaError(
                f"{folder} exists already; pass --resume to go on with it, or choose another --out"
            )
        return
    saved = _settings(Config.load(folder))
    for key, value in _settings(config).items():
        if saved.get(key) != value:
            raise TpaError(f"cannot resume {folder}: it has {key} = {saved.get(key)!r}, not {value!r}")
    if (folder / CURVE).exists() and not (folder / CHECKPOINT).exists():
        raise TpaError(
            f"cannot resume {folder}: it has no {CHECKPOINT}, and starting again would replace its weights; "
            f"pass --init {folder} and another --out"
        )


def _settings(config: Config) -> dict[str, Any]:
    """What must not change in the course of a run, by name."""
    settings: dict[str, Any] = vars(anchored(config)) | {"tracks": len(config.tracks)}
    del settings["trained_on"]
    settings |= asdict(settings.pop("hyperparameters"))
    if config.method is None and config.tracks:
        settings["method"] = config.rewarded(config.tracks[0].physics).method
    for number, track in enumerate(config.tracks, 1):
        where = f" in track {number}" if len(config.tracks) > 1 else ""
        own = track.settings()
        own["validation method"] = own.pop("method")
        settings |= {key + where: value for key, value in own.items()}
    return settings


def anchored(config: Config) -> Config:
    """`config` with an `init` that means the same from any directory."""
    init = config.init if config.init in SHIPPED_NAMES else absolute(config.init)
    return replace(config, init=init)
