"""The figures of a benchmark's report."""

from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from tpa_env.drawing.labels import label_lines, label_points
from tpa_env.drawing.maps import map_figure
from tpa_env.drawing.style import GREY, add_legend, name_setup, new_figure, short, styles
from tpa_env.evaluation.results import Tables, Yardstick
from tpa_env.physics.settings import RATE_OBJECTIVES
from tpa_env.report.tables import rows_that_matter
from tpa_env.report.words import TRAINED_MARK, duration, heading, setting_words, setup, shortfall, time_of

_MOST_PANELS = 12


class Captioned(NamedTuple):
    name: str
    figure: Figure | bytes  # or an animation, as a GIF
    caption: str


def figures(results: Tables, table: pd.DataFrame, objective: str) -> Iterator[Captioned]:
    """Those that the results allow. Where the rules vary, each policy appears under its best setting."""
    rules = results.settings["sweep"]["rules"]
    look = styles(table["policy"].unique())
    table = rows_that_matter(table[(table["scored"] > 0) & ~table["apart"]])
    best = table.sort_values(["scored", "score"], ascending=False, kind="stable").drop_duplicates("policy")
    if best.empty:
        return
    rows = best.to_dict("records")
    for row in rows:
        words = setting_words(rules, row["setting"], only_varied=True)
        row["label"] = f"{row['policy']}, {words}" if words else row["policy"]
    at_best = " Each policy is under its best setting of the rules." if len(rules) > 1 else ""
    first = table[table["setting"] == rows[0]["setting"]]
    under = f"Under {setting_words(rules, rows[0]['setting'])}."
    words = setup(results.settings)
    mark = results.yardstick(rows[0]["setting"], objective)
    if trained := [short(row["policy"]) for row in rows if row["trained_on"]]:
        words += f"; {TRAINED_MARK} networks: {', '.join(trained)}"

    def named(name: str, figure: Figure, caption: str) -> Captioned:
        name_setup(figure, words)
        return Captioned(name, figure, caption)

    ranking = ranking_figure(first, objective, look, mark, results.settings["sweep"]["networks"])
    yield named("ranking", ranking, f"Paired 95% Student-t intervals. {under}")
    caption = f"The rates of all UEs in all networks. An unserved UE is at 0.{at_best}"
    yield named("cdf", cdf_figure(results, rows, look), caption)
    if table["max_pilots"].nunique() > 1:
        yield named("budget", _budget(table, rules, objective, look), "A plan may use less than its budget.")
    yield Captioned("time", _time(rows, objective, look, words), f"Up and to the left is better.{at_best}")
    for row in rows:
        if drawn := results.scored(row["policy"], row["setting"])[0].get("map"):
            caption = "The leader's first plan. A link has its pilot's colour, and strong ones are bold."
            yield named("map", map_figure(drawn, row["label"]), caption)
            break


def cdf_figure(results: Tables, rows: list[dict[Any, Any]], look: dict[str, Any]) -> Figure:
    """One plot while colours tell the policies apart. Past that, each has a panel, beside the reference."""
    rates = {
        row["policy"]: np.concatenate([r["rates"] for r in results.scored(row["policy"], row["setting"])])
        for row in rows
    }
    if len({look[policy]["color"] for policy in rates}) == len(rates):
        figure = new_figure()
        for row in rows:
            draw_cdf(figure.axes[0], rates[row["policy"]], row["label"], look[row["policy"]])
        add_legend(figure.axes[0])
        return figure
    columns = min(len(rows), 3)
    reference = rows[0]["reference"]
    lines = ceil(len(rows) / columns)
    figure = new_figure(lines, columns, (8.5, 1.4 + 1.3 * lines), sharex=True, sharey=True)
    for axes, row in zip(figure.axes, rows, strict=False):
        if reference in rates:
            draw_cdf(axes, rates[reference], reference, {"color": "#bbbbbb"})
        draw_cdf(axes, rates[row["policy"]], row["label"], {"color": look[row["policy"]]["color"]})
        axes.set(xlabel="", ylabel="")
        axes.set_title(short(row["label"]), fontsize=8)
    for above in figure.axes[len(rows) - columns : len(rows)]:
        above.tick_params(labelbottom=True)
    for axes in figure.axes[len(rows) :]:
        axes.remove()
    figure.supxlabel(f"Rate per UE (bit/s/Hz), with {short(reference)} in grey", fontsize=10)
    figure.supylabel("Share of UEs", fontsize=10)
    return figure


def draw_cdf(axes: Axes, rates: np.ndarray, label: str, style: dict[str, Any]) -> None:
    style = {**style, "marker": ""}
    levels = np.linspace(0, 1, min(rates.size, 500) + 1)
    steps = np.quantile(rates, levels, method="inverted_cdf")
    axes.plot(steps, levels, drawstyle="steps-post", label=label, lw=1.5, **style)
    axes.set(xlabel="Rate per UE (bit/s/Hz)", ylabel="Share of UEs", ylim=(0, 1.01))


def ranking_figure(
    table: pd.DataFrame,
    objective: str,
    look: dict[str, Any],
    mark: Yardstick | None,
    networks: int,
    unit: str = "networks",
) -> Figure:
    figure = new_figure(size=(7.5, 1.6 + 0.26 * len(table)))
    axes = figure.axes[0]
    for place, row in enumerate(table.to_dict("records")):
        style = look[row["policy"]]
        axes.plot([row["low"], row["high"]], [place, place], color=style["color"], lw=2)
        axes.plot(row["ratio"], place, ms=5, **style)
    axes.axvline(1, color=GREY, lw=0.8, zorder=1)
    if mark is not None and mark.policy == table["reference"].iloc[0] and np.isfinite(mark.ratio.value):
        axes.axvline(mark.ratio.value, color=GREY, lw=0.8, ls="--", zorder=1)
        above = axes.get_xaxis_transform()
        axes.text(
            mark.ratio.value, 1.01, "no contamination", transform=above, ha="center", size=8, color=GREY
        )
    names = [
        short(row["policy"]) + shortfall(row["compared"], networks, unit) for row in table.to_dict("records")
    ]
    axes.set_yticks(range(len(table)), names, parse_math=False)
    axes.set(
        xlabel=f"{heading(objective)} over that of {short(table['reference'].iloc[0])}",
        ylim=(len(table) - 0.4, -0.6),
    )
    return figure


def _budget(table: pd.DataFrame, rules: list[dict[str, Any]], objective: str, look: dict[str, Any]) -> Figure:
    others = [{key: value for key, value in setting.items() if key != "max_pilots"} for setting in rules]
    titles = table["setting"].map(lambda setting: setting_words(others, setting, only_varied=True))
    panels = list(table.groupby(titles, sort=False))[:_MOST_PANELS]
    columns = min(len(panels), 2)
    lines = ceil(len(panels) / columns)
    height = max(3, 0.16 * table["policy"].nunique())
    figure = new_figure(lines, columns, (2 + 5.5 * columns, 1.2 + height * lines), sharey=True)
    for axes, (title, panel) in zip(figure.axes, panels, strict=False):
        for policy, own in panel.sort_values("max_pilots").groupby("policy", sort=False):
            axes.plot(own["max_pilots"], own["score"], label=policy, ms=4, **look[str(policy)])
        axes.set(xlabel="Pilot budget", ylabel=_with_unit(objective))
        axes.set_title(str(title), fontsize=10)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in figure.axes[len(panels) :]:
        axes.remove()
    for axes in figure.axes:
        label_lines(axes, height - 0.4)
    return figure


def _time(rows: list[dict[Any, Any]], objective: str, look: dict[str, Any], words: str) -> Figure:
    figure = new_figure(size=(8.5, 4.2 + 0.1 * len(rows)))
    axes = figure.axes[0]
    colours = [look[row["policy"]]["color"] for row in rows]
    times = [time_of(row) for row in rows]
    scores = [row["score"] for row in rows]
    axes.scatter(times, scores, s=28, c=colours, zorder=3)
    axes.margins(y=0.12)
    axes.set(xscale="log", xlabel="Median solve time", ylabel=_with_unit(objective))
    axes.set_xlim(min(times) / 8, max(times) * 8)
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.xaxis.set_minor_formatter(NullFormatter())
    name_setup(figure, words)  # first, as it moves the plot, and the labels need to know where that is
    label_points(axes, np.column_stack([times, scores]), [row["label"] for row in rows], colours)
    return figure


def _with_unit(objective: str) -> str:
    return f"{heading(objective)} (bit/s/Hz)" if objective in RATE_OBJECTIVES else heading(objective)
