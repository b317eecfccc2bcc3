"""The score against the time of a solve."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from tpa_env.drawing.labels import label_points
from tpa_env.drawing.style import add_key, name_setup, new_figure
from tpa_env.report import words
from tpa_env.report.plots.marks import Row, key, score_label

_SHORTEST = 1e-6  # seconds; a coarse clock can say 0, which a logarithmic axis cannot show


def time_figure(rows: list[Row], names: list[str], objective: str, title: str, remarks: list[str]) -> Figure:
    """With a named point for each row."""
    figure = new_figure(size=(8.5, 4.4 + 0.1 * len(rows)))
    axes = figure.axes[0]
    times = [max(words.time_of(row), _SHORTEST) for row in rows]
    scores = [row["score"] for row in rows]
    for seconds, row in zip(times, rows, strict=True):
        style = row["style"] | {"marker": "o", "ms": 5.5}
        if row["starred"]:
            style |= {"marker": "*", "ms": 10}
        if row["stands_out"]:
            style |= {"marker": "D", "ms": 7, "mec": "black"}
        axes.plot(seconds, row["score"], zorder=3, **style)
    axes.margins(y=0.12)
    axes.set(xscale="log", xlabel=_time_label(rows), ylabel=score_label(objective))
    axes.set_xlim(min(times) / 8, max(times) * 8)
    axes.xaxis.set_major_formatter(lambda seconds, _: words.duration(seconds))
    axes.xaxis.set_minor_formatter(NullFormatter())

    sentences = [*key(rows), *remarks]
    if any(row["stored"] for row in rows):
        sentences.append("The leaderboard's rows have the times of another machine.")
    # The title and the key go first, as they move the plot, and the names need to know where that is.
    add_key(figure, sentences)
    name_setup(figure, title)
    label_points(axes, np.column_stack([times, scores]), names, [row["style"]["color"] for row in rows])
    return figure


def _time_label(rows: list[Row]) -> str:
    if any(np.isnan(row["cpu_seconds"]) for row in rows):
        return "Median time of a solve: the wall clock's, where older results lack the processor's"
    return "Median processor time of a solve"
