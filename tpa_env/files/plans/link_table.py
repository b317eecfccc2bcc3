"""A whole plan in a spreadsheet, with a row for each link."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.cells import Row, cell_at, columns_like, to_csv, value_at
from tpa_env.files.plans.ids import Readings, distinct, indices
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

OPTIONAL_COLUMNS = "weight|version|firstindex"


def write_links(plan: Assignment, net: Network | None, version: int) -> str:
    """A coded plan has further rows with no RRH, which give the weight that each UE puts on each pilot."""
    ue_count, rrh_count = plan.link_pilot.shape
    ues = distinct(net.ue_labels if net else None) or [str(k) for k in range(ue_count)]
    rrhs = distinct(net.rrh_labels if net else None) or [str(m) for m in range(rrh_count)]
    rows = [(k, rrhs[m], plan.link_pilot[k, m]) for k, m in np.argwhere(plan.links)]
    if plan.coded:
        rows += [(k, "", pilot) for k, pilot in np.argwhere(plan.pilots)]
    body = [(ues[k], rrh, pilot, float(plan.pilots[k, pilot]), version) for k, rrh, pilot in rows]
    return to_csv([("ue", "rrh", "pilot", "weight", "version"), *body])


def read_links(
    header: Row, body: list[Row], column: dict[str, int], net: Network, version: int
) -> Assignment:
    """`column` gives the places of `ue`, `rrh` and `pilot`."""
    for at in columns_like(header, "version"):
        if any(value_at(row, at) > version for row in body):
            raise TpaError(f"its version is newer than {version}, which this tpa-env reads")
    numbers = [value_at(row, column["pilot"]) for row in body]
    if not all(0 <= number < limits.PILOTS and number.is_integer() for number in numbers):
        raise TpaError(f"a pilot must be a whole number from 0 to {limits.PILOTS - 1}")
    sent = [int(number) for number in numbers]

    linked = [row for row in body if cell_at(row, column["rrh"])]
    ue_readings = indices(body, column["ue"], net.ue_labels, net.ues, "UE")
    rrh_readings = indices(linked, column["rrh"], net.rrh_labels, net.rrhs, "RRH")
    first = _first_index(header, body, (ue_readings, rrh_readings), 0 in sent, net)
    ues = _counted_from(first, ue_readings)
    rrhs = iter(_counted_from(first, rrh_readings))

    pilots = np.zeros((net.ues, max(sent, default=-1) + 1))
    link_pilot = np.full(net.shape, -1)
    weight = columns_like(header, "weight")
    for row, ue, pilot in zip(body, ues, sent, strict=True):
        pilots[ue, pilot] = value_at(row, weight[0]) if weight else 1
        if cell_at(row, column["rrh"]):
            rrh = next(rrhs)
            if link_pilot[ue, rrh] >= 0:
                raise TpaError(f"line {row.line} repeats a link")
            link_pilot[ue, rrh] = pilot
    return Assignment(pilots, link_pilot, coded=len(linked) < len(body))


def _counted_from(first: int | None, readings: Readings) -> list[int]:
    return readings.get(first) or next(iter(readings.values()))


def _first_index(
    header: Row, body: list[Row], readings: tuple[Readings, Readings], has_pilot_0: bool, net: Network
) -> int | None:
    """Whether the table counts from 0 or from 1, for a column of UEs or RRHs that could do either."""
    if not body or all(len(found) == 1 for found in readings):
        return None
    if stated := columns_like(header, "firstindex"):
        number = value_at(body[0], stated[0])
        if number not in (0, 1):
            raise TpaError(f"first_index must be 0 or 1, not {number:g}")
        return int(number)
    # For each of the two columns: the only first index that fits it, and that of the network's own labels.
    shown = [next(iter(found)) if len(found) == 1 else None for found in readings]
    own = [
        int(labels[0]) if labels and names.counts_up(labels) else None
        for labels in (net.ue_labels, net.rrh_labels)
    ]
    if columns_like(header, "version"):
        # `write_links` gives the network's labels, or numbers from 0. Only another count is a sign.
        others = [first for first, usual in zip(shown, own, strict=True) if first not in (None, usual or 0)]
        return others[0] if others else None
    for first in (*shown, *own):
        if first is not None:
            return first
    if has_pilot_0:
        return 0
    raise TpaError(
        "its UEs and RRHs may count from 0 or from 1, as neither the first nor the last has a link: "
        "add a column first_index that holds 0 or 1"
    )
