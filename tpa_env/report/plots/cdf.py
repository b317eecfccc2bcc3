"""The distribution of the UEs' rates under one setting."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tpa_env.drawing.style import DARK_GREY, Style, add_key, new_figure
from tpa_env.evaluation.results import Tables
from tpa_env.report.plots.marks import Row, key, label

_MOST_CURVES = 15  # in one plot
_MOST_STEPS = 500
_TAIL = 0.12  # the share of the UEs that is enlarged
_LIKELY = 0.05  # the share that is below the 95%-likely rate


def cdf_figure(results: Tables, rows: list[Row]) -> Figure:
    """The whole CDFs, and beside them their lower tails. Too many for one plot go on in further lines."""
    rates = {row["policy"]: _pooled_rates(results, row) for row in rows}
    rows = [row for row in rows if rates[row["policy"]].size]
    lines = ceil(len(rows) / _MOST_CURVES)
    per_line = ceil(len(rows) / lines)
    width = 8 + 0.065 * max(len(label(row)) for row in rows)
    figure = new_figure(lines, 2, (width, 1 + 3.4 * lines), sharex="col", width_ratios=(4, 3))
    tail_end = max(np.quantile(rates[row["policy"]], _TAIL, method="higher") for row in rows)
    for line in range(lines):
        whole, tail = figure.axes[2 * line : 2 * line + 2]
        own = rows[line * per_line : (line + 1) * per_line]
        handles = [_draw_row(whole, tail, row, rates[row["policy"]]) for row in own]
        _frame_tail(whole, tail, float(tail_end) or 1)
        names = [f"{row['p5_rate']:.2f}  {label(row)}" for row in own]
        legend = tail.legend(
            handles,
            names,
            title="95%-likely rate",
            title_fontsize=9,
            fontsize=8.5,
            alignment="left",
            loc="center left",
            bbox_to_anchor=(1.02, 0.5),
            handlelength=3,
            frameon=False,
        )
        for text, row in zip(legend.get_texts(), own, strict=True):
            if row["stands_out"]:
                text.set_fontweight("bold")
    add_key(figure, key(rows))
    return figure


def draw_cdf(axes: Axes, rates: np.ndarray, name: str, style: Style) -> None:
    levels = np.linspace(0, 1, min(rates.size, _MOST_STEPS) + 1)
    steps = np.quantile(rates, levels, method="inverted_cdf")
    axes.plot(steps, levels, drawstyle="steps-post", label=name, **{"lw": 1.5, **style, "marker": ""})
    axes.set(xlabel="Rate per UE (bit/s/Hz)", ylabel="Share of UEs", ylim=(0, 1.01))


def _pooled_rates(results: Tables, row: Row) -> np.ndarray:
    return np.concatenate([record["rates"] for record in results.scored(row["policy"], row["setting"])])


def _draw_row(whole: Axes, tail: Axes, row: Row, rates: np.ndarray) -> Line2D:
    """Returns the mark of its 95%-likely rate."""
    style = row["style"] | ({"lw": 2.8, "zorder": 3} if row["stands_out"] else {"lw": 1.3})
    for axes in (whole, tail):
        draw_cdf(axes, rates, row["policy"], style)
    (mark,) = tail.plot(row["p5_rate"], _LIKELY, ms=6, **style | {"zorder": 4})
    return mark


def _frame_tail(whole: Axes, tail: Axes, end: float) -> None:
    for axes in (whole, tail):
        axes.tick_params(labelbottom=True)
    whole.set_title("All UEs", fontsize=10)
    tail.set_title("The lower tail", fontsize=10)
    tail.axhline(_LIKELY, color=DARK_GREY, lw=0.8, ls=":", zorder=1)
    tail.set(xlim=(-0.04 * end, 1.04 * end), ylim=(0, _TAIL), ylabel="", yticks=[0, _LIKELY, 2 * _LIKELY])
