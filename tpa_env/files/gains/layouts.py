"""Which axis is which. Every cue in the file has to fit the answer, unless `--layout` gives it."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.gains.table import Cue, Table

Axes = tuple[str, ...]
_ACROSS = {"ue": "rrh", "rrh": "ue"}
_COUNT = "(n|num|nbr|nbrof|numberof|nr|no)"
_SIZES = {
    "ue": f"k|{_COUNT}(ue|user)s?|ues|users",
    "rrh": f"l|m|{_COUNT}(ap|rrh|bs|ru)s?|aps|rrhs",
    "net": f"{_COUNT}(net|network|setup|drop)s?",
}


def size_cues(name: str, value: float) -> list[Cue]:
    """What a number called `name` says of the axes. L or M may count antennas, so they are not firm."""
    key = names.squashed(name)
    return [
        Cue(f"{name} = {value:g}", axis, (value,), firm=axis != "net" and key not in ("l", "m"))
        for axis, pattern in _SIZES.items()
        if re.fullmatch(pattern, key)
    ]


def title_cues(titles: Sequence[str]) -> list[Cue]:
    """The sizes that titles and comments state, as in "K = 3" or "6 APs"."""
    cues = []
    for title in titles:
        for name, count in names.counts_in(title):
            cues += size_cues(name, count)
    return cues


def label_cues(rows: Sequence[Sequence[str] | None], columns: Sequence[Sequence[str] | None]) -> list[Cue]:
    """What each group of names for the rows and the columns says. Plain words outrank RX and TX."""
    plain: list[Cue] = []
    others: list[Cue] = []
    for groups, side in ((rows, "row"), (columns, "column")):
        for labels in filter(None, groups):
            axis = names.axis_of(labels)
            if axis is None:
                continue
            of_rows = axis.name if side == "row" else _ACROSS[axis.name]
            cues = plain if axis.is_plain else others
            cues.append(Cue(f"the {side} name {labels[0]!r}", of_rows))
    return plain or others


def with_book_layout(table: Table, name: str, stack_last: bool, has_correlation: bool = False) -> Table:
    """The cell-free book's code keeps gainOverNoisedB RRH by UE, mostly with more RRHs than UEs."""
    if not re.fullmatch("gainovernoise(db)?", names.squashed(name)):
        return table
    rows, columns = table.values.shape[:2] if stack_last else table.values.shape[-2:]
    if rows > columns or has_correlation:
        return table._replace(layout="rrh-ue")
    return table.cued(Cue(f"the book's habit of keeping {name} RRH by UE", "rrh", firm=False))


def axes_of(table: Table, layout: str | None, stack_last: bool) -> Axes:
    """The names of the table's axes. MATLAB drops a last axis of length 1, so a stack may be a matrix."""
    axes = tuple((layout or table.layout or "long").replace("long", "ue-rrh").split("-"))
    if table.values.ndim == 2:
        axes = _links(axes)
    elif "net" not in axes:
        axes = (*axes, "net") if stack_last else ("net", *axes)
    return axes if layout else _fitting(table, axes)


def arranged(
    gains: np.ndarray, table: Table, axes: Axes, layout: str | None
) -> tuple[np.ndarray, dict[str, Any], str]:
    """The gains as networks x K x M, their labels, and the layout in words."""
    unfit = dict.fromkeys(cue.text for cue in table.cues if not cue.fits(axes, gains.shape))
    remarks = [f"in spite of {' and '.join(unfit)}"] if unfit else []
    has_firm_cue = any(cue.firm for cue in table.cues)
    if gains.ndim == 3 and "net" not in (layout or "") and not has_firm_cue:
        other = "-".join((*_links(axes), "net") if axes[0] == "net" else ("net", *_links(axes)))
        remarks.append(f"if the networks are on the other end, pass --layout {other}")
    words = " by ".join("network" if axis == "net" else axis.upper() for axis in axes)
    if gains.ndim == 2:
        gains = gains[None]
        axes = ("net", *axes)
    stack = gains.transpose([axes.index(axis) for axis in ("net", "ue", "rrh")])
    _, ues, rrhs = stack.shape
    limits.check_size(ues, rrhs)
    if ues > rrhs and not (layout or table.layout or has_firm_cue):
        remarks.append("more UEs than RRHs: if it is transposed, pass --layout rrh-ue")
    labels = zip(_links(axes), (table.row_labels, table.column_labels), strict=True)
    if remarks:
        words += f" ({'; '.join(remarks)})"
    return stack, {f"{axis}_labels": found for axis, found in labels if found}, words


def _links(axes: Sequence[str]) -> Axes:
    return tuple(axis for axis in axes if axis != "net")


def _fitting(table: Table, usual: Axes) -> Axes:
    """The order that fits every firm cue and most of the others, and is otherwise nearest to the `usual`."""
    shape = table.values.shape
    firm = [cue for cue in table.cues if cue.firm]
    orders = [usual] if table.layout == "long" else list(permutations(usual))
    if "net" in usual:  # the networks stay at their end if they can, and go in the middle last
        orders.sort(key=lambda axes: (axes.index("net") != usual.index("net"), axes[1] == "net"))
    fitting = [axes for axes in orders if all(cue.fits(axes, shape) for cue in firm)]
    if not fitting:
        flags = "long to read it as it is" if table.layout == "long" else "ue-rrh or rrh-ue"
        cues = " and ".join(dict.fromkeys(cue.text for cue in firm))
        raise TpaError(f"no layout of the shape {shape} fits {cues}: pass --layout {flags}")
    best = max(fitting, key=lambda axes: sum(cue.fits(axes, shape) for cue in table.cues))
    # Where no firm cue has a say, the others can raise the question, but not answer it.
    against = [cue.text for cue in table.cues if cue.fits(best, shape) and not cue.fits(usual, shape)]
    if against and fitting == orders:
        raise TpaError(
            f"by {against[0]}, the shape {shape} is not the usual way round: pass --layout {'-'.join(best)} "
            f"if so, or --layout {'-'.join(usual)}"
        )
    return best
