"""A method's own serving RRHs as a matrix of 0 and 1, beside its pilots or in a file of its own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, whole
from tpa_env.files import names
from tpa_env.files.formats import matlab
from tpa_env.files.formats.arrays import Variable, family, field_of, members, split_variable
from tpa_env.files.formats.cells import read_sheet
from tpa_env.files.gains.matrix_table import read_matrix
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.plans.ids import order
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
        family(name): array for name, array in variables.items() if array.is_numeric and array.long_axes
    }
    binary = [name for name, array in arrays.items() if name != taken and _could_serve(array, net)]
    named = []
    for name in arrays:
        key = names.squashed(field_of(name))
        if name != taken and (re.fullmatch(SERVING, key) or (key == "d" and name in binary)):
            named.append(name)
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
    if not options.looks_for_serving:
        return None
    name = options.serving or matrix_name(variables, pilots, net)
    if not name:
        return None
    found = setups(variables, str(name), net.shape, last)
    if len(found) != count:
        raise TpaError(
            f"{pilots} holds {count} set-ups, but {name} holds {len(found)} arrays: "
            f"save a serving matrix of 0 and 1 for each, or pass {IGNORE}"
        )
    return Table(found[options.setup or 0], names=(str(name),))


def _could_serve(variable: Variable, net: Network) -> bool:
    shape = variable.shape
    fits = len(shape) in (2, 3) and sorted(net.shape) in (sorted(shape[:2]), sorted(shape[-2:]))
    return fits and variable.dtype.kind != "c" and bool(np.isin(variable.load(), (0, 1)).all())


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
            name = variable
            if name is None:
                name = next(iter(variables)) if len(variables) == 1 else matrix_name(variables, None, net)
            if name is None:
                raise TpaError(f"it holds no matrix of 0 and 1 for {net.ues} UEs and {net.rrhs} RRHs")
            found = setups(variables, name, net.shape, last=path.suffix.lower() == ".mat")
        setup = options.setup if len(found) > 1 else 0  # one matrix serves every set-up
        return Table(chosen(found, name, setup), names=(name or path.name,))


def _oriented(table: Table, layout: str | None, net: Network) -> Table:
    """The matrix as UE by RRH. If there are as many of each, only its labels or the flag can tell."""
    name = table.names[0]
    shape = table.values.shape
    if sorted(shape) != sorted(net.shape):
        raise TpaError(
            f"the serving matrix {name} is {shape}, but the network has {net.ues} UEs and {net.rrhs} RRHs; "
            f"correct it, or pass {IGNORE}"
        )
    if layout is None and net.ues != net.rrhs:
        layout = "ue-rrh" if shape == net.shape else "rrh-ue"
    if layout is None:
        rows = _axes_of_rows(table, net)
        if len(rows) != 1:
            raise TpaError(
                f"the serving matrix {name} is square: pass --serving-layout rrh-ue if its rows are RRHs, "
                "as in the cell-free book's code, or ue-rrh"
            )
        layout = "ue-rrh" if rows == {"ue"} else "rrh-ue"
    return table if layout == "ue-rrh" else table.flipped()


def _axes_of_rows(table: Table, net: Network) -> set[str]:
    """What the table's labels say that its rows are. They may say nothing, or both."""

    def same(labels: Sequence[str] | None, own: Sequence[str] | None) -> bool:
        return bool(labels and own and set(labels) == set(own))

    axes = {cue.axis for cue in table.cues if not cue.lengths}
    if same(table.row_labels, net.ue_labels) or same(table.column_labels, net.rrh_labels):
        axes.add("ue")
    if same(table.row_labels, net.rrh_labels) or same(table.column_labels, net.ue_labels):
        axes.add("rrh")
    return axes
