"""The serving RRHs in a table with a row for each UE: a column of lists, or one of 0 and 1 for each RRH."""

import re

import numpy as np

from tpa_env.errors import TpaError, choice
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, cell_at, column_of, columns_like, number_in, value_at
from tpa_env.files.gains.table import Table
from tpa_env.files.plans.ids import indices
from tpa_env.files.plans.link_table import OPTIONAL_COLUMNS
from tpa_env.files.plans.serving import IGNORE, SERVING, PlanOptions
from tpa_env.network.network import Network

_FLAGS = {"0", "1", "0.0", "1.0", ""}


def among_columns(
    header: Row, body: list[Row], taken: list[int], net: Network, options: PlanOptions
) -> tuple[Table | None, list[int]]:
    """The serving matrix, if the table has one, and the columns that hold it.

    `taken` has the column of the pilots, and then that of the UEs, if there is one.
    """
    if not options.looks_for_serving:
        return None, []
    flags = flag_columns(header, body, taken)
    if options.serving is None and len(flags) == net.rrhs > 1:
        values = np.array([[value_at(row, i) if cell_at(row, i) else 0 for i in flags] for row in body])
        labels = [header.cells[i] for i in flags]
        return Table(values, column_labels=labels, layout="ue-rrh", names=("",)), flags
    column = _list_column(header, body, taken, net, options)
    if column is None:
        return None, []
    values = _from_lists(body, column, taken, net)
    return Table(values, layout="ue-rrh", names=(header.cells[column],)), [column]


def with_whole_lists(header: Row, body: list[Row], net: Network, options: PlanOptions) -> list[Row]:
    """The rows, with a list of RRHs that has spilled past the header's last name back in one cell."""
    last = max(i for i, name in enumerate(header.cells) if name)
    known = set(map(_spelling, net.rrh_labels or ()))
    spilled = [
        row
        for row in body
        if any(
            number_in(cell) is not None or _spelling(cell) in known for cell in row.cells[last + 1 :] if cell
        )
    ]
    if not spilled:
        return body
    name = header.cells[last]
    lists = columns_like(header, f"{SERVING}|{names.ANY_RRH}")
    # A header that is one short of every row may instead lack a name for an index or a weight.
    is_regular = all(cell_at(row, last + 1) and not any(row.cells[last + 2 :]) for row in body)
    if options.serving == name or (last in lists and not is_regular):
        return [Row(line, [*cells[:last], ",".join(filter(None, cells[last:]))]) for line, cells in body]
    if not lists and all(len(row.cells) <= len(header.cells) for row in spilled):
        return body  # only a column with no name
    remedy = "name every column, and put each list of RRHs in quotes"
    if last in lists:
        remedy = f"pass --serving {name} if they are more of its RRHs, or name their column"
    raise TpaError(f"line {spilled[0].line} has cells past the last column, {name!r}: {remedy}")


def flag_columns(header: Row, body: list[Row], taken: list[int]) -> list[int]:
    """The named columns that hold only 0 and 1, but for those that a table of links has."""
    taken = taken + columns_like(header, OPTIONAL_COLUMNS)
    free = [i for i, name in enumerate(header.cells) if name and i not in taken]
    return [i for i in free if _FLAGS.issuperset(column_of(body, i))]


def has_lists(body: list[Row], column: int, net: Network) -> bool:
    """Whether a cell of the column names several of the network's RRHs."""
    known = {*map(names.loosely, net.rrh_labels or ()), *map(str, range(net.rrhs + 1))}
    lists = (_listed(cell, net) for cell in set(column_of(body, column)))
    return any(len(rrhs) > 1 and known.issuperset(map(names.loosely, rrhs)) for rrhs in lists)


def _list_column(
    header: Row, body: list[Row], taken: list[int], net: Network, options: PlanOptions
) -> int | None:
    """The column that lists each UE's RRHs. One that only seems to is for the user to confirm."""
    if options.serving is not None:
        return header.cells.index(choice("--serving column", options.serving, header.cells))
    named = [i for i in columns_like(header, f"{SERVING}|{names.ANY_RRH}") if i not in taken]
    if len(named) == 1:
        return named[0]
    rrh_names = {_spelling(label) for label in net.rrh_labels or () if not label.isdecimal()}
    free = [i for i in range(len(header.cells)) if i not in taken]
    possible = named or [
        i for i in free if has_lists(body, i, net) or rrh_names.issuperset(map(_spelling, column_of(body, i)))
    ]
    if possible:
        name = header.cells[possible[0]]
        raise TpaError(f"the column {name!r} may hold the serving RRHs: pass --serving {name}, or {IGNORE}")
    return None


def _from_lists(body: list[Row], column: int, taken: list[int], net: Network) -> np.ndarray:
    """A row of 0 and 1 for each row of the table."""
    owners = []
    links = []
    for place, row in enumerate(body):
        for rrh in _listed(cell_at(row, column), net):
            owners.append(place)
            links.append(Row(row.line, [rrh]))
    readings = indices(links, 0, net.rrh_labels, net.rrhs, "RRH")
    first = next(iter(readings))
    if len(readings) > 1 and not (net.rrh_labels and names.counts_up(net.rrh_labels)):
        first = _first_index(body, *taken)
    values = np.zeros((len(body), net.rrhs))
    values[owners, readings[first]] = 1
    return values


def _first_index(body: list[Row], pilot_column: int, ue_column: int | None = None) -> int:
    """RRHs whose numbers could start at 0 or at 1 count as the UEs do, or from 0 beside a pilot 0."""
    ues = [] if ue_column is None else column_of(body, ue_column)
    for first in (0, 1):
        if str(first) in ues:
            return first
    if "0" in column_of(body, pilot_column):
        return 0
    raise TpaError("its RRHs may count from 0 or from 1: number the UEs alike, in a column ue")


def _listed(cell: str, net: Network) -> list[str]:
    """The RRHs of `north south`, `AP 1; AP 2` or `[1, 2]`. A label may have spaces and commas of its own."""
    labels = set(map(_spelling, net.rrh_labels or ()))
    if _spelling(cell) in labels:
        return [cell]
    rrhs: list[str] = []
    for part in re.split(r"[,;|+\[\]{}]", cell):
        name = part.strip().strip(" '\"")
        rrhs += [name] if _spelling(name) in labels else re.findall(r"[^\W\d]+\s\d+|\S+", name)
    return rrhs


def _spelling(label: str) -> str:
    """One spelling for a label in any case, with any kind and number of spaces."""
    return " ".join(names.normalised(label).casefold().split())
