"""Networks from gains files, stacks and folders.

A reader turns a file into tables of numbers with every cue that it saw. Then come the same steps for all:
`non_gains` takes out what is not gains, `units` makes them linear, and `layouts` orders the axes. Each step
keeps two rules. What contradicts the reading stops it, with a flag that answers that question and no other.
What is only odd gets a note.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.files import names
from tpa_env.files.exports.reader import GAINS_ALONE, Export, ExportedSet, is_export
from tpa_env.files.formats import excel, matlab
from tpa_env.files.formats.arrays import numpy_variables, split_variable
from tpa_env.files.formats.cells import Row, Sheet, read_sheet
from tpa_env.files.gains import correlation as spatial
from tpa_env.files.gains.array_tables import read_arrays
from tpa_env.files.gains.folders import MATLAB, NUMPY, check_together, gains_files
from tpa_env.files.gains.layouts import arranged, axes_of, with_book_layout
from tpa_env.files.gains.long_table import is_long, read_long
from tpa_env.files.gains.matrix_table import read_matrix
from tpa_env.files.gains.non_gains import only_gains
from tpa_env.files.gains.positions import read_positions
from tpa_env.files.gains.table import NO_PATH_CELL, Cue, ReadOptions, Table, checked_columns, checked_no_path
from tpa_env.files.gains.units import to_linear
from tpa_env.files.text import blaming, from_table
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.scenarios import NetworkSet

EXAMPLES = {"munich": "munich_gains_db.csv", "munich-stack": "munich_stack_db.npz"}
_DATA = Path(__file__).parents[2] / "data"


class _Parts(NamedTuple):
    """What one network is built from."""

    beta: np.ndarray
    """K x M linear gains."""
    keywords: dict[str, Any]
    """Its other keywords of `Network`."""


class _File(NamedTuple):
    name: str
    networks: list[_Parts]
    reading: str
    export: Export | None = None


class _Request(NamedTuple):
    """What holds for every file of a folder."""

    source: Path
    sheet: str | None
    options: ReadOptions
    radio: Radio
    cues: list[Cue]
    own_correlation: bool
    """Whether to take a correlation that lies beside the gains."""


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
    radio: Radio | Mapping[str, Any] | None = None,
    nan: str | None = None,
    match: str | None = None,
    holdout: float | None = None,
    columns: str | Sequence[str] | None = None,
    no_path: float | str | None = None,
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
        antennas: Antennas per RRH. By default, an export's, the correlation's N, or else 1.
        radio: By default, an export's, or else `Radio()`. A dictionary changes only the fields that it names.
        columns: The columns of a table that hold the gains: names or patterns such as `AP*`, in a list or
            between commas. By default, a numbered family of columns, or else all.
        no_path: The value that stands for a link with no path, such as -105 or `NA`.
        nan: `no-path` reads NaN as a link with no path.
        match: `order` matches the positions to the gains row by row, whatever their names.
        holdout: The share of the networks to keep for benchmarks, such as 0.2. It divides the set into the
            splits `train`, `validation` and `benchmark`, and the result's `part(split)` gives each.
    """
    source, sheet = split_variable(path)
    if sheet is not None and source.suffix.lower() not in excel.SUFFIXES:
        variable = variable or sheet
        sheet = None
    example = str(path) if str(path) in EXAMPLES and not source.exists() else None
    remarks = []
    if example:
        source = _DATA / EXAMPLES[example]
    if example == "munich":
        positions = positions or _DATA / "munich_positions.csv"
    if example == "munich-stack":
        layout = layout or "net-ue-rrh"
        remarks.append("for reporting only: neither train nor select on it")
    columns = checked_columns(columns)
    no_path = checked_no_path(no_path)
    options = ReadOptions(unit, layout, variable, empty_rows, labels, encoding, nan, match, columns, no_path)
    places = None if positions is None else read_positions(positions, encoding, with_gains=True)
    if places:
        remarks += [f"positions: {note}" for note in places.notes]
    given = None if correlation is None else spatial.load(correlation)

    paths, folder_notes = gains_files(source)
    cues = places.cues if places else []
    files = _read_files(paths, _Request(source, sheet, options, _radio(radio, Radio()), cues, given is None))
    export = files[0].export
    if export:
        _check_export_options(source, vars(options) | {"positions": positions, "correlation": correlation})
        antennas = export.settings["antennas"] if antennas is None else antennas
    radio = _radio(radio, export.radio if export else Radio())
    found = [parts for file in files for parts in file.networks]
    with blaming(source, "gains"):
        gains = {file.name: [parts.beta for parts in file.networks] for file in files}
        remarks += folder_notes + check_together(gains, trust_values=labels == "none")
        if given:
            remarks.append(_correlate(found, given))
        if places:
            for parts in found:
                parts.keywords.update(places.keywords(parts.keywords, match == "order", remarks))
        networks = [_network(parts, antennas, radio) for parts in found]

    how = " / ".join(dict.fromkeys(file.reading for file in files))
    summary = [f"{source.name}: {_sizes(networks)}", how, _no_path_share(networks)]
    reading = "; ".join([*summary, *dict.fromkeys(remarks)])
    for net in networks:
        net.reading = reading
    name = source.stem if source.is_file() else source.resolve().name
    if export:
        return ExportedSet(networks, name, reading, holdout, export.settings)
    result = NetworkSet(networks, name, reading, holdout)
    result.for_reporting = example == "munich-stack"
    return result


def load_network(path: str | PathLike[str], **options: Any) -> Network:
    """The one network in a file. Its `reading` says how it was read. `load_networks` lists the options."""
    networks = load_networks(path, **options)
    if len(networks) > 1:
        raise TpaError(f"{path} holds {len(networks)} networks, not one; read it with load_networks")
    return networks[0]


def _radio(given: Radio | Mapping[str, Any] | None, default: Radio) -> Radio:
    if isinstance(given, Mapping):
        return from_table(Radio, "radio", vars(default) | dict(given))
    return given or default


def _check_export_options(source: Path, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None and name != "encoding":  # which also serves a plan's file
            flag = name.replace("_", "-")
            raise TpaError(f"{source} is an export, which needs no --{flag}; {GAINS_ALONE}")


def _read_files(paths: list[Path], request: _Request) -> list[_File]:
    files = []
    networks = 0
    values = 0
    with matlab.as_npz(list(filter(_is_matlab, paths)), request.options.variable) as converted:
        for path in paths:
            with blaming(path, "gains"):
                file = _read_file(path, converted.get(path), request)
                networks += len(file.networks)
                whole("the number of networks", networks, 1, limits.NETWORKS)
                for parts in file.networks:
                    values += parts.beta.size + np.size(parts.keywords.get("correlation", ()))
                whole("the number of gains", values, 0, limits.STORED_VALUES)
            files.append(file)
    return files


def _is_matlab(file: Path) -> bool:
    with blaming(file, "a MATLAB file"):
        return file.suffix.lower() in MATLAB and matlab.holds_arrays(file)


def _read_file(path: Path, converted: Path | None, request: _Request) -> _File:
    """`converted` is the .npz that stands for a MATLAB file."""
    options = request.options
    from_matlab = converted is not None
    correlation = None
    if from_matlab or path.suffix.lower() in NUMPY:
        with numpy_variables(converted or path) as variables:
            if options.variable is None and is_export(variables):
                return _exported_file(path, Export(variables, from_matlab), request)
            tables, correlation = read_arrays(variables, options, from_matlab, request.own_correlation)
        tables = [only_gains(table, options) for table in tables]
    else:
        tables = _sheet_tables(path, request.sheet, options)
    folder = request.source.name if request.source.is_dir() else ""
    tables = [_named_by(table, path.stem, folder).cued(*request.cues) for table in tables]
    networks, words = _interpreted(tables, options, request.radio, stack_last=from_matlab)
    if correlation is not None and request.own_correlation:
        words.append(_correlate(networks, correlation))
    return _File(path.name, networks, ", ".join(words))


def _exported_file(path: Path, export: Export, request: _Request) -> _File:
    if request.source.is_dir():
        raise TpaError(f"an export has settings of its own, so name its file, not the folder; {GAINS_ALONE}")
    networks = [_Parts(beta, keywords) for beta, keywords in export.networks()]
    return _File(path.name, networks, export.words, export)


def _sheet_tables(path: Path, sheet_name: str | None, options: ReadOptions) -> list[Table]:
    is_workbook = path.suffix.lower() in excel.SUFFIXES
    if is_workbook and sheet_name is None and options.variable in excel.sheet_names(path):
        sheet_name = options.variable
        options = replace(options, variable=None)
    sheet = read_sheet(path, options.encoding, sheet_name, lambda start: _check_start(start, options))
    sheet = _marked(sheet, options)
    if _is_long(sheet, options):
        tables = read_long(sheet, options)
    elif options.variable is not None:
        raise TpaError(f"--variable {options.variable} is no sheet; --columns picks the columns of a matrix")
    else:
        tables = [only_gains(table, options) for table in read_matrix(sheet, options)]
    return [_named_by(table, sheet.name).noting(*sheet.notes) for table in tables]


def _marked(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Text that stands for no path becomes a number, so that it passes for no label or header."""
    if not options.no_path_is_text:
        return sheet
    rows = []
    for line, cells in sheet.rows:
        rows.append(Row(line, [NO_PATH_CELL if cell == options.no_path else cell for cell in cells]))
    return sheet._replace(rows=rows)


def _is_long(sheet: Sheet, options: ReadOptions) -> bool:
    return options.layout == "long" or (options.layout is None and is_long(sheet.rows))


def _check_start(start: Sheet, options: ReadOptions) -> None:
    """Refuse a very long file by its first rows, if they show a fault."""
    if _is_long(start, options):  # only its later rows can show that two spellings are two labels
        read_long(_marked(start, options), replace(options, labels="both"))
    elif "net" not in (options.layout or ""):
        raise TpaError(
            f"it has over {limits.RRHS:,} rows, past the limit for one matrix: pass --layout long if each "
            "row is one link, or --layout net-ue-rrh if blank lines separate networks"
        )


def _named_by(table: Table, *outer: str) -> Table:
    """The name of a sheet, a file or a folder counts as a column's does, unless one further in says more."""
    for name in outer:
        if not any(map(names.quantity, table.names)):
            table = with_book_layout(table.called(names.statement(name)), name, stack_last=True)
    return table


def _interpreted(
    tables: list[Table], options: ReadOptions, radio: Radio, stack_last: bool
) -> tuple[list[_Parts], list[str]]:
    """One file's networks, and how they were read."""
    matrices, unit_words = to_linear(tables, options, radio)
    # One layout for the file, which a square matrix cannot show. A correlation's traces are in order already.
    shown = next((table for table in tables if len(set(table.values.shape)) > 1), tables[0])
    layout = shown.layout if shown.unit else options.layout
    axes = axes_of(shown, layout, stack_last)
    networks = []
    for table, gains in zip(tables, matrices, strict=True):
        stack, labels, layout_words = arranged(gains, table, axes, layout)
        networks += [_Parts(beta, dict(labels)) for beta in stack]
    words = [unit_words, layout_words, *tables[0].notes]
    if options.no_path is not None:
        words.append(_no_path_words(tables, options))
    return networks, words


def _no_path_words(tables: list[Table], options: ReadOptions) -> str:
    shown = options.no_path if isinstance(options.no_path, str) else f"{options.no_path:.15g}"
    is_used = any(
        (np.isnan(options.paths_only(table.values)) & ~np.isnan(table.values)).any() for table in tables
    )
    return f"{shown} as no path" if is_used or options.allows_nan else f"no gain is {shown} (--no-path)"


def _correlate(networks: list[_Parts], correlation: spatial.Correlation) -> str:
    """Give each network its part of the correlation, and say how that was read."""
    shapes, words = correlation.shapes([parts.beta for parts in networks])
    for parts, shape in zip(networks, shapes, strict=True):
        parts.keywords["correlation"] = shape
    return words


def _network(parts: _Parts, antennas: int | None, radio: Radio) -> Network:
    beta, keywords = parts
    count = keywords["correlation"].shape[-1] if "correlation" in keywords else 1
    if "correlation" in keywords and antennas not in (None, count):
        raise TpaError(
            f"antennas is {antennas}, but the correlation is for {count}; leave it out, "
            "or read only the gains with --variable"
        )
    return Network(beta, count if antennas is None else antennas, radio=radio, **keywords)


def _sizes(networks: list[Network]) -> str:
    sizes = f"{_span([net.ues for net in networks])} UEs x {_span([net.rrhs for net in networks])} RRHs"
    return f"{len(networks)} networks of {sizes}" if len(networks) > 1 else sizes


def _span(counts: list[int]) -> str:
    return str(counts[0]) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"


def _no_path_share(networks: list[Network]) -> str:
    share = sum(np.count_nonzero(net.beta == 0) for net in networks) / sum(net.beta.size for net in networks)
    return f"{share:.0%} of the links have no path"
