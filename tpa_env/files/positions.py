"""A table of where the UEs and RRHs are: columns kind, x and y in metres, and optionally a name."""

from pathlib import Path
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files.cells import cell_at, columns_like, named_columns, read_rows, value_at
from tpa_env.files.text import blaming

_KINDS = {"ue": "ue", "user": "ue", "rrh": "rrh", "ap": "rrh"}


def read_positions(path: Path) -> dict[str, Any]:
    """The positions and labels, as keywords of `Network`."""
    with blaming(path, "positions"):
        rows = read_rows(path)
        header = named_columns(rows, {"kind": "kind|type", "x": "xm?", "y": "ym?"})
        if header is None:
            raise TpaError("positions need a header with the columns kind, x and y")
        start, column = header
        names, width = columns_like(rows[start], "name|label|id"), len(rows[start].cells)
        result: dict[str, Any] = {}
        for row in (row for row in rows[start + 1 :] if any(row.cells)):
            kind = _KINDS.get(cell_at(row, column["kind"]).lower())
            if kind is None:
                raise TpaError(
                    f"line {row.line}: kind must be ue or rrh, not {cell_at(row, column['kind'])!r}"
                )
            place = [value_at(row, column[axis]) for axis in "xy"]
            if any(row.cells[width:]) or np.abs(place).max() > 1e8:
                raise TpaError(f"line {row.line} must have {width} cells, with a position in metres")
            result.setdefault(f"{kind}_positions", []).append(place)
            if names:
                result.setdefault(f"{kind}_labels", []).append(cell_at(row, names[0]))
        if not {"ue_positions", "rrh_positions"} <= result.keys():
            raise TpaError("positions need at least one ue and one rrh")
        return result
