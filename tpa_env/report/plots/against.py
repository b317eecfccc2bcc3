"""The score against one thing that a sweep varies."""

import textwrap
from math import ceil, inf, isfinite
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from tpa_env.drawing.style import add_key, new_figure, short
from tpa_env.report.plots.marks import Row, key, label, score_label
from tpa_env.report.plots.variables import Variables

_MOST_PANELS = 12
_MOST_TICKS = 10
_WIDE_RANGE = 16  # numbers that span a larger factor get a logarithmic axis
_CLUSTER = 0.6  # the width that the policies share at one name, where names are 1 apart
_AXIS_NAMES = {
    "max_pilots": "Pilot budget",
    "ues": "UEs",
    "rrhs": "RRHs",
    "antennas": "Antennas per RRH",
    "side_m": "Side of the area (m)",
    "power": "Power rule",
}


class _Axis(NamedTuple):
    places: list[float]
    """Each setting's."""
    ticks: dict[float, str]
    is_numeric: bool


def against_figure(rows: list[Row], variables: Variables, name: str, objective: str) -> Figure:
    """A panel for each combination of the other variables. Numbers get curves, and names get points."""
    all_panels = variables.panels(name)
    panels = list(all_panels.items())[:_MOST_PANELS]
    drawn = {setting for _, settings in panels for setting in settings}
    rows = [row for row in rows if row["setting"] in drawn]
    curves = _curves(rows)
    names = [label(*curve.values()) for curve in curves]
    axis = _axis(variables, name)

    figure = _grid(len(panels), names)
    offsets = np.zeros(len(curves))
    if not axis.is_numeric:
        offsets = _CLUSTER * ((np.arange(len(curves)) + 0.5) / len(curves) - 0.5)
    for axes, (title, settings) in zip(figure.axes, panels, strict=True):
        ordered = sorted(settings, key=axis.places.__getitem__)
        handles = [
            _draw_curve(axes, curve, ordered, axis, offset)
            for curve, offset in zip(curves, offsets, strict=True)
        ]
        _draw_axis(axes, axis)
        axes.set(xlabel=_AXIS_NAMES.get(name, name), ylabel=score_label(objective))
        axes.set_title(textwrap.fill(title, 48), fontsize=10)
        axes.tick_params(labelleft=True)
    figure.legend(handles, names, loc="outside right center", frameon=False, fontsize=9, handlelength=3)

    sentences = key(rows)
    if followers := variables.followers(name):
        verb = "changes" if len(followers) == 1 else "change"
        sentences.append(f"The {' and the '.join(followers)} {verb} along with {name}.")
    if len(panels) < len(all_panels):
        sentences.append(f"These are the first {len(panels)} of {len(all_panels)} panels; table.csv has all.")
    add_key(figure, sentences)
    return figure


def _curves(rows: list[Row]) -> list[dict[int, Row]]:
    """Each policy's rows by their setting. Those that have no rank make further curves, at the end."""
    curves: dict[tuple[str, bool], dict[int, Row]] = {}
    for row in sorted(rows, key=lambda row: row["apart"]):
        curves.setdefault((row["policy"], row["apart"]), {})[row["setting"]] = row
    return list(curves.values())


def _grid(panels: int, names: list[str]) -> Figure:
    columns = 3 if panels > 4 or panels == 3 else min(panels, 2)
    lines = ceil(panels / columns)
    legend_width = 0.9 + 0.07 * max(map(len, names))
    height = max(1.3 + 3 * lines, 1.8 + 0.2 * len(names))
    figure = new_figure(lines, columns, (2 + 3.4 * columns + legend_width, height), sharey=True)
    for axes in figure.axes[panels:]:
        axes.remove()
    return figure


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)


def _axis(variables: Variables, name: str) -> _Axis:
    values = [variables.value(name, setting) for setting in variables.every_setting]
    texts = [variables.text(name, setting) for setting in variables.every_setting]
    if all(map(_is_number, values)):
        return _Axis(values, dict(zip(values, texts, strict=True)), True)
    # Numbers can stand among names, as in a kappa of 1, 2 or none.
    sizes = {text: value if _is_number(value) else inf for text, value in zip(texts, values, strict=True)}
    order = sorted(sizes, key=sizes.__getitem__)
    ticks: dict[float, str] = {place: short(text) for place, text in enumerate(order)}
    return _Axis([order.index(text) for text in texts], ticks, False)


def _draw_curve(axes: Axes, curve: dict[int, Row], settings: list[int], axis: _Axis, offset: float) -> Line2D:
    """A setting under which the policy has no plan leaves a gap."""

    def column(name: str) -> list[float]:
        return [curve[setting][name] if setting in curve else np.nan for setting in settings]

    places = [axis.places[setting] + offset for setting in settings]
    style = next(iter(curve.values()))["style"]
    if not axis.is_numeric:
        style = style | {"ls": ""}
    intervals = [column("score_low"), column("score_high")]
    axes.plot([places, places], intervals, color=style["color"], lw=1, marker="_", ms=5, alpha=0.6)
    (line,) = axes.plot(places, column("score"), ms=4.5, zorder=3, **style)
    return line


def _draw_axis(axes: Axes, axis: _Axis) -> None:
    low, high = min(axis.ticks), max(axis.ticks)
    if not axis.is_numeric:
        axes.set_xlim(low - 0.5, high + 0.5)
        axes.grid(False, axis="x")
    elif low > 0 and high >= _WIDE_RANGE * low:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    places = sorted(axis.ticks)
    if axis.is_numeric:
        places = places[:: ceil(len(places) / _MOST_TICKS)]
    texts = [axis.ticks[place] for place in places]
    is_crowded = len(texts) * max(map(len, texts)) > 40
    slant: dict[str, Any] = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(places, texts, parse_math=False, **slant)
