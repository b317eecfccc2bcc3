"""Which files of a folder are networks, and whether they belong together."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats import excel
from tpa_env.files.gains.units import NEAR_0_DB, ORDINARY
from tpa_env.files.text import check_file

TEXT, NUMPY, MATLAB = (".csv", ".tsv", ".txt", ".dat"), (".npy", ".npz"), (".mat",)
_KNOWN = TEXT + NUMPY + MATLAB + excel.SUFFIXES


def gains_files(source: Path) -> tuple[list[Path], list[str]]:
    """The file, or a folder's files in natural order, and notes on the workbooks left out beside others."""
    files = found = [source]
    if source.is_dir():
        found = [f for f in source.iterdir() if f.suffix.lower() in _KNOWN and f.name[0] not in ".~"]
        found.sort(key=lambda f: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name), f.name))
        if not (files := [file for file in found if file.suffix.lower() not in excel.SUFFIXES] or found):
            raise TpaError(f"{source} holds no gains file ({' '.join(_KNOWN)})")
    for file in files:
        check_file(file, limits.FILE_BYTES)
        choice(f"file type of {file.name}:", file.suffix.lower(), _KNOWN)
    return files, [f"passing over {file.name}" for file in sorted(set(found) - set(files))[:12]]


def check_together(gains: dict[str, list[np.ndarray]], trust_values: bool) -> list[str]:
    """Refuse a file that holds something else than the others do, and note networks that are copies."""
    firsts: dict[tuple[object, ...], str] = {}
    notes = []
    for file, own in gains.items():
        for index, beta in enumerate(own):
            name = file if len(own) == 1 else f"network {index} of {file}"
            if (first := firsts.setdefault((beta.shape, hash(beta.tobytes())), name)) != name:
                notes.append(f"{first} and {name} are the same")
    notes[3:] = [f"{len(notes) - 3} more copies"] * (len(notes) > 3)
    levels = {file: np.median(own[0][own[0] > 0]) for file, own in gains.items() if own[0].any()}
    is_real = min(levels.values(), default=1) < ORDINARY
    patterns = {file: re.sub(r"\d+", "", Path(file).stem) for file in gains}
    usual, count = Counter(patterns.values()).most_common(1)[0]
    shapes = {own[0].shape for file, own in gains.items() if patterns[file] == usual}
    odd = {file: "its gains are near 0 dB" for file in levels if is_real and levels[file] > NEAR_0_DB}
    for file in (file for file in gains if count > 1 and patterns[file] != usual):
        if names.quantity(patterns[file]) == "other" != names.quantity(usual):
            odd.setdefault(file, "it is named for something else than gains")
        elif gains[file][0].shape not in shapes:
            notes.append(f"{file} is unlike the others in name and size")
    for file, cause in () if trust_values else odd.items():
        remedy = "move it out of the folder, or pass --labels none to read it as gains"
        raise TpaError("; ".join([f"{file} does not belong with the others, as {cause}: {remedy}", *notes]))
    return notes
