"""How a table's rows appear in a figure: each one's label and style, and the key to their marks."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import pandas as pd

from tpa_env.drawing.style import DASHES, GREY, MARKERS, Style, short, styles
from tpa_env.physics.settings import RATE_OBJECTIVES
from tpa_env.report import words
from tpa_env.report.sheet import BEST_MARK, CODED_MARK, OFF_AIM_MARK
from tpa_env.report.tables import rows_that_matter

Row = dict[Any, Any]

_THIS_RUN = "this run"
_KEY = {
    "starred": f"{BEST_MARK} The best published method.",
    "coded": f"{CODED_MARK} Coded pilots.",
    "off_aim": f"{OFF_AIM_MARK} Aimed at another objective.",
    "apart": "Not ranked: coded plans escape the rules that limit this objective.",
    "overdraws": "Overdraws: weighted pilots give some UE more than its share, so it sets no record.",
    "hit_limit": "Limit: some solves stopped at their limit.",
    "illegal": "Illegal: plans that broke a rule are left out.",
    "failed": "Failed: solves that failed are left out.",
    "trained_on": f"{words.TRAINED_MARK.capitalize()}: it met some of these networks in training.",
}
_MINOR_STYLE = {"color": "#333333", "ls": "-", "marker": "o"}


def styled(table: pd.DataFrame) -> pd.DataFrame:
    """A table with the columns that figures need.

    `matters` is false for those of a track's rows that only its ranking shows, `stands_out` is true for the
    user's own among a track's, and `starred` for its best published method. `style` is Matplotlib's.
    """
    table = table.assign(**{flag: table.get(flag, False) for flag in ("apart", "entered", "stored")})
    matters = table.index.isin(rows_that_matter(table).index)
    # If the whole leaderboard ran, no row is stored, and the user's are those that it does not list.
    of_leaderboard = table["stored"] if table["stored"].any() else table["entered"]
    stands_out = ~of_leaderboard & of_leaderboard.any()
    starred = table["policy"] == table.get("best_published", "")
    # The first names get the colours that are least used.
    by_priority = [*table["policy"][stands_out], *sorted(table["policy"][matters])]
    ranked_styles = styles(dict.fromkeys(by_priority))
    grey_styles = _grey_styles(table["policy"][table["apart"]].unique())
    row_styles = [
        grey_styles[policy] if apart else ranked_styles.get(policy, _MINOR_STYLE)
        for policy, apart in zip(table["policy"], table["apart"], strict=True)
    ]
    return table.assign(
        matters=matters, stands_out=stands_out, starred=starred, style=pd.Series(row_styles, table.index)
    )


def _grey_styles(policies: Iterable[str]) -> dict[str, Style]:
    patterns = zip(policies, cycle(DASHES), cycle(MARKERS))
    return {
        name: {"color": GREY, "mfc": "white", "ls": dash, "marker": marker} for name, dash, marker in patterns
    }


def label(*rows: Row) -> str:
    """A policy's name, with each mark that any of these rows of it has."""
    flags = {flag: any(row.get(flag) for row in rows) for flag in (*_KEY, "stands_out")}
    name = short(rows[0]["policy"]) + words.symbols(flags)
    if flags["starred"]:
        name = f"{BEST_MARK} {name}"
    marks = words.marks(flags)
    if flags["stands_out"]:
        marks.insert(0, _THIS_RUN)
    return words.with_marks(name, marks)


def key(rows: list[Row]) -> list[str]:
    """A sentence for each mark that these rows have."""
    return [sentence for flag, sentence in _KEY.items() if any(row.get(flag) for row in rows)]


def score_label(objective: str) -> str:
    """For an axis."""
    name = short(words.heading(objective))
    return f"{name} (bit/s/Hz)" if objective in RATE_OBJECTIVES else name
