"""Which axis is which: by the flag, by the labels, or by the sizes that a file states."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.gains.table import Table
from tpa_env.files.names import axis_of


def layout_of(rows: Sequence[Sequence[str] | None], columns: Sequence[Sequence[str] | None]) -> str | None:
    """`ue-rrh` or `rrh-ue`, from each group of names that the rows and the columns have.

    Gives `both` if the names disagree, and None if they say nothing.
    """
    votes: dict[bool, set[str]] = {True: set(), False: set()}
    for groups, upright in ((rows, "ue"), (columns, "rrh")):
        for axis, plain in filter(None, map(axis_of, groups)):
            votes[plain].add("ue-rrh" if axis == upright else "rrh-ue")
    found = votes[True] or votes[False]
    return "both" if len(found) > 1 else next(iter(found), None)


def layout_fitting(shape: tuple[int, ...], sizes: Mapping[str, int], stack_last: bool) -> str | None:
    """The layout in which the axes have the given lengths, if no other fits."""
    names = ("ue", "rrh", "net")[: len(shape)]
    fitting = [
        "-".join(axes)
        for axes in permutations(names)
        if all(sizes.get(axis, length) == length for axis, length in zip(axes, shape, strict=True))
    ]
    usual = [layout for layout in fitting if (layout.endswith if stack_last else layout.startswith)("net")]
    return next((found[0] for found in (fitting, usual) if len(found) == 1), None)


def arranged(
    gains: np.ndarray, table: Table, layout: str | None, stack_last: bool
) -> tuple[np.ndarray, dict[str, Any], str]:
    """The gains as networks x K x M, their labels, and the layout in words."""
    stated = layout if layout != "long" else None
    if stated is None and table.layout == "both":
        raise TpaError(
            "its names disagree on whether the rows are UEs or RRHs: pass --layout ue-rrh or rrh-ue"
        )
    said = stated or table.layout or "ue-rrh"
    axes = [axis for axis in said.split("-") if axis != "net" or gains.ndim == 3]  # MATLAB drops a last axis
    links, remarks = [axis for axis in axes if axis != "net"], []
    if gains.ndim == 3 and "net" not in axes:
        first, last = ["net", *axes], [*axes, "net"]
        axes, other, end = (last, first, "first") if stack_last else (first, last, "last")
        remarks.append(f"if the networks are on the {end} axis, pass --layout {'-'.join(other)}")
    words = " by ".join("network" if axis == "net" else axis.upper() for axis in axes)
    if gains.ndim == 2:
        gains, axes = gains[None], ["net", *axes]
    stack = gains.transpose([axes.index(axis) for axis in ("net", "ue", "rrh")])
    limits.check_size(stack.shape[1], stack.shape[2])
    if stack.shape[1] > stack.shape[2] and not (layout or table.layout):
        remarks.append("more UEs than RRHs: if it is transposed, pass --layout rrh-ue")
    if stated and table.layout in ("ue-rrh", "rrh-ue") and table.layout != "-".join(links):
        remarks.append(f"as --layout says, though the file suggests {table.layout}")
    labels = zip(links, (table.row_labels, table.column_labels), strict=True)
    words += f" ({'; '.join(remarks)})" if remarks else ""
    return stack, {f"{axis}_labels": found for axis, found in labels if found}, words
