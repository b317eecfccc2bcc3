"""A suite's ranking as a picture: a panel for each track, and a named line for each method."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpa_env.drawing.style import PALETTE, new_figure, short
from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS, PUBLISHED
from tpa_env.physics.settings import RATE_OBJECTIVES
from tpa_env.report import words
from tpa_env.report.ranking import APART, NO_CONTAMINATION, Ranking
from tpa_env.report.sheet import CODED_MARK

_GREY = "#888888"
_COLOURS = {OTHER: PALETTE[2], OURS: PALETTE[1], MODIFIED: PALETTE[0], PUBLISHED: "#333333", APART: _GREY}
_LOWEST_DRAWN = 0.9  # a ratio below this is written at the edge, or it would squeeze the others together
_EDGE = 0.25  # the room for that, as a share of the plot


def ranking_figure(ranking: Ranking) -> Figure:
    count = len(ranking.tracks)
    methods = ranking.methods
    width = max(6.5, 3.2 + 1.55 * count)
    figure = new_figure(1, count, (width, 2.1 + 0.2 * len(methods)), sharey=True)
    for axes, track in zip(figure.axes, ranking.tracks, strict=True):
        _draw_track(axes, ranking, track)
    coded = {method for (method, _), row in ranking.entries.items() if row["coded"]}
    names = [short(method) + (CODED_MARK if method in coded else "") for method in methods]
    first = figure.axes[0]
    first.set_yticks(range(len(methods)), names)
    first.set_ylim(len(methods) - 0.4, -0.6)
    for label, group in zip(first.get_yticklabels(), methods.values(), strict=True):
        label.set_color(_COLOURS[group])
    key = ["Star: the best published method."]
    if coded:
        key.append(f"{CODED_MARK} Coded pilots.")
    lines = [ranking.title(), " ".join(key)]
    if any(map(ranking.uncontaminated, ranking.tracks)):
        lines.append(f"Dashed: {NO_CONTAMINATION}, which is no ceiling.")
    figure.supxlabel("\n".join(lines), fontsize=9)
    return figure


def _draw_track(axes: Axes, ranking: Ranking, track: str) -> None:
    for place, (method, group) in enumerate(ranking.methods.items()):
        if (method, track) in ranking.entries:
            _draw_entry(axes, place, ranking.entries[method, track], _COLOURS[group])
    axes.axvline(1, color=_GREY, lw=0.8, zorder=1)
    if mark := ranking.uncontaminated(track):
        axes.axvline(mark.value, color=_GREY, lw=0.8, ls="--", zorder=1)
    if axes.texts:
        low, high = axes.get_xlim()
        axes.set_xlim(low - _EDGE * (high - low), high)
    below = ["over", str(ranking.reference(track))]
    if ranking.objectives[track] in RATE_OBJECTIVES:
        below = ranking.tracks[track].settings["physics"].split(", ")
    axes.set_title("\n".join([track, *below]), fontsize=8.5)
    axes.tick_params(labelsize=8)
    axes.locator_params(axis="x", nbins=3)


def _draw_entry(axes: Axes, place: int, row: dict[Any, Any], colour: str) -> None:
    edge = axes.get_yaxis_transform()
    if not row["apart"] and (warnings := words.warnings(row)):
        axes.text(0.99, place - 0.15, ", ".join(warnings), transform=edge, size=6, ha="right")
    if row["apart"] or row["ratio"] < _LOWEST_DRAWN:
        text = words.APART_MARK if row["apart"] else f"\u2190{row['ratio']:.2f}"
        axes.text(0.01, place, text, transform=edge, color=colour, size=7, va="center")
        return
    axes.plot([row["low"], row["high"]], [place, place], color=colour, lw=1.2)
    if row["policy"] == row["best_published"]:
        axes.plot(row["ratio"], place, "*", color=colour, ms=10)
    else:
        axes.plot(row["ratio"], place, "o", color=colour, ms=3.5)
