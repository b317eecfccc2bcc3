"""Gains among the arrays of an .npy, .npz or .mat file: which one it is, and what the others say of it."""

import math
import re

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import Variable, family, listed, members
from tpa_env.files.gains import correlation
from tpa_env.files.gains.layouts import size_cues, with_book_layout
from tpa_env.files.gains.table import Cue, ReadOptions, Table
from tpa_env.files.gains.units import checked_for_nan

_USUAL = ("beta", "beta_db", "gain", "gains", "gain_db", "gains_db")
_ONE_EACH = "(pos(ition)?|loc(ation)?|coord(inate)?|xyz?|[xy]|name|label)s?"
_AMPLITUDES = "channel coefficients, not large-scale gains: save their mean squared magnitude"


def read_arrays(
    variables: dict[str, Variable], options: ReadOptions, stack_last: bool, own_correlation: bool
) -> tuple[list[Table], correlation.Correlation | None]:
    """A table for each array of gains, and with `own_correlation` the file's correlation, if it has one."""
    if options.layout == "long":
        raise TpaError("--layout long is for text tables")
    spatial = correlation.candidates(variables)
    name = options.variable
    if name is not None and len(variables[members(variables, name)[0]].shape) > 3:
        spatial = [name]
        name = None
    elif name is None:
        name = _gains_name(variables, bool(spatial))
    found = None
    if spatial and (name is None or (own_correlation and options.variable is None)):
        found = correlation.read(
            variables, spatial[0] if len(spatial) == 1 else None, None if name else options.layout
        )
    if found and name is None:
        tables = [found.gains(options.unit)]
    else:
        tables = _tables(variables, name or "", options)
        tables = [with_book_layout(table, table.names[0], stack_last, bool(spatial)) for table in tables]
        tables = [table.cued(*found.cues(table, options.layout)) for table in tables] if found else tables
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
    named = [n for n in possible if kinds[n] in names.GAINS]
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


def _tables(variables: dict[str, Variable], name: str, options: ReadOptions) -> list[Table]:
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
    # A cue in a cell or a struct array, as nets.K{2}, is for the gains at the same place.
    cues: dict[str, list[Cue]] = {}
    for other in variables.keys() - set(parts):
        cues.setdefault(_place(other), []).extend(_cues(family(other).rpartition(".")[2], variables[other]))
    tables = []
    for part in parts:
        values = checked_for_nan(variables[part].load(), options)
        own = sorted({*cues.get("", ()), *cues.get(_place(part), ())})
        tables.append(Table(values, notes, names=(name.rpartition(".")[2],)).cued(*own))
    return tables


def _place(name: str) -> str:
    return "".join(re.findall(r"\{\d+\}", name))


def _cues(name: str, variable: Variable) -> list[Cue]:
    """What a scalar such as K, or an array with an entry for each UE or RRH, says of the axes."""
    shape = variable.shape
    if math.prod(shape) <= 1:
        is_count = variable.dtype.kind in "iuf" and 0 not in shape and size_cues(name, 0)
        return size_cues(name, variable.load().item()) if is_count else []
    for axis, owner in (("ue", "(ue|user)s?"), ("rrh", "(ap|rrh|bs|ru)s?")):
        if re.fullmatch(f"{owner}{_ONE_EACH}|{_ONE_EACH}(of)?{owner}", names.squashed(name)):
            has_coordinates = shape[1:] in ((2,), (3,)) and shape[0] >= shape[1]
            lengths = shape[:1] if has_coordinates else tuple(length for length in shape if length > 1)
            return [Cue(f"{name} {shape}", axis, lengths)]
    return []
