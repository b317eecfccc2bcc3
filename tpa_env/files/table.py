"""What the readers of tables share: their result, and the headers that name a UE or an RRH."""

from typing import NamedTuple

import numpy as np

SUFFIX = "(id|idx|index|name|label|no|number)?"
UE, RRH = f"(ue|user|k|rx){SUFFIX}", f"(rrh|ap|bs|ru|m|l|tx){SUFFIX}"


class Table(NamedTuple):
    """Numbers as a file holds them, before their unit and layout are known."""

    values: np.ndarray
    notes: tuple[str, ...] = ()
    empty: np.ndarray | None = None
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    layout: str | None = None
    """The layout, if the file itself shows it."""
