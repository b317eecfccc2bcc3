"""Gains among the arrays of an .npy, .npz or .mat file: which one it is, and what the others say of it."""

import math
import re

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import Variable, family, listed, members
from tpa_env.files.gains import correlation
from tpa_env.files.gains.layouts import layout_fitting
from tpa_env.files.gains.table import Hints, Table

_USUAL = ("beta", "beta_db", "gain", "gains", "gain_db", "gains_db")
_BOOKS = "gainovernoise(db)?"  # the cell-free book's code keeps these RRH by UE
_COUNT = "(n|num|nbr|nbrof|numberof|nr|no)"
_SIZES = {
    "ue": f"k|{_COUNT}(ue|user)s?",
    "rrh": f"l|m|{_COUNT}(ap|rrh|bs|ru)s?",
    "net": f"{_COUNT}(net|network|setup|drop)s?",
}
_AMPLITUDES = "channel coefficients, not large-scale gains: save their mean squared magnitude"


def read_arrays(
    variables: dict[str, Variable], hints: Hints, stack_last: bool, own_correlation: bool
) -> tuple[list[Table], correlation.Correlation | None]:
    """A table for each array of gains, and with `own_correlation` the file's correlation, if it has one."""
    if hints.layout == "long":
        raise TpaError("--layout long is for text tables")
    spatial = correlation.candidates(variables)
    name = hints.variable
    if name is not None and len(variables[members(variables, name)[0]].shape) > 3:
        spatial = [name]
        name = None
    elif name is None:
        name = _gains_name(variables, bool(spatial))
    found = None
    if spatial and (name is None or (own_correlation and hints.variable is None)):
        found = correlation.read(
            variables, spatial[0] if len(spatial) == 1 else None, None if name else hints.layout
        )
    tables = [found.gains(hints.unit)] if found and name is None else _tables(variables, name or "")
    if name is not None and hints.layout is None:
        layout = _layout(variables, name, tables[0], found, hints, stack_last)
        tables = [table._replace(layout=layout) for table in tables]
    notes = _passed_over(variables, name, found.name if found else None)
    if spatial and found is None and own_correlation:
        notes.append(f"{spatial[0]} looks like a spatial correlation (pass --correlation to use it)")
    return [table.noting(*notes) for table in tables], found


def _passed_over(variables: dict[str, Variable], *read: str | None) -> list[str]:
    """A note on the other matrices, if there are any."""
    used = {family(members(variables, name)[0]) for name in read if name is not None}
    others = [n for n, v in variables.items() if v.is_numeric and v.long_axes > 1 and family(n) not in used]
    return [f"passing over {listed(variables, others)}"] if others else []


def _gains_name(variables: dict[str, Variable], has_correlation: bool) -> str | None:
    """The only variable that could be the gains. None leaves them to the correlation's traces."""
    firsts: dict[str, Variable] = {}
    for name, variable in variables.items():
        if variable.is_numeric or len(variables) == 1:
            firsts.setdefault(family(name), variable)
    if not firsts:
        raise TpaError("it holds no array of numbers")
    if list(firsts) == [""] and not has_correlation:
        return ""
    kinds = {name: names.quantity(name.rpartition(".")[2]) for name in firsts}
    kinds |= dict.fromkeys(kinds.keys() & {"X", "Y", "Z", "x", "y", "z"})  # any matrix may be called X
    arrays = [n for n, v in firsts.items() if len(v.shape) in (2, 3) and 0 not in v.shape]
    # A scalar or a vector is only the gains, of one UE or one RRH, if nothing larger could be.
    size = max((min(firsts[n].long_axes, 2) for n in arrays if kinds[n] != "other"), default=0)
    possible = [n for n in arrays if firsts[n].long_axes >= size]
    named = [n for n in possible if kinds[n] in ("gain", "loss", "over noise")]
    usual = [
        n for n in arrays if n.rpartition(".")[2].lower() in _USUAL and firsts[n].long_axes >= min(size, 1)
    ]
    if has_correlation and not (named and size == 2):
        return None
    for candidates in (usual, named, possible or list(firsts)):
        if len(candidates) == 1 and candidates[0] in (possible or firsts) and kinds[candidates[0]] != "other":
            return candidates[0]
        if candidates:
            break
    complex_ones = [n for n in possible if firsts[n].dtype.kind == "c"]
    raise TpaError(
        f"say which variable holds the gains with --variable: {listed(firsts, firsts)}"
        + "".join(f"; {name} is complex, so it holds {_AMPLITUDES}" for name in complex_ones[:1])
    )


def _tables(variables: dict[str, Variable], name: str) -> list[Table]:
    parts = members(variables, name)
    for part in parts:
        variable, called = variables[part], part or "the array"
        if variable.dtype.kind == "c":
            raise TpaError(f"gains are real numbers, but {called} is complex, so it holds {_AMPLITUDES}")
        if len(variable.shape) not in (2, 3) and not variable.dtype.hasobject:
            raise TpaError(f"gains must be a matrix or a stack of them, but the shape is {variable.shape}")
    if len(parts) > 1 and all(variables[part].long_axes < 2 for part in parts):
        raise TpaError(
            f"the cells of {name} hold vectors, not a matrix for each network; join them in one matrix"
        )
    notes = (f"variable {name!r}",) if name else ()
    return [Table(variables[part].load(), notes, names=(name.rpartition(".")[2],)) for part in parts]


def _layout(
    variables: dict[str, Variable],
    name: str,
    table: Table,
    found: correlation.Correlation | None,
    hints: Hints,
    stack_last: bool,
) -> str | None:
    """By the sizes that the file states, or else by the book's habit."""
    shape, sizes = table.values.shape, _stated_sizes(variables)
    from_book = re.fullmatch(_BOOKS, names.squashed(table.names[0])) is not None
    if found is not None:
        sizes = found.sizes
        if found.agrees_with(table.values.T) and not found.agrees_with(table.values):
            from_book = True
        if sizes["ue"] > sizes["rrh"] and not from_book and shape[:2] == (sizes["rrh"], sizes["ue"]):
            raise TpaError(
                f"{name} {shape} and {found.name} may both be UE by RRH or RRH by UE; pass --layout"
            )
    if {"ue", "rrh"} <= sizes.keys() and (layout := layout_fitting(shape, sizes, stack_last)):
        return layout
    if not from_book:
        return None
    rows, columns = shape[:2] if stack_last else shape[-2:]
    if rows > columns or correlation.candidates(variables):
        return "rrh-ue"
    if hints.unit is None:
        raise TpaError(
            f"the book's code keeps {name} RRH by UE, which here is {rows} RRHs for {columns} UEs: "
            "pass --layout rrh-ue if so, or --layout ue-rrh"
        )
    return None


def _stated_sizes(variables: dict[str, Variable]) -> dict[str, int]:
    """The lengths that scalars such as K and L give. One that two scalars contest is left out."""
    stated: dict[str, set[float]] = {axis: set() for axis in _SIZES}
    for name, variable in variables.items():
        for axis, pattern in _SIZES.items():
            is_scalar = variable.dtype.kind in "iuf" and math.prod(variable.shape) == 1
            if is_scalar and re.fullmatch(pattern, names.squashed(name.rpartition(".")[2])):
                stated[axis].add(variable.load().item())
    return {
        axis: int(min(found)) for axis, found in stated.items() if len(found) == 1 and np.isfinite(min(found))
    }
