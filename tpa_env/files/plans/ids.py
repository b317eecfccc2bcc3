"""Which of the network's UEs and RRHs a plan means by its names or numbers."""

from collections.abc import Sequence
from typing import Any

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, as_text, column_of, is_text

Readings = dict[int | None, list[int]]
"""A column's indices by label, under the key None, or by each first index that fits, the likelier first."""


def distinct(labels: Sequence[str] | None) -> Sequence[str] | None:
    """The labels, if they tell the rows apart."""
    return labels if labels and all(labels) and len(set(labels)) == len(labels) else None


def indices(rows: list[Row], column: int, labels: Sequence[str] | None, count: int, what: str) -> Readings:
    """Each way to read a column as some of the network's `count` UEs or RRHs."""
    cells = column_of(rows, column)
    labels = distinct(labels) or ()
    by_label = _by_label(set(cells), labels)
    counted = names.counts_up(labels)
    if not counted and by_label.keys() == set(cells):
        return {None: [by_label[cell] for cell in cells]}
    if counted or not any(map(is_text, cells)):
        likely_first = 1 if labels and names.key(labels[0]) == "1" else 0
        if readings := _by_number(cells, count, likely_first):
            return readings
    valid = by_label.keys() if labels else set(map(str, range(count)))
    line, cell = next((row.line, cell) for row, cell in zip(rows, cells, strict=True) if cell not in valid)
    if is_text(cell) and counted:
        raise TpaError(
            f"line {line} names the {what} {cell!r}, but the gains have no {what} names: give the gains "
            f"the same names as labels, or number the plan's {what}s in the order of the gains"
        )
    raise TpaError(f"line {line}: the network has no {what} {cell!r}")


def _by_label(cells: set[str], labels: Sequence[str]) -> dict[str, int]:
    """The index of each cell that is a label: as it is, in its Unicode form, or loosely."""
    exact = {spelt(label): i for spelt in (names.normalised, as_text, str) for i, label in enumerate(labels)}
    loose_labels = distinct([names.loosely(label) for label in labels]) or ()
    loose = {label: i for i, label in enumerate(loose_labels) if is_text(label)}
    found = {}
    for cell in cells:
        if cell in exact:
            found[cell] = exact[cell]
        elif names.normalised(cell) in exact:
            found[cell] = exact[names.normalised(cell)]
        elif names.loosely(cell) in loose:
            found[cell] = loose[names.loosely(cell)]
    return found


def _by_number(cells: list[str], count: int, likely_first: int) -> Readings:
    numbers = {cell: cell if cell.startswith("-") else names.key(cell) for cell in set(cells)}
    readings: Readings = {}
    for first in (likely_first, 1 - likely_first):
        index_of = {str(first + i): i for i in range(count)}
        if all(number in index_of for number in numbers.values()):
            readings[first] = [index_of[numbers[cell]] for cell in cells]
    return readings


def order(saved: Any, own: Sequence[str] | None, count: int, what: str, notes: list[str]) -> list[int]:
    """For each of the network's UEs or RRHs, whose labels are `own`, its place among the `saved` labels."""
    key = f"{what.lower()}_labels"
    if saved is None:
        return list(range(count))
    if not isinstance(saved, list) or len(saved) != count:
        raise TpaError(f"{key} must list the plan's {count} {what}s")
    saved = list(map(str, saved))
    if own is not None and (found := names.order_of(saved, own)) is not None:
        return found
    if own is None or names.counts_up(own) or names.counts_up(saved):  # one side has only its order to go by
        if not (names.counts_up(saved) and (own is None or names.counts_up(own))):
            notes.append(
                f"{what}s matched by their order, as only one of the plan and the network names them"
            )
        return list(range(count))
    if len(own) != count:
        raise TpaError(f"the plan has {count} {what}s, but the network has {len(own)}")
    known = set(map(names.normalised, own))
    unknown = next((name for name in saved if names.normalised(name) not in known), None)
    cause = f"its {what} labels repeat" if unknown is None else f"the network has no {what} {unknown!r}"
    raise TpaError(f"{cause}; delete {key} from the plan to match them by their order")
