"""Which files of a folder are networks, and whether they belong together."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats import excel
from tpa_env.files.gains.numbering import gap_notes, in_natural_order
from tpa_env.files.gains.units import NEAR_0_DB, ORDINARY
from tpa_env.files.text import check_file

TEXT = (".csv", ".tsv", ".txt", ".dat")
NUMPY = (".npy", ".npz")
MATLAB = (".mat",)
_KNOWN = TEXT + NUMPY + MATLAB + excel.SUFFIXES
_COPIES_NAMED = 3


def gains_files(source: Path) -> tuple[list[Path], list[str]]:
    """The file, or a folder's files in natural order, and notes on gaps and on workbooks beside others."""
    found = _files_in(source) if source.is_dir() else [source]
    files = [file for file in found if file.suffix.lower() not in excel.SUFFIXES] or found
    for file in files:
        check_file(file, limits.FILE_BYTES)
        choice(f"file type of {file.name}:", file.suffix.lower(), _KNOWN)
    left_out = sorted(set(found) - set(files))
    notes = [f"passing over {file.name}" for file in left_out[:12]]
    return files, notes + gap_notes([file.name for file in files])


def _files_in(folder: Path) -> list[Path]:
    visible = [file for file in folder.iterdir() if not file.name.startswith((".", "~"))]
    files = [file for file in visible if file.suffix.lower() in _KNOWN]
    if not files:
        raise TpaError(f"{folder} holds no gains file ({' '.join(_KNOWN)})")
    return [folder / name for name in in_natural_order([file.name for file in files])]


def check_together(gains: dict[str, list[np.ndarray]], trust_values: bool) -> list[str]:
    """Refuse a file that holds something else than the others do, and note networks that are copies."""
    notes = _copies(gains)
    firsts = {file: networks[0] for file, networks in gains.items()}
    strays = dict.fromkeys(_near_0_db(firsts), "its gains are near 0 dB")

    patterns = {file: re.sub(r"\d+", "", Path(file).stem) for file in gains}
    usual, count = Counter(patterns.values()).most_common(1)[0]
    usual_shapes = {beta.shape for file, beta in firsts.items() if patterns[file] == usual}
    for file, pattern in patterns.items():
        if count == 1 or pattern == usual:
            continue
        if names.quantity(pattern) == "other" and names.quantity(usual) != "other":
            strays.setdefault(file, "it is named for something else than gains")
        elif firsts[file].shape not in usual_shapes:
            notes.append(f"{file} is unlike the others in name and size")

    if strays and not trust_values:
        file, cause = next(iter(strays.items()))
        remedy = "move it out of the folder, or pass --labels none to read it as gains"
        raise TpaError("; ".join([f"{file} does not belong with the others, as {cause}: {remedy}", *notes]))
    return notes


def _copies(gains: dict[str, list[np.ndarray]]) -> list[str]:
    """Notes on the networks that repeat an earlier one."""
    originals: dict[tuple[object, ...], str] = {}
    notes = []
    for file, networks in gains.items():
        for index, beta in enumerate(networks):
            name = file if len(networks) == 1 else f"network {index} of {file}"
            original = originals.setdefault((beta.shape, hash(beta.tobytes())), name)
            if original != name:
                notes.append(f"{original} and {name} are the same")
    if len(notes) > _COPIES_NAMED:
        return [*notes[:_COPIES_NAMED], f"{len(notes) - _COPIES_NAMED} more copies"]
    return notes


def _near_0_db(gains: dict[str, np.ndarray]) -> list[str]:
    """The files whose median gain is near 0 dB, where another's is that of a real network."""
    medians = {file: np.median(beta[beta > 0]) for file, beta in gains.items() if beta.any()}
    if min(medians.values(), default=1) >= ORDINARY:
        return []
    return [file for file, median in medians.items() if median > NEAR_0_DB]
