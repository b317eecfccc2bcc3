"""Plans in a spreadsheet: which kind it is, and the kinds that give a pilot number for each UE."""

import re

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import (
    HEAD_ROWS,
    Header,
    Row,
    Sheet,
    column_of,
    columns_like,
    filled,
    is_text,
    is_units_row,
    named_columns,
    number_in,
    value_at,
)
from tpa_env.files.plans.ids import indices
from tpa_env.files.plans.link_table import OPTIONAL_COLUMNS, read_links
from tpa_env.files.plans.serving import Pilots, PlanOptions
from tpa_env.files.plans.serving_columns import among_columns, flag_columns, has_lists, with_whole_lists
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

PILOT = "(assigned)?pilots?(id|idx|index|indices|no|number|assignment|allocation)?|assignment|allocation"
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


def read(
    sheet: Sheet, net: Network, version: int, options: PlanOptions
) -> tuple[Assignment | Pilots, list[str]]:
    """A whole plan or K pilot numbers, and the columns that were not used."""
    rows = filled(sheet.rows)
    commented = sheet.commented_header
    if len(commented.cells) == len(rows[0].cells) > 1 and columns_like(commented, PILOT):
        rows = [commented, *rows]
    # A title may be called "pilots" too: a header is the last such row, and as wide as the table.
    places = [i for i, row in enumerate(rows[:HEAD_ROWS]) if len(columns_like(row, PILOT)) == 1]
    if places and sum(map(is_text, rows[places[-1]].cells)) > 1:
        header, *body = rows[places[-1] :]
        if body and is_units_row(body[0]):
            del body[0]
        rows[places[-1] + 1 :] = with_whole_lists(header, body, net, options)
    if links := _links_header(rows, net):
        header = rows[links.place]
        plan = read_links(header, rows[links.place + 1 :], links.columns, net, version)
        return plan, _unused(header, [*links.columns.values(), *columns_like(header, OPTIONAL_COLUMNS)])
    if places:
        header, *body = rows[places[-1] :]
        if len(body) > 1 or len(header.cells) == len(rows[-1].cells):
            return _under_header(header, body, net, options)
    return Pilots(_bare(rows, net)), []


def _links_header(rows: list[Row], net: Network) -> Header | None:
    """The header, if the table has a row for each link."""
    usual = named_columns(rows, {"ue": names.UE, "rrh": names.RRH, "pilot": PILOT})
    found = usual or named_columns(rows, {"ue": names.ANY_UE, "rrh": names.ANY_RRH, "pilot": PILOT})
    if found is None:
        return None
    header, *body = rows[found.place :]
    flags = flag_columns(header, body, [found.columns["ue"], found.columns["pilot"]])
    is_matrix = not usual and (len(body), len(flags)) == net.shape and net.rrhs > 1
    if is_matrix or has_lists(body, found.columns["rrh"], net):
        return None  # an RRH that is called mast, or a row for each UE with its servingAPs
    return found


def _under_header(
    header: Row, body: list[Row], net: Network, options: PlanOptions
) -> tuple[Pilots, list[str]]:
    """A row for each UE, with its pilot, and perhaps its name and its serving RRHs."""
    pilot = columns_like(header, PILOT)[0]
    ids = columns_like(header, names.UE) or columns_like(header, names.ANY_UE)
    if not ids:
        ids = [i for i in range(len(header.cells)) if i != pilot and _names_ues(body, i, net)]
    order = _ue_order(body, ids[0], net) if ids else np.arange(len(body))
    taken = [pilot, *ids[:1]]
    serving, used = among_columns(header, body, taken, net, options)
    if serving is not None:
        serving = serving._replace(values=serving.values[order])
    numbers = np.array([value_at(row, pilot) for row in body])
    return Pilots(numbers[order], serving), _unused(header, taken + used)


def _bare(rows: list[Row], net: Network) -> np.ndarray:
    """Numbers in a row or a column, which the UEs' names or numbers may stand above or beside."""
    if across := _named_across(rows, net):
        return _from_pairs(across, net)
    start = next((i for i, row in enumerate(rows) if not _is_heading(row)), len(rows))
    header = rows[start - 1].cells if start else []
    rows = rows[start:]
    width = max((len(row.cells) for row in rows), default=0)
    if header and len(header) == width:
        name = header[-1]
        is_sentence = len(names.words(name).split()) > 3
        if not is_sentence and is_another_quantity(name):
            raise TpaError(f"the column {name!r} is not one of pilots; if it is, call it pilot")
    ids = [row.cells[0] for row in rows]
    has_ids = width == 2 and (is_text(ids[0]) or (len(rows) > 2 and names.counts_up(ids)))
    if has_ids and _names_ues(rows, 0, net):
        return _from_pairs(rows, net)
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


def _from_pairs(rows: list[Row], net: Network) -> np.ndarray:
    """The pilots, in the network's order, from rows of a UE and its pilot."""
    numbers = np.array([value_at(row, 1) for row in rows])
    return numbers[_ue_order(rows, 0, net)]


def _ue_order(body: list[Row], column: int, net: Network) -> np.ndarray:
    ues = next(iter(indices(body, column, net.ue_labels, net.ues, "UE").values()))
    if sorted(ues) != list(range(net.ues)):
        raise TpaError(f"expected one row for each of {net.ues} UEs")
    return np.argsort(ues)


def _names_ues(body: list[Row], column: int, net: Network) -> bool:
    """Whether a column holds the network's UE labels, even some, or else counts its UEs in order."""
    cells = column_of(body, column)
    known = set(map(names.loosely, net.ue_labels or ()))
    if any(names.loosely(cell) in known for cell in cells if is_text(cell)):
        return True
    numbers = sorted(map(names.key, cells), key=lambda cell: number_in(cell) or 0)
    return len(cells) == net.ues and (set(cells) == known or names.counts_up(numbers))


def _unused(header: Row, used: list[int]) -> list[str]:
    return [name for i, name in enumerate(header.cells) if name and i not in used]
