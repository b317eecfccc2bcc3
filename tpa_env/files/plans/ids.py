"""Which of the network's UEs and RRHs a plan means by its names or numbers."""

from collections.abc import Sequence
from typing import Any

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, as_text, cell_at, is_text


def distinct(labels: Sequence[str] | None) -> Sequence[str] | None:
    """The labels, if they tell the rows apart."""
    return labels if labels and all(labels) and len(set(labels)) == len(labels) else None


def indices(
    rows: list[Row], column: int, labels: Sequence[str] | None, count: int, what: str
) -> dict[int | None, list[int]]:
    """The indices by label, under the key None, or else by each first index that fits, the likelier first."""
    cells, labels = [cell_at(row, column) for row in rows], distinct(labels) or ()
    known = {spelt(name): i for spelt in (names.normalised, as_text, str) for i, name in enumerate(labels)}
    loose = {
        name: i for i, name in enumerate(distinct(list(map(names.loosely, labels))) or ()) if is_text(name)
    }
    index = {c: known.get(c, known.get(names.normalised(c), loose.get(names.loosely(c)))) for c in set(cells)}
    are_names = not names.counts_up(labels)
    if are_names and None not in index.values():
        return {None: [index[cell] or 0 for cell in cells]}
    found: dict[int | None, list[int]] = {}
    numbers = {cell: cell if cell.startswith("-") else names.key(cell) for cell in index}
    for first in (1, 0) if labels and names.key(labels[0]) == "1" else (0, 1):
        place = {str(i + first): i for i in range(count)}
        if all(number in place for number in numbers.values()) and not (
            labels and are_names and any(map(is_text, index))
        ):
            found[first] = [place[numbers[cell]] for cell in cells]
    if found:
        return found
    valid = {cell for cell, i in index.items() if i is not None} if labels else set(map(str, range(count)))
    line, cell = next((row.line, cell) for row, cell in zip(rows, cells, strict=True) if cell not in valid)
    if is_text(cell) and not (labels and are_names):
        raise TpaError(
            f"line {line} names the {what} {cell!r}, but the gains have no {what} names: give the gains "
            f"the same names as labels, or number the plan's {what}s in the order of the gains"
        )
    raise TpaError(f"line {line}: the network has no {what} {cell!r}")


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
