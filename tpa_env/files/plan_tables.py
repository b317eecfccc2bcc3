"""Plans in a spreadsheet: a row for each link, or a pilot number for each UE."""

from collections.abc import Sequence

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.cells import Row, as_text, cell_at, columns_like, is_text, named_columns, to_csv, value_at
from tpa_env.files.table import RRH, UE
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_PILOT = "pilot(id|idx|index|no|number)?"


def write_links(plan: Assignment, net: Network | None, version: int) -> str:
    """A coded plan has further rows with no RRH, which give the weight that each UE puts on each pilot."""
    ues, rrhs = (
        _names(getattr(net, key, None), count)
        for key, count in zip(("ue_labels", "rrh_labels"), plan.link_pilot.shape, strict=True)
    )
    rows = [(k, rrhs[m], plan.link_pilot[k, m]) for k, m in np.argwhere(plan.links)]
    rows += [(k, "", t) for k, t in np.argwhere(plan.pilots) if plan.coded]
    body = [(ues[k], rrh, t, float(plan.pilots[k, t]), version) for k, rrh, t in rows]
    return to_csv([("ue", "rrh", "pilot", "weight", "version"), *body])


def read(rows: list[Row], net: Network, version: int) -> Assignment | np.ndarray:
    rows = [row for row in rows if any(row.cells)]
    if header := named_columns(rows, {"ue": UE, "rrh": RRH, "pilot": _PILOT}):
        return _links(rows[header[0]], rows[header[0] + 1 :], header[1], net, version)
    if header := named_columns(rows, {"ue": UE, "pilot": _PILOT}):
        body, column = rows[header[0] + 1 :], header[1]
        ues = _indices(body, column["ue"], net.ue_labels, net.ues, "UE")
        if sorted(ues) != list(range(net.ues)):
            raise TpaError(f"expected one row for each of {net.ues} UEs")
        return np.array([value_at(row, column["pilot"]) for row in body])[np.argsort(ues)]
    if (header := named_columns(rows, {"pilot": _PILOT})) and len(rows) - header[0] > 2:
        return np.array([value_at(row, header[1]["pilot"]) for row in rows[header[0] + 1 :]])
    while rows and all(is_text(cell) for cell in rows[0].cells if cell):  # a title or a header
        rows = rows[1:]
    numbers = [[value_at(row, i) for i, cell in enumerate(row.cells) if cell] for row in rows]
    if len(numbers) > 1 and max(map(len, numbers)) > 1:
        raise TpaError("expected one row or column of pilot numbers, or a header with ue and pilot")
    return np.array(numbers).ravel()


def _links(header: Row, body: list[Row], column: dict[str, int], net: Network, version: int) -> Assignment:
    for at in columns_like(header, "version"):
        if any(value_at(row, at) > version for row in body):
            raise TpaError(f"its version is newer than {version}, which this tpa-env reads")
    numbers = [value_at(row, column["pilot"]) for row in body]
    if not all(0 <= t < limits.PILOTS and t == int(t) for t in numbers):
        raise TpaError(f"a pilot must be a whole number from 0 to {limits.PILOTS - 1}")
    pilots, link_pilot = np.zeros((net.ues, int(max(numbers, default=-1)) + 1)), np.full(net.shape, -1)
    linked = [row for row in body if cell_at(row, column["rrh"])]
    rrhs = iter(_indices(linked, column["rrh"], net.rrh_labels, net.rrhs, "RRH"))
    weight = columns_like(header, "weight")
    for row, k, t in zip(
        body, _indices(body, column["ue"], net.ue_labels, net.ues, "UE"), numbers, strict=True
    ):
        pilots[k, int(t)] = value_at(row, weight[0]) if weight else 1
        if cell_at(row, column["rrh"]):
            if link_pilot[k, m := next(rrhs)] >= 0:
                raise TpaError(f"line {row.line} repeats a link")
            link_pilot[k, m] = t
    return Assignment(pilots, link_pilot, coded=len(linked) < len(body))


def _names(labels: Sequence[str] | None, count: int) -> Sequence[str]:
    """The labels, if they tell the rows apart, and else numbers from 0."""
    return labels if labels and all(labels) and len(set(labels)) == count else [str(i) for i in range(count)]


def _indices(rows: list[Row], column: int, labels: Sequence[str] | None, count: int, what: str) -> list[int]:
    """By label, or by number: from 0, or from 1 if only that fits."""
    cells, names = [cell_at(row, column) for row in rows], _names(labels, count)
    known = {name: i for i, name in enumerate(names)} | {as_text(name): i for i, name in enumerate(names)}
    for index in (
        known,
        *({f"{i + first}{end}": i for i in range(count) for end in ("", ".0")} for first in (0, 1)),
    ):
        if all(cell in index for cell in cells):
            return [index[cell] for cell in cells]
    row = next(row for row, cell in zip(rows, cells, strict=True) if cell not in known)
    raise TpaError(f"line {row.line}: the network has no {what} {cell_at(row, column)!r}")
