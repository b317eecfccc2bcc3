"""A track: the networks, the rules and the physics that a run trains under. A run has one or several."""

import hashlib
import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from tpa_env import Physics, Rules, TpaError
from tpa_env.extend import NetworkSet, Origin, from_table, user_path

VALIDATION = Physics(realizations=128)
"""The default physics of a run. Checkpoints are compared on the same draws, so few are enough."""
_FILES = ("gains", "positions", "correlation")


@dataclass(frozen=True)
class Track:
    """What a run is validated on. `Config.rewarded` gives the physics that it learns from.

    Args:
        origin: A scenario, or files and how to read them.
        digest: Of the networks in those files when the run began, so that a change is noticed.
    """

    origin: Origin = field(default_factory=Origin)
    rules: Rules = field(default_factory=Rules)
    physics: Physics = VALIDATION
    digest: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.physics, Physics):
            raise TpaError(f"physics must be a tpa_env.Physics, not {type(self.physics).__name__}")
        if callable(self.physics.power):
            raise TpaError("a run saves its physics, so its power rule must be a name and not a function")

    def __str__(self) -> str:
        files = self.origin.gains or self.origin.positions
        name = Path(files).name if files else self.origin.scenario
        return f"{name or 'paper'}, {self.physics}"

    def load(self) -> tuple["Track", Any]:
        """The source of the networks, and this track tied to it by absolute paths and a digest."""
        if self.digest:
            self._check_files_are_there()
        source = self.origin.load()
        if not self.origin.from_files:
            return self, source
        nets = source.networks if isinstance(source, NetworkSet) else [source.network(0, "train")]
        fingerprints = " ".join(net.fingerprint() for net in nets)
        digest = hashlib.sha256(fingerprints.encode()).hexdigest()[:16]
        if self.digest not in (None, digest):
            files = self.origin.gains or self.origin.positions
            raise TpaError(f"{files} no longer holds the networks that this run began with; start a new run")
        paths: dict[str, Any] = {name: absolute(getattr(self.origin, name)) for name in _FILES}
        return replace(self, origin=replace(self.origin, **paths), digest=digest), source

    def _check_files_are_there(self) -> None:
        for name in _FILES:
            file, _ = _split(getattr(self.origin, name) or "")
            if Path(file).is_absolute() and not Path(file).exists():
                raise TpaError(f"this run began with {file}, which is gone; give its new place with --{name}")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"physics": self.physics.to_dict()}

    def settings(self) -> dict[str, Any]:
        """All that a resumed run must keep, by name. Files may move: the digest stands for them."""
        origin = asdict(self.origin) | {name: getattr(self.origin, name) is not None for name in _FILES}
        if not self.origin.scenario:
            origin["scenario"] = None if self.origin.from_files else "paper"
        return origin | asdict(self.rules) | self.physics.to_dict()

    @classmethod
    def from_dict(cls, table: dict[str, Any]) -> "Track":
        kinds = {"origin": Origin, "rules": Rules, "physics": Physics}
        parts = {key: from_table(kind, key, table[key]) for key, kind in kinds.items()}  # type: ignore[var-annotated]
        return from_table(cls, "a track", table | parts)


def absolute(name: str | None) -> str | None:
    """`name` as it reads from any directory, if it is a path. A shipped name stays as it is."""
    if not name:
        return name
    file, variable = _split(name)
    path = user_path(file)
    return f"{path.resolve()}{variable}" if path.exists() else name


def _split(name: str) -> tuple[str, str]:
    """The two parts of `FILE:variable`, the second with its colon."""
    parts = re.fullmatch(r"(.+\.(?:mat|npz|xls[xm]))(:.+)", name, re.IGNORECASE)
    if parts is None or user_path(name).exists():
        return name, ""
    return parts[1], parts[2]
