"""The policies under one setting, in the order of their rank."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpa_env.drawing.style import GREY, add_key, new_figure, short
from tpa_env.evaluation.results import Yardstick
from tpa_env.report import words
from tpa_env.report.plots.marks import Row, key, label, score_label

_HIGHLIGHT = "#fff3c4"


def ranking_figure(
    rows: list[Row], objective: str, yardstick: Yardstick | None, networks: int, unit: str = "networks"
) -> Figure:
    """Each row's ratio to the reference. Where that has no score above 0, each row's score."""
    ranked = [row for row in rows if not row["apart"]]
    has_ratios = any(np.isfinite(row["ratio"]) for row in ranked)
    counted = "compared" if has_ratios else "scored"
    names = [label(row) + words.shortfall(row[counted], networks, unit) for row in rows]
    width = max(7.5, 4.5 + 0.07 * max(map(len, names)))
    row_height = 0.26 if len(rows) <= 20 else 0.19
    figure = new_figure(size=(width, 2.1 + row_height * len(rows)))
    axes = figure.axes[0]
    for place, row in enumerate(rows):
        _draw_row(axes, place, row, has_ratios)
    _name_rows(axes, rows, names)
    if 0 < len(ranked) < len(rows):
        axes.axhline(len(ranked) - 0.5, color=GREY, lw=0.8)

    sentences = key(rows)
    if has_ratios:
        reference = rows[0]["reference"]
        marked = next(
            (label(row) for row in rows if row["policy"] == reference and row["apart"]), short(reference)
        )
        axes.axvline(1, color=GREY, lw=0.8, zorder=1)
        axes.set_xlabel(f"{short(words.heading(objective))} over that of {marked}")
        if yardstick and yardstick.policy == reference and np.isfinite(yardstick.ratio.value):
            sentences.append(_draw_yardstick(axes, yardstick))
    else:
        axes.set_xlabel(score_label(objective))
    if not ranked:
        axes.set_xticks([])
    add_key(figure, sentences)
    return figure


def _draw_row(axes: Axes, place: int, row: Row, has_ratios: bool) -> None:
    if row["stands_out"]:
        axes.axhspan(place - 0.5, place + 0.5, color=_HIGHLIGHT, lw=0, zorder=0)
    columns = ("ratio", "low", "high") if has_ratios else ("score", "score_low", "score_high")
    value, low, high = (row.get(column, np.nan) for column in columns)
    if row["apart"] or np.isnan(value):
        why = words.APART_MARK if row["apart"] else "no ratio"
        text = f"{why}; its score is {row['score']:.4g}"
        axes.text(0.01, place, text, transform=axes.get_yaxis_transform(), color=GREY, size=8, va="center")
        return
    style = row["style"] | {"ms": 5}
    if row["starred"]:
        style |= {"marker": "*", "ms": 12}
    axes.plot([low, high], [place, place], color=style["color"], lw=2)
    axes.plot(value, place, **style)


def _name_rows(axes: Axes, rows: list[Row], names: list[str]) -> None:
    axes.set_yticks(range(len(rows)), names, parse_math=False, fontsize=9)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    for text, row in zip(axes.get_yticklabels(), rows, strict=True):
        if row["stands_out"]:
            text.set_fontweight("bold")
        if row["apart"]:
            text.set_color(GREY)


def _draw_yardstick(axes: Axes, yardstick: Yardstick) -> str:
    """Returns its sentence for the key."""
    ratio = yardstick.ratio.value
    axes.axvline(ratio, color=GREY, lw=0.8, ls="--", zorder=1)
    links = f"the links of {short(yardstick.policy)}"
    side = "right" if ratio > np.mean(axes.get_xlim()) else "left"
    above = axes.get_xaxis_transform()
    axes.annotate(
        f"{links}, uncontaminated", (ratio, 1), (0, 3), above, "offset points", ha=side, size=8, color=GREY
    )
    return f"Dashed: {links} with no pilot contamination. That is no ceiling, as other links can do better."
