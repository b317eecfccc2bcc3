"""Plans in a spreadsheet: a row for each link, or a pilot number for each UE."""

import re
from collections.abc import Sequence

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import (
    Row,
    Sheet,
    cell_at,
    columns_like,
    is_text,
    named_columns,
    number_in,
    to_csv,
    value_at,
)
from tpa_env.files.plans.ids import distinct, indices
from tpa_env.files.plans.serving import Pilots, PlanOptions, among_columns, flag_columns, has_lists
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

PILOT = "(assigned)?pilots?(id|idx|index|indices|no|number|assignment|allocation)?|assignment|allocation"
_FIRST = "firstindex"
_NOT_PILOTS = (
    r"\b(powers?|pwr|length|len|tau|energy|snr|sinr|se|rates?|gains?|beta|weights?|db[mw]?|count|size|load|eta|mse"
    r"|contamination|distances?|serving|master|aps?|rrhs?)\b"
)


def is_another_quantity(name: str) -> bool:
    """Whether a name, such as `pilotPower`, is that of something else which each UE has one of."""
    return re.search(_NOT_PILOTS, names.words(name)) is not None


def needed(net: Network | None) -> Network:
    if net is None:
        raise TpaError("this kind of plan only has a meaning with its network: pass net")
    return net


def write_links(plan: Assignment, net: Network | None, version: int) -> str:
    """A coded plan has further rows with no RRH, which give the weight that each UE puts on each pilot."""
    ues, rrhs = (
        distinct(getattr(net, key, None)) or [str(i) for i in range(count)]
        for key, count in zip(("ue_labels", "rrh_labels"), plan.link_pilot.shape, strict=True)
    )
    rows = [(k, rrhs[m], plan.link_pilot[k, m]) for k, m in np.argwhere(plan.links)]
    rows += [(k, "", t) for k, t in np.argwhere(plan.pilots) if plan.coded]
    body = [(ues[k], rrh, t, float(plan.pilots[k, t]), version) for k, rrh, t in rows]
    return to_csv([("ue", "rrh", "pilot", "weight", "version"), *body])


def read(
    sheet: Sheet, net: Network, version: int, options: PlanOptions
) -> tuple[Assignment | Pilots, list[str]]:
    """A whole plan or K pilot numbers, and the columns that were not used."""
    rows = [row for row in sheet.rows if any(row.cells)]
    commented = sheet.commented_header
    if len(commented.cells) == len(rows[0].cells) > 1 and columns_like(commented, PILOT):
        rows = [commented, *rows]
    for ue, rrh in ((names.UE, names.RRH), (names.ANY_UE, names.ANY_RRH)):
        if found := named_columns(rows, {"ue": ue, "rrh": rrh, "pilot": PILOT}):
            header, body = rows[found[0]], rows[found[0] + 1 :]
            flags = flag_columns(header, body, [found[1]["ue"], found[1]["pilot"]])
            is_matrix = rrh != names.RRH and (len(body), len(flags)) == net.shape and net.rrhs > 1
            if is_matrix or has_lists(body, found[1]["rrh"], net):
                break  # an RRH that is called mast, or a row for each UE with its servingAPs
            used = [*found[1].values(), *columns_like(header, f"weight|version|{_FIRST}")]
            return _links(header, body, found[1], net, version), _unused(header, used)
    # A title may be called "pilots" too: a header is the last such row, and as wide as the table.
    headers = [i for i, row in enumerate(rows[:50]) if len(columns_like(row, PILOT)) == 1]
    if headers and (len(rows) - headers[-1] > 2 or len(rows[headers[-1]].cells) == len(rows[-1].cells)):
        header, body = rows[headers[-1]], rows[headers[-1] + 1 :]
        column = columns_like(header, PILOT)[0]
        ids = columns_like(header, names.UE) or columns_like(header, names.ANY_UE)
        ids = ids or [i for i in range(len(header.cells)) if i != column and _names_ues(body, i, net)]
        ues = _ue_order(body, ids[0], net) if ids else np.arange(len(body))
        serving, used = among_columns(header, body, [column, *ids[:1]], net, options)
        serving = serving and serving._replace(values=serving.values[ues])
        return Pilots(_per_ue(body, None, column, net)[ues], serving), _unused(
            header, [column, *ids[:1], *used]
        )
    return Pilots(_bare(rows, net)), []


def _bare(rows: list[Row], net: Network) -> np.ndarray:
    """Numbers in a row or a column, which the UEs' names or numbers may stand above or beside."""
    if across := _named_across(rows, net):
        return _per_ue(across, 0, 1, net)
    start = next((i for i, row in enumerate(rows) if not _is_heading(row)), len(rows))
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    width = max((len(row.cells) for row in rows), default=0)
    if (
        len(header) == width > 0
        and len(names.words(header[-1]).split()) <= 3
        and is_another_quantity(header[-1])
    ):
        raise TpaError(f"the column {header[-1]!r} is not one of pilots; if it is, call it pilot")
    ids = [row.cells[0] for row in rows]
    has_ids = width == 2 and (is_text(ids[0]) or (len(rows) > 2 and names.counts_up(ids)))
    if has_ids and _names_ues(rows, 0, net):
        return _per_ue(rows, 0, 1, net)
    numbers = [[value_at(row, i) for i, cell in enumerate(row.cells) if cell] for row in rows]
    if len(numbers) > 1 and max(map(len, numbers)) > 1:
        raise TpaError("expected one row or column of pilot numbers, or a header with ue and pilot")
    return np.array(numbers).ravel()


def _is_heading(row: Row) -> bool:
    """A title, a header, or what pandas writes above a series that has no name."""
    return all(is_text(cell) for cell in row.cells if cell) or row.cells == ["", "0"]


def _named_across(rows: list[Row], net: Network) -> list[Row]:
    """A row of pilots under a row that names the UEs, turned into a row for each UE. Otherwise nothing."""
    if len(rows) < 2 or len(rows[-1].cells) != len(rows[-2].cells) or not all(map(_is_heading, rows[:-2])):
        return []
    across = [Row(rows[-1].line, list(pair)) for pair in zip(rows[-2].cells, rows[-1].cells, strict=True)]
    if len(across) == net.ues + 1:  # pandas' index
        del across[0]
    ids = [row.cells[0] for row in across]
    is_header = len(ids) > 1 and (names.counts_up(ids) or all(map(is_text, ids)))
    return across if is_header and _names_ues(across, 0, net) else []


def _per_ue(body: list[Row], ids: int | None, column: int, net: Network) -> np.ndarray:
    numbers = np.array([value_at(row, column) for row in body])
    return numbers if ids is None else numbers[_ue_order(body, ids, net)]


def _ue_order(body: list[Row], column: int, net: Network) -> np.ndarray:
    ues = next(iter(indices(body, column, net.ue_labels, net.ues, "UE").values()))
    if sorted(ues) != list(range(net.ues)):
        raise TpaError(f"expected one row for each of {net.ues} UEs")
    return np.argsort(ues)


def _names_ues(body: list[Row], column: int, net: Network) -> bool:
    """Whether a column holds the network's UE labels, even some, or else counts its UEs in order."""
    cells = [cell_at(row, column) for row in body]
    known = set(map(names.loosely, net.ue_labels or ()))
    if any(names.loosely(cell) in known for cell in cells if is_text(cell)):
        return True
    numbers = sorted(map(names.key, cells), key=lambda cell: number_in(cell) or 0)
    return len(cells) == net.ues and (set(cells) == known or names.counts_up(numbers))


def _links(header: Row, body: list[Row], column: dict[str, int], net: Network, version: int) -> Assignment:
    for at in columns_like(header, "version"):
        if any(value_at(row, at) > version for row in body):
            raise TpaError(f"its version is newer than {version}, which this tpa-env reads")
    numbers = [value_at(row, column["pilot"]) for row in body]
    if not all(0 <= t < limits.PILOTS and t == int(t) for t in numbers):
        raise TpaError(f"a pilot must be a whole number from 0 to {limits.PILOTS - 1}")
    pilots, link_pilot = np.zeros((net.ues, int(max(numbers, default=-1)) + 1)), np.full(net.shape, -1)
    linked = [row for row in body if cell_at(row, column["rrh"])]
    readings = (
        indices(body, column["ue"], net.ue_labels, net.ues, "UE"),
        indices(linked, column["rrh"], net.rrh_labels, net.rrhs, "RRH"),
    )
    first = _first_index(header, body, readings, 0 in numbers, net)
    ues, rrhs = (found.get(first) or next(iter(found.values())) for found in readings)
    weight, rrh_of = columns_like(header, "weight"), iter(rrhs)
    for row, k, t in zip(body, ues, numbers, strict=True):
        pilots[k, int(t)] = value_at(row, weight[0]) if weight else 1
        if cell_at(row, column["rrh"]):
            if link_pilot[k, m := next(rrh_of)] >= 0:
                raise TpaError(f"line {row.line} repeats a link")
            link_pilot[k, m] = t
    return Assignment(pilots, link_pilot, coded=len(linked) < len(body))


def _first_index(
    header: Row,
    body: list[Row],
    readings: Sequence[dict[int | None, list[int]]],
    has_pilot_0: bool,
    net: Network,
) -> int | None:
    """Whether the table counts from 0 or from 1, for a column that could do either."""
    if not body or all(len(found) == 1 for found in readings):
        return None
    for at in columns_like(header, _FIRST):
        if (first := value_at(body[0], at)) not in (0, 1):
            raise TpaError(f"first_index must be 0 or 1, not {first:g}")
        return int(first)
    labels = (net.ue_labels or (), net.rrh_labels or ())
    # What `write_links` gives each column: the network's labels, which may count from 1, or numbers from 0.
    written = [int(own[0]) if own and names.counts_up(own) else 0 for own in labels]
    settled = [(i, first) for i, found in enumerate(readings) if len(found) == 1 for first in found]
    if columns_like(header, "version"):
        return next((first for i, first in settled if first not in (None, written[i])), None)
    cues = [first for _, first in settled if first is not None]
    cues += [written[i] for i, own in enumerate(labels) if own and names.counts_up(own)] + [0] * has_pilot_0
    if not cues:
        raise TpaError(
            "its UEs and RRHs may count from 0 or from 1, as neither the first nor the last has a link: "
            "add a column first_index that holds 0 or 1"
        )
    return cues[0]


def _unused(header: Row, used: list[int]) -> list[str]:
    return [name for i, name in enumerate(header.cells) if name and i not in used]
