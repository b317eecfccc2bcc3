"""The rows of a track's leaderboard: what each of its policies scored on each network, shipped as data.

Each row is one .npz file in the track's folder `rows`, so that it can be refreshed without the others. It has
an array of n values for each of `_FIGURES`, and the n x K `rates` in steps of 0.01 bit/s/Hz.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tpa_env.evaluation import statistics
from tpa_env.files.archives import read_archive, write_archive
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.tasks import tracks

FORMAT = "tpa-row"
VERSION = 1
_FIGURES: dict[str, type] = {
    **dict.fromkeys(OBJECTIVES, np.float32),
    **dict.fromkeys(("seconds", "cpu_seconds", "gap", "refused_share"), np.float32),
    **dict.fromkeys(("unserved", "pilots_used", "links"), np.int32),
    **dict.fromkeys(("coded", "strongest_links", "hit_limit", "overdraws"), np.bool_),
}
_RATE_STEP = 0.01  # the rates serve only percentiles and CDFs; the scores are stored as they were

Record = dict[str, Any]


class Row(NamedTuple):
    policy: str
    """As `make_policy` takes it, if it is one of ours."""
    aim: str | None
    arrays: dict[str, np.ndarray]

    def mean(self, objective: str) -> float:
        """Over the whole track."""
        return float(self.arrays[objective].mean(dtype=float))

    def records(self, name: str, numbers: range) -> list[Record]:
        """Those that a sweep of these networks would have, if it called this policy `name`."""
        columns = {key: self.arrays[key].tolist() for key in _FIGURES}
        columns["rates"] = list(_RATE_STEP * self.arrays["rates"])
        if "uncontaminated" in self.arrays:
            columns["uncontaminated"] = list(self.arrays["uncontaminated"].astype(float))
        shared = {"setting": 0, "policy": name, "outcome": "ok"}
        return [shared | {"network": n} | {key: each[n] for key, each in columns.items()} for n in numbers]


def folder_of(track: str) -> Path:
    return tracks.FOLDER / track / "rows"


def stored_rows(track: str | None) -> list[Row]:
    """Those of `suite/track`. Other results have none."""
    if track is None or not re.fullmatch(r"[\w-]+/[\w-]+", track):  # it comes from a results folder
        return []
    return [_read(path, path.stat().st_mtime_ns) for path in sorted(folder_of(track).glob("*.npz"))]


@cache
def _read(path: Path, modified: int) -> Row:
    arrays = read_archive(path, FORMAT, VERSION)
    return Row(str(arrays.pop("policy")), str(arrays.pop("aim")) or None, arrays)


def write(track: str, policy: str, aim: str | None, records: list[Record]) -> Path:
    """Store a policy's row, from its record on each of the track's networks, in their order."""
    figures = [statistics.summary(record["rates"]) | record for record in records]
    arrays: dict[str, Any] = {
        key: np.array([each.get(key, np.nan) for each in figures], kind) for key, kind in _FIGURES.items()
    }
    arrays["rates"] = np.rint(np.array([each["rates"] for each in records]) / _RATE_STEP).astype(np.uint16)
    if all("uncontaminated" in record for record in records):
        arrays["uncontaminated"] = np.array([each["uncontaminated"] for each in records], np.float32)
    path = folder_of(track) / f"{'_'.join(re.findall(r'[A-Za-z0-9.-]+', policy))}.npz"
    write_archive(path, FORMAT, VERSION, {"policy": policy, "aim": aim or "", **arrays})
    return path
