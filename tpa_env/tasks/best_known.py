"""The best plans that are known for a track's networks, in `best-known.npz` in the track's folder.

For n networks it has `scores` and `policies` (n), `coded` (n), `link_pilot` (n x K x M), and `pilots`
(n x K x the most pilots), of which plan i has the first `widths[i]` columns.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files.archives import read_archive, write_archive
from tpa_env.plan.assignment import Assignment

FILE = "best-known.npz"
FORMAT = "tpa-best-known"
VERSION = 1


class Best(NamedTuple):
    score: float
    policy: str
    """The one that found it."""
    plan: Assignment


def scores(folder: Path) -> dict[int, float] | None:
    """By network, if the track has any."""
    if not (folder / FILE).exists():
        return None
    return dict(enumerate(read_archive(folder / FILE, FORMAT, VERSION)["scores"].tolist()))


def plan(folder: Path, number: int) -> Assignment:
    known = read(folder)
    if number >= len(known):
        raise TpaError(f"{folder.parent.name}/{folder.name} has no best known plan for network {number}")
    return known[number].plan


def read(folder: Path) -> list[Best]:
    if not (folder / FILE).exists():
        return []
    arrays = read_archive(folder / FILE, FORMAT, VERSION)
    found = []
    for i, width in enumerate(arrays["widths"]):
        best = Assignment(arrays["pilots"][i, :, :width], arrays["link_pilot"][i], arrays["coded"][i])
        found.append(Best(float(arrays["scores"][i]), str(arrays["policies"][i]), best))
    return found


def write(folder: Path, known: list[Best]) -> None:
    plans = [best.plan for best in known]
    widths = [each.pilots.shape[1] for each in plans]
    padded = [np.pad(each.pilots, [(0, 0), (0, max(widths) - each.pilots.shape[1])]) for each in plans]
    arrays = {
        "scores": np.array([best.score for best in known]),
        "policies": np.array([best.policy for best in known]),
        "coded": np.array([each.coded for each in plans]),
        "widths": np.array(widths),
        "pilots": np.array(padded),
        "link_pilot": np.array([each.link_pilot for each in plans], np.min_scalar_type(-max(widths))),
    }
    write_archive(folder / FILE, FORMAT, VERSION, arrays)
