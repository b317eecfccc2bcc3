"""A method's own serving RRHs: a matrix of 0 and 1, or a list for each UE, beside its pilots or in a file."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, whole
from tpa_env.files import names
from tpa_env.files.formats import matlab
from tpa_env.files.formats.arrays import Variable, family, members, split_variable
from tpa_env.files.formats.cells import Row, cell_at, columns_like, read_sheet, value_at
from tpa_env.files.gains.matrix_table import read_matrix
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.plans.ids import indices, order
from tpa_env.files.text import blaming, check_encoding, check_file, unless_utf8
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.serving import serving_plan

SERVING = "(serving|servedby|association|associated(?=.))(matrix|mask|set|list|cluster|ap|rrh|ru|bs|cell)?s?"
"""The names of a variable or a column that holds the serving RRHs, once `squashed`."""
IGNORE = "--serving none to take links strongest first"


@dataclass(frozen=True)
class PlanOptions:
    """The flags that say how to read a plan. `load_plan` explains them."""

    encoding: str | None = None
    serving: str | PathLike[str] | None = None
    serving_layout: str | None = None
    setup: int | None = None

    def __post_init__(self) -> None:
        check_encoding(self.encoding)
        if self.serving_layout is not None:
            choice("--serving-layout", self.serving_layout, ("ue-rrh", "rrh-ue"))
        if self.setup is not None:
            whole("--setup", self.setup, 0)

    @property
    def looks_for_serving(self) -> bool:
        """Whether to look for a serving matrix in the plan's own file."""
        return self.serving != "none" and self.serving_file is None

    @property
    def serving_file(self) -> tuple[Path, str | None] | None:
        """The file and its variable, if `serving` names a file, and not a part of the plan's own."""
        path, variable = split_variable(self.serving or "")
        is_file = re.fullmatch(r"\.(csv|tsv|txt|dat|mat|np[yz]|xls[xm])", path.suffix.lower())
        return (path, variable) if is_file else None


class Pilots(NamedTuple):
    """One pilot number for each UE, and what else the file says of them."""

    numbers: np.ndarray
    serving: Table | None = None
    ue_labels: list[str] | None = None


def setups(variables: dict[str, Variable], name: str, sizes: tuple[int, ...], last: bool) -> list[np.ndarray]:
    """An array of these `sizes` for each set-up: its cells, or its slices on the `last` or the first axis."""
    arrays = [variables[part].load() for part in members(variables, name)]
    if len(arrays) == 1 and arrays[0].ndim == len(sizes) + 1:
        for axis in (-1, 0) if last else (0, -1):
            if sorted(np.delete(arrays[0].shape, axis)) == sorted(sizes):
                return list(np.moveaxis(arrays[0], axis, 0))
    return arrays


def chosen(arrays: list[np.ndarray], name: str, setup: int | None) -> np.ndarray:
    if (setup is None and len(arrays) > 1) or (setup or 0) >= len(arrays):
        raise TpaError(
            f"{name or 'it'} holds {len(arrays)} set-ups: pass --setup, from 0 to {len(arrays) - 1}"
        )
    return arrays[setup or 0]


def matrix_name(variables: dict[str, Variable], taken: str | None, net: Network) -> str | None:
    """The serving matrix's, if there is one. Any array of 0 and 1 with the network's shape may be it."""
    arrays = {
        family(n): v for n, v in variables.items() if v.is_numeric and v.long_axes and family(n) != taken
    }
    keys = {name: names.squashed(name.rpartition(".")[2]) for name in arrays}
    binary = [name for name, variable in arrays.items() if _could_serve(variable, net)]
    named = [n for n in arrays if re.fullmatch(SERVING, keys[n]) or (keys[n] == "d" and n in binary)]
    if len(named) > 1 or (binary and not named):
        raise TpaError(
            f"{' or '.join(named or binary)} may hold the serving RRHs: "
            f"pass --serving {(named or binary)[0]} to use exactly those links, or {IGNORE}"
        )
    return next(iter(named), None)


def among_arrays(
    variables: dict[str, Variable], pilots: str, count: int, net: Network, last: bool, options: PlanOptions
) -> Table | None:
    """The serving matrix beside the variable `pilots`, which holds `count` set-ups."""
    if not options.looks_for_serving or not (name := options.serving or matrix_name(variables, pilots, net)):
        return None
    if len(found := setups(variables, str(name), net.shape, last)) != count:
        raise TpaError(
            f"{pilots} holds {count} set-ups, but {name} holds {len(found)} arrays: "
            f"save a serving matrix of 0 and 1 for each, or pass {IGNORE}"
        )
    return Table(found[options.setup or 0], names=(str(name),))


def _could_serve(variable: Variable, net: Network) -> bool:
    shape = variable.shape
    fits = len(shape) in (2, 3) and sorted(net.shape) in (sorted(shape[:2]), sorted(shape[-2:]))
    return fits and variable.dtype.kind != "c" and bool(np.isin(variable.load(), (0, 1)).all())


def among_columns(
    header: Row, body: list[Row], taken: list[int], net: Network, options: PlanOptions
) -> tuple[Table | None, list[int]]:
    """In a table with a row for each UE: a column that lists its RRHs, or one of 0 and 1 for each RRH."""
    if not options.looks_for_serving:
        return None, []
    flags, free = flag_columns(header, body, taken), [i for i in range(len(header.cells)) if i not in taken]
    if options.serving is None and len(flags) == net.rrhs > 1:
        values = np.array([[value_at(row, i) if cell_at(row, i) else 0 for i in flags] for row in body])
        return Table(
            values, column_labels=[header.cells[i] for i in flags], layout="ue-rrh", names=("",)
        ), flags
    if options.serving is not None:
        named = [header.cells.index(choice("--serving column", options.serving, header.cells))]
    else:
        named = [i for i in columns_like(header, f"{SERVING}|{names.ANY_RRH}") if i in free]
        known = set(net.rrh_labels or ()) - {cell for cell in net.rrh_labels or () if cell.isdecimal()}
        possible = named or [
            i for i in free if has_lists(body, i, net) or all(cell_at(r, i) in known for r in body)
        ]
        if len(named) > 1 or (possible and not named):
            name = header.cells[possible[0]]
            raise TpaError(
                f"the column {name!r} may hold the serving RRHs: pass --serving {name}, or {IGNORE}"
            )
    if not named:
        return None, []
    links = [
        (k, Row(row.line, [rrh]))
        for k, row in enumerate(body)
        for rrh in _listed(cell_at(row, named[0]), net)
    ]
    readings = indices([row for _, row in links], 0, net.rrh_labels, net.rrhs, "RRH")
    first = next(iter(readings))
    # Numbers that could start at either count as the UEs do, or from 0 beside a pilot 0.
    if len(readings) > 1 and not (net.rrh_labels and names.counts_up(net.rrh_labels)):
        pilots, *ues = ({cell_at(row, i) for row in body} for i in taken)
        starts = {"0", "1"}.intersection(*ues) if ues else set()
        if not (starts := starts or pilots & {"0"}):
            raise TpaError("its RRHs may count from 0 or from 1: number the UEs alike, in a column ue")
        first = int(min(starts))
    values = np.zeros((len(body), net.rrhs))
    values[[k for k, _ in links], readings[first]] = 1
    return Table(values, layout="ue-rrh", names=(header.cells[named[0]],)), named


def flag_columns(header: Row, body: list[Row], taken: list[int]) -> list[int]:
    """The named columns that hold only 0 and 1, but for those that a table of links has."""
    taken = taken + columns_like(header, "weight|version|firstindex")
    free = [i for i, name in enumerate(header.cells) if name and i not in taken]
    return [i for i in free if all(cell_at(row, i) in ("0", "1", "0.0", "1.0", "") for row in body)]


def has_lists(body: list[Row], column: int, net: Network) -> bool:
    """Whether a cell of the column names several of the network's RRHs."""
    known = {*map(names.loosely, net.rrh_labels or ()), *map(str, range(net.rrhs + 1))}
    lists = (_listed(cell, net) for cell in {cell_at(row, column) for row in body})
    return any(len(rrhs) > 1 and known.issuperset(map(names.loosely, rrhs)) for rrhs in lists)


def _listed(cell: str, net: Network) -> list[str]:
    """The RRHs of `north south`, `AP 1; AP 2` or `[1, 2]`. A label may have spaces and commas of its own."""
    labels = set(net.rrh_labels or ())
    parts = [cell] if cell in labels else [part.strip(" '\"") for part in re.split(r"[,;|+\[\]{}]", cell)]
    return [
        rrh for part in parts for rrh in ([part] if part in labels else re.findall(r"[^\W\d]+ \d+|\S+", part))
    ]


def plan_of(
    numbers: np.ndarray,
    table: Table,
    ue_labels: list[str] | None,
    layout: str | None,
    net: Network,
    notes: list[str],
) -> Assignment:
    """The plan with these pilots and exactly the table's links, matched to the network by its labels."""
    table = _oriented(table, table.layout or layout, net)
    ues = order(table.row_labels or ue_labels, net.ue_labels, len(table.values), "UE", notes)
    rrhs = order(table.column_labels, net.rrh_labels, table.values.shape[1], "RRH", notes)
    plan = serving_plan(net, numbers, table.values[np.ix_(ues, rrhs)])
    if silenced := np.count_nonzero((numbers >= 0) & ~plan.links.any(axis=1)):
        notes.append(f"{silenced} UEs have a pilot but no serving RRH, so they stay silent")
    return plan


def from_file(path: Path, variable: str | None, options: PlanOptions, net: Network) -> Table:
    with blaming(path, "a serving matrix"):
        check_file(path, limits.FILE_BYTES)
        if not matlab.holds_arrays(path):
            sheet = read_sheet(path, unless_utf8(path, options.encoding), variable)
            table = read_matrix(sheet, ReadOptions(layout="ue-rrh", labels="none"))[0]
            return table._replace(values=np.nan_to_num(table.values, posinf=np.inf), names=(path.name,))
        with matlab.variables_of(path, variable) as variables:
            name = variable or (
                next(iter(variables)) if len(variables) == 1 else matrix_name(variables, None, net)
            )
            if name is not None:
                found = setups(variables, name, net.shape, path.suffix.lower() == ".mat")
                return Table(
                    chosen(found, name, options.setup if found[1:] else 0), names=(name or path.name,)
                )
        raise TpaError(f"it holds no matrix of 0 and 1 for {net.ues} UEs and {net.rrhs} RRHs")


def _oriented(table: Table, layout: str | None, net: Network) -> Table:
    """The matrix as UE by RRH. If there are as many of each, only its labels or the flag can tell."""
    name, shape = table.names[0], table.values.shape
    if sorted(shape) != sorted(net.shape):
        raise TpaError(
            f"the serving matrix {name} is {shape}, but the network has {net.ues} UEs and {net.rrhs} RRHs; "
            f"correct it, or pass {IGNORE}"
        )
    if layout is None and net.ues != net.rrhs:
        layout = "ue-rrh" if shape == net.shape else "rrh-ue"
    if layout is None:
        rows = {cue.axis for cue in table.cues if not cue.lengths}
        for labels, axis in ((table.row_labels, "ue"), (table.column_labels, "rrh")):
            for own, upright in ((net.ue_labels, "ue"), (net.rrh_labels, "rrh")):
                if labels and own and set(labels) == set(own):
                    rows.add("ue" if axis == upright else "rrh")
        if len(rows) != 1:
            raise TpaError(
                f"the serving matrix {name} is square: pass --serving-layout rrh-ue if its rows are RRHs, "
                "as in the cell-free book's code, or ue-rrh"
            )
        layout = "ue-rrh" if rows == {"ue"} else "rrh-ue"
    return table if layout == "ue-rrh" else table.flipped()
