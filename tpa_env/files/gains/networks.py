"""Networks from gains files, stacks and folders.

A reader turns a file into tables of numbers with every cue that it saw. Then come the same steps for all:
`non_gains` takes out what is not gains, `units` makes them linear, and `layouts` orders the axes. Each step
keeps two rules. What contradicts the reading stops it, with a flag that answers that question and no other.
What is only odd gets a note.
"""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.files import names
from tpa_env.files.formats import excel, matlab
from tpa_env.files.formats.arrays import numpy_variables, split_variable
from tpa_env.files.formats.cells import Sheet, read_sheet
from tpa_env.files.gains import correlation as spatial
from tpa_env.files.gains.array_tables import read_arrays
from tpa_env.files.gains.folders import MATLAB, NUMPY, check_together, gains_files
from tpa_env.files.gains.layouts import arranged, axes_of, with_book_layout
from tpa_env.files.gains.long_table import is_long, read_long
from tpa_env.files.gains.matrix_table import read_matrix
from tpa_env.files.gains.non_gains import only_gains
from tpa_env.files.gains.positions import read_positions
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.gains.units import to_linear
from tpa_env.files.text import blaming
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.scenarios import NetworkSet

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
    nan: str | None = None,
    match: str | None = None,
    holdout: float | None = None,
) -> NetworkSet:
    """The networks in a file or a folder. The result's `reading` says how they were read.

    A keyword left out follows from the file's labels, names and values. If those leave it open, the error
    says which keyword settles it.

    Args:
        path: .csv, .tsv, .txt, .xlsx, .npy, .npz or .mat; a folder of those; or "munich" or "munich-stack".
        unit: `linear`, `db`, `pathloss`, `pathloss-db`, or over the noise, `snr` or `snr-db`.
        layout: `ue-rrh`, `rrh-ue` or `long`. A stack's networks are on the first axis, or in a .mat file on
            the last; say otherwise as in `ue-rrh-net`.
        variable: The array of an .npz or .mat file, a workbook's sheet, or the column of a long table.
        empty_rows: `keep` a row of bare separators as a UE with no path, or `skip` it.
        labels: Where the labels are, if they are numbers: on the `rows`, the `columns`, `both` or `none`.
        encoding: The encoding of a text file that is not Unicode, such as `gbk`.
        positions: A file of UE and RRH positions, in metres.
        correlation: `FILE` or `FILE:variable`, with an N x N matrix for each link: N x N x M x K as the
            cell-free book's code saves it, or K x M x N x N. By default, an `R` in the gains' own file.
        antennas: Antennas per RRH. By default, the correlation's N, or else 1.
        nan: `no-path` reads NaN as a link with no path.
        match: `order` matches the positions to the gains row by row, whatever their names.
        holdout: The share of the networks to keep for benchmarks, such as 0.2. It divides the set into the
            splits `train`, `validation` and `benchmark`, and the result's `part(split)` gives each.
    """
    (source, sheet), radio, remarks = split_variable(path), radio or Radio(), []
    if sheet is not None and source.suffix.lower() not in excel.SUFFIXES:
        variable, sheet = variable or sheet, None
    options = ReadOptions(unit, layout, variable, empty_rows, labels, encoding, nan, match)
    if is_example := str(path) in EXAMPLES and not source.exists():
        source = _DATA / EXAMPLES[str(path)]
        if str(path) == "munich":
            positions = positions or _DATA / "munich_positions.csv"
        else:
            options = replace(options, layout=layout or "net-ue-rrh")
            remarks.append("for reporting only: neither train nor select on it")
    places = None if positions is None else read_positions(positions, encoding, with_gains=True)
    remarks += [f"positions: {note}" for note in places.notes] if places else []
    given = None if correlation is None else spatial.load(correlation)

    files, skipped = gains_files(source)
    values, by_file, cues = 0, {}, places.cues if places else []
    links: Links = []
    readings: dict[str, None] = {}
    with matlab.as_npz([file for file in files if _is_matlab(file)], variable) as converted:
        for file in files:
            with blaming(file, "gains"):
                tables, own = _tables(file, converted.get(file), sheet, options, given is None)
                tables = [_named_by(t, file.stem, source.name * source.is_dir()).cued(*cues) for t in tables]
                found, words = _links(tables, options, radio, stack_last=file in converted)
                if own is not None and given is None:
                    words.append(_correlate(found, own))
                links += found
                by_file[file.name] = [beta for beta, _ in found]
                whole("the number of networks", len(links), 1, limits.NETWORKS)
                values += sum(beta.size + np.size(more.get("correlation", ())) for beta, more in found)
                whole("the number of gains", values, 0, limits.STORED_VALUES)
            readings[", ".join(words)] = None
    with blaming(source, "gains"):
        remarks += skipped + check_together(by_file, trust_values=labels == "none")
        remarks += [_correlate(links, given)] if given else []
        if places:
            links = [(beta, places.keywords(more, match == "order", remarks)) for beta, more in links]
        networks = [_network(beta, more, antennas, radio) for beta, more in links]
    summary = [f"{source.name}: {_sizes(networks)}", " / ".join(readings), _no_path_share(networks)]
    reading = "; ".join([*summary, *dict.fromkeys(remarks)])
    for net in networks:
        net.reading = reading
    result = NetworkSet(
        networks, source.stem if source.is_file() else source.resolve().name, reading, holdout
    )
    result.for_reporting = is_example and str(path) == "munich-stack"
    return result


def load_network(path: str | PathLike[str], **options: Any) -> Network:
    """The one network in a file. Its `reading` says how it was read. `load_networks` lists the options."""
    networks = load_networks(path, **options)
    if len(networks) > 1:
        raise TpaError(f"{path} holds {len(networks)} networks, not one; read it with load_networks")
    return networks[0]


def _is_matlab(file: Path) -> bool:
    with blaming(file, "a MATLAB file"):
        return file.suffix.lower() in MATLAB and matlab.holds_arrays(file)


def _tables(
    file: Path, converted: Path | None, sheet_name: str | None, options: ReadOptions, own_correlation: bool
) -> tuple[list[Table], spatial.Correlation | None]:
    if converted is not None or file.suffix.lower() in NUMPY:
        with numpy_variables(converted or file) as variables:
            tables, found = read_arrays(variables, options, converted is not None, own_correlation)
        return [only_gains(table, options) for table in tables], found
    is_workbook = file.suffix.lower() in excel.SUFFIXES
    if is_workbook and sheet_name is None and options.variable in excel.sheet_names(file):
        sheet_name, options = options.variable, replace(options, variable=None)
    sheet = read_sheet(file, options.encoding, sheet_name, lambda start: _check_start(start, options))
    if _is_long(sheet, options):
        tables = read_long(sheet, options)
    elif options.variable is not None:
        raise TpaError(f"--variable {options.variable} is no sheet, and a matrix has no column to choose")
    else:
        tables = [only_gains(table, options) for table in read_matrix(sheet, options)]
    return [_named_by(table, sheet.name).noting(*sheet.notes) for table in tables], None


def _is_long(sheet: Sheet, options: ReadOptions) -> bool:
    return options.layout == "long" or (options.layout is None and is_long(sheet.rows))


def _check_start(start: Sheet, options: ReadOptions) -> None:
    """Refuse a very long file by its first rows, if they show a fault."""
    if _is_long(start, options):  # only its later rows can show that two spellings are two labels
        read_long(start, replace(options, labels="both"))
    elif "net" not in (options.layout or ""):
        raise TpaError(
            f"it has over {limits.RRHS:,} rows, past the limit for one matrix: pass --layout long if each "
            "row is one link, or --layout net-ue-rrh if blank lines separate networks"
        )


def _named_by(table: Table, *outer: str) -> Table:
    """The name of a sheet, a file or a folder counts as a column's does, unless one further in says more."""
    for name in outer:
        if not any(map(names.quantity, table.names)):
            table = with_book_layout(table._replace(names=(*table.names, names.statement(name))), name, True)
    return table


def _links(
    tables: list[Table], options: ReadOptions, radio: Radio, stack_last: bool
) -> tuple[Links, list[str]]:
    """One file's networks, and how they were read."""
    matrices, unit_words = to_linear(tables, options, radio)
    links: Links = []
    # One layout for the file, which a square matrix cannot show. A correlation's traces are in order already.
    shown = next((table for table in tables if len(set(table.values.shape)) > 1), tables[0])
    layout = shown.layout if shown.unit else options.layout
    axes = axes_of(shown, layout, stack_last)
    for table, gains in zip(tables, matrices, strict=True):
        stack, labels, layout_words = arranged(gains, table, axes, layout)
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


def _no_path_share(networks: list[Network]) -> str:
    share = sum(np.count_nonzero(net.beta == 0) for net in networks) / sum(net.beta.size for net in networks)
    return f"{share:.0%} of the links have no path"
