"""Networks from gains files, stacks and folders.

A reader turns a file into tables of numbers with every cue that it saw. Then come the same steps for all:
`doubts` takes out or refuses what is not gains, `units` makes them linear, and `layouts` orders the axes.
"""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, whole
from tpa_env.files.formats import matlab
from tpa_env.files.formats.arrays import numpy_variables
from tpa_env.files.formats.cells import read_sheet
from tpa_env.files.gains import correlation as spatial
from tpa_env.files.gains.array_tables import read_arrays
from tpa_env.files.gains.doubts import only_gains
from tpa_env.files.gains.layouts import arranged
from tpa_env.files.gains.long_table import is_long, read_long
from tpa_env.files.gains.matrix_table import read_matrix
from tpa_env.files.gains.positions import placed, read_positions
from tpa_env.files.gains.table import Hints, Table
from tpa_env.files.gains.units import to_linear
from tpa_env.files.text import blaming, check_file, unless_utf8
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.scenarios import NetworkSet

TEXT, NUMPY, MATLAB = (".csv", ".tsv", ".txt", ".dat"), (".npy", ".npz"), (".mat",)
EXAMPLES = {"munich": "munich_gains_db.csv", "munich-stack": "munich_stack_db.npz"}
_DATA = Path(__file__).parents[2] / "data"

Links = list[tuple[np.ndarray, dict[str, Any]]]
"""For each network, its linear K x M gains and its other keywords of `Network`."""


def load_networks(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    empty_rows: str | None = None,
    labels: str | None = None,
    encoding: str | None = None,
    positions: str | PathLike[str] | None = None,
    correlation: str | PathLike[str] | None = None,
    antennas: int | None = None,
    radio: Radio | None = None,
) -> NetworkSet:
    """The networks in a file or a folder. The result's `reading` says how they were read.

    A keyword left out follows from the file's labels, names and values. If those leave it open, the error
    says which keyword settles it.

    Args:
        path: .csv, .tsv, .txt, .npy, .npz or .mat; a folder of those; or "munich" or "munich-stack".
        unit: `linear`, `db`, `pathloss-db`, or over the noise, `snr` or `snr-db`.
        layout: `ue-rrh`, `rrh-ue` or `long`. A stack's networks are on the first axis, or in a .mat file on
            the last; say otherwise as in `ue-rrh-net`.
        variable: The array of an .npz or .mat file, or the column of a long table.
        empty_rows: `keep` a row of bare separators as a UE with no path, or `skip` it.
        labels: Which have labels, if those are numbers: `rows`, `columns`, `both` or `none`.
        encoding: That of a text file which is not Unicode, such as `gbk`.
        positions: A file of UE and RRH positions, in metres.
        correlation: `FILE` or `FILE:variable`, with an N x N matrix for each link: N x N x M x K as the
            cell-free book's code saves it, or K x M x N x N. By default, an `R` in the gains' own file.
        antennas: Antennas per RRH. By default, the correlation's N, or else 1.
    """
    hints = Hints(unit, layout, variable, empty_rows, labels, encoding)
    source, radio, remarks = Path(path), radio or Radio(), []
    if str(path) in EXAMPLES and not source.exists():
        source = _DATA / EXAMPLES[str(path)]
        if str(path) == "munich":
            positions = positions or _DATA / "munich_positions.csv"
        else:
            hints = replace(hints, layout=layout or "net-ue-rrh")
            remarks.append("for reporting only: neither train nor select on it")
    places: dict[str, Any] = {}
    if positions is not None:
        places, notes = read_positions(Path(positions), unless_utf8(Path(positions), encoding))
        remarks += [f"positions: {note}" for note in notes]
    given = None if correlation is None else spatial.load(correlation)

    files, values = _files(source), 0
    links: Links = []
    readings: dict[str, None] = {}
    with matlab.as_npz([file for file in files if _is_matlab(file)], variable) as converted:
        for file in files:
            with blaming(file, "gains"):
                tables, own = _tables(file, converted.get(file), hints, given is None)
                found, words = _links(tables, hints, radio, stack_last=file in converted)
                if own is not None and given is None:
                    words.append(_correlate(found, own))
                links += found
                whole("the number of networks", len(links), 1, limits.NETWORKS)
                values += sum(beta.size + np.size(more.get("correlation", ())) for beta, more in found)
                whole("the number of gains", values, 0, limits.STORED_VALUES)
            readings[", ".join(words)] = None
    with blaming(source, "gains"):
        remarks += [_correlate(links, given)] if given else []
        networks = [_network(beta, placed(places, more), antennas, radio) for beta, more in links]
    reading = "; ".join(
        [f"{source.name}: {_sizes(networks)}", " / ".join(readings), _unheard(networks), *remarks]
    )
    for net in networks:
        net.reading = reading
    return NetworkSet(networks, source.stem if source.is_file() else source.resolve().name, reading)


def load_network(path: str | PathLike[str], **options: Any) -> Network:
    """The one network in a file. Its `reading` says how it was read. `load_networks` lists the options."""
    networks = load_networks(path, **options)
    if len(networks) > 1:
        raise TpaError(f"{path} holds {len(networks)} networks, not one; read it with load_networks")
    return networks[0]


def _files(source: Path) -> list[Path]:
    files = [source]
    if source.is_dir():
        files = [
            f for f in source.iterdir() if f.suffix.lower() in TEXT + NUMPY + MATLAB and f.name[0] not in ".~"
        ]
        files.sort(
            key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name), file.name)
        )
        if not files:
            raise TpaError(f"{source} holds no gains file ({' '.join(TEXT + NUMPY + MATLAB)})")
    for file in files:
        check_file(file, limits.FILE_BYTES)
        choice(f"file type of {file.name}:", file.suffix.lower(), TEXT + NUMPY + MATLAB)
    return files


def _is_matlab(file: Path) -> bool:
    with blaming(file, "a MATLAB file"):
        return file.suffix.lower() in MATLAB and not matlab.is_ascii_table(file)


def _tables(
    file: Path, converted: Path | None, hints: Hints, own_correlation: bool
) -> tuple[list[Table], spatial.Correlation | None]:
    if converted is not None or file.suffix.lower() in NUMPY:
        with numpy_variables(converted or file) as variables:
            tables, found = read_arrays(variables, hints, converted is not None, own_correlation)
        return [only_gains(table, hints) for table in tables], found
    sheet = read_sheet(file, hints.encoding)
    if hints.layout == "long" or (hints.layout is None and is_long(sheet.rows)):
        tables = read_long(sheet, hints)
    elif hints.variable is not None:
        raise TpaError("--variable names a column of a long table, but this is a matrix")
    else:
        tables = [only_gains(table, hints) for table in read_matrix(sheet, hints)]
    return [table.noting(*sheet.notes) for table in tables], None


def _links(tables: list[Table], hints: Hints, radio: Radio, stack_last: bool) -> tuple[Links, list[str]]:
    """One file's networks, and how they were read."""
    matrices, unit_words = to_linear(tables, hints, radio)
    links: Links = []
    for table, gains in zip(tables, matrices, strict=True):
        # The axes of a correlation's traces are in order already.
        stack, labels, layout_words = arranged(gains, table, None if table.unit else hints.layout, stack_last)
        links += [(beta, dict(labels)) for beta in stack]
    return links, [unit_words, layout_words, *tables[0].notes]


def _correlate(links: Links, correlation: spatial.Correlation) -> str:
    shapes, words = correlation.shapes([beta for beta, _ in links])
    for (_, keywords), shape in zip(links, shapes, strict=True):
        keywords["correlation"] = shape
    return words


def _network(beta: np.ndarray, keywords: dict[str, Any], antennas: int | None, radio: Radio) -> Network:
    count = keywords["correlation"].shape[-1] if "correlation" in keywords else 1
    if "correlation" in keywords and antennas not in (None, count):
        raise TpaError(
            f"antennas is {antennas}, but the correlation is for {count}; leave it out, "
            "or read only the gains with --variable"
        )
    return Network(beta, count if antennas is None else antennas, radio=radio, **keywords)


def _sizes(networks: list[Network]) -> str:
    spans = (sorted({min(axis), max(axis)}) for axis in zip(*(net.shape for net in networks), strict=True))
    sizes = "{} UEs x {} RRHs".format(*(" to ".join(map(str, span)) for span in spans))
    return f"{len(networks)} networks of {sizes}" if len(networks) > 1 else sizes


def _unheard(networks: list[Network]) -> str:
    share = sum(np.count_nonzero(net.beta == 0) for net in networks) / sum(net.beta.size for net in networks)
    return f"{share:.0%} of the links have no path"
