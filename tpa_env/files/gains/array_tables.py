"""Gains among the arrays of an .npy, .npz or .mat file: which one it is, and what the others say of it."""

import math
import re

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import Variable, family, field_of, listed, members
from tpa_env.files.gains import correlation
from tpa_env.files.gains.columns import NO_NAMES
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
    if options.columns is not None:
        raise TpaError(f"{NO_NAMES.format('an array')}; --variable picks an array")
    if options.no_path_is_text:
        raise TpaError(f"--no-path {options.no_path} is text, but an array holds only numbers")
    correlations = correlation.candidates(variables)
    name = options.variable
    if name is None:
        name = _gains_name(variables, bool(correlations))
    elif len(variables[members(variables, name)[0]].shape) > 3:
        correlations = [name]
        name = None
    only_correlation = correlations[0] if len(correlations) == 1 else None

    if name is None:
        if options.no_path is not None:
            raise TpaError("--no-path is for a matrix of gains; in a correlation, no path is a zero matrix")
        whole = correlation.read(variables, only_correlation, options.layout)
        return [whole.gains(options.unit).noting(*_passed_over(variables, whole.name))], whole

    found = None
    if correlations and own_correlation and options.variable is None:
        found = correlation.read(variables, only_correlation, None)
    notes = _passed_over(variables, name, found.name if found else None)
    if correlations and own_correlation and found is None:
        notes.append(f"{correlations[0]} looks like a spatial correlation (pass --correlation to use it)")
    tables = []
    for table in _tables(variables, name, options):
        table = with_book_layout(table, field_of(name), stack_last, bool(correlations))
        if found:
            table = table.cued(*found.cues(table, options.layout))
        tables.append(table.noting(*notes))
    return tables, found


def _passed_over(variables: dict[str, Variable], *read: str | None) -> list[str]:
    """A note on the other matrices, if there are any."""
    used = {family(members(variables, name)[0]) for name in read if name is not None}
    matrices = [name for name, array in variables.items() if array.is_numeric and array.long_axes > 1]
    others = [name for name in matrices if family(name) not in used]
    return [f"passing over {listed(variables, others)}"] if others else []


def _gains_name(variables: dict[str, Variable], has_correlation: bool) -> str | None:
    """The only variable that could be the gains. None leaves them to the correlation's traces."""
    numeric: dict[str, Variable] = {}  # the first array of each family
    for name, variable in variables.items():
        if variable.is_numeric or len(variables) == 1:
            numeric.setdefault(family(name), variable)
    if not numeric:
        raise TpaError("it holds no array of numbers")
    if list(numeric) == [""] and not has_correlation:
        return ""
    kinds = {name: _quantity(name) for name in numeric}
    long_axes = {
        name: array.long_axes
        for name, array in numeric.items()
        if len(array.shape) in (2, 3) and 0 not in array.shape
    }
    # A scalar or a vector is only the gains, of one UE or one RRH, if nothing larger could be.
    rank = max((min(axes, 2) for name, axes in long_axes.items() if kinds[name] != "other"), default=0)
    possible = [name for name, axes in long_axes.items() if axes >= rank]
    named = [name for name in possible if kinds[name] in names.GAINS]
    usual = [name for name in long_axes if field_of(name).lower() in _USUAL]
    usual = [name for name in usual if long_axes[name] >= min(rank, 1)]
    if has_correlation and not (named and rank == 2):
        return None
    allowed = possible or list(numeric)
    best, *rivals = usual or named or allowed
    if not rivals and best in allowed and kinds[best] != "other":
        return best
    message = f"say which variable holds the gains with --variable: {listed(numeric, numeric)}"
    complex_ones = [name for name in possible if numeric[name].dtype.kind == "c"]
    if complex_ones:
        message += f"; {complex_ones[0]} is complex, so it holds {_AMPLITUDES}"
    raise TpaError(message)


def _quantity(name: str) -> str | None:
    """What a variable's name says that it holds. Any matrix may be called X."""
    return None if name.lower() in ("x", "y", "z") else names.quantity(field_of(name))


def _tables(variables: dict[str, Variable], name: str, options: ReadOptions) -> list[Table]:
    parts = members(variables, name)
    for part in parts:
        variable = variables[part]
        if variable.dtype.kind == "c":
            called = part or "the array"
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
        cues.setdefault(_place(other), []).extend(_cues(field_of(family(other)), variables[other]))
    tables = []
    for part in parts:
        values = checked_for_nan(variables[part].load(), options)
        own = sorted({*cues.get("", ()), *cues.get(_place(part), ())})
        tables.append(Table(values, notes).called(field_of(name)).cued(*own))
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
