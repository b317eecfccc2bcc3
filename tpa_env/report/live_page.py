"""The report of `tpa live`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tpa_env.drawing.film import animation
from tpa_env.drawing.style import add_key, name_setup, new_figure, short
from tpa_env.report import live
from tpa_env.report.figures import CDF_CAPTION, Captioned, by_setting, left_out, numbered
from tpa_env.report.live import LiveTables
from tpa_env.report.page import to_csv, write_page
from tpa_env.report.plots.cdf import cdf_figure
from tpa_env.report.plots.marks import Row, key, label, styled
from tpa_env.report.plots.ranking import ranking_figure
from tpa_env.report.words import setting_words

_MOST_PANELS = 4


def write_live_report(
    results: LiveTables, folder: Path, objective: str, reference: str | None, overwrite: bool
) -> Path:
    table = results.table(objective, reference)
    files = {"solves.csv": to_csv(results.solves), "steps.csv": to_csv(results.steps)}
    sheets = live.sheets(results, table)
    drawn = _figures(results, table)
    return write_page(results.settings, table, sheets, files, drawn, folder, overwrite)


def _figures(results: LiveTables, table: pd.DataFrame) -> Iterator[Captioned]:
    sweep = results.settings["sweep"]
    trained = [policy for policy, met in sweep["trained_on"].items() if met["networks"]]
    table = table.assign(score=table["reward"], trained_on=table["policy"].isin(trained))
    rows = [row for row in styled(table).to_dict("records") if row["scored"]]
    if not rows:
        return
    settings = by_setting(rows)

    caption = f"The bars are paired 95% Student-t intervals.{left_out(rows)}"
    for setting, own in settings.items():
        figure = ranking_figure(own, "reward", None, sweep["networks"], "traces")
        name_setup(figure, _setup(results, setting))
        yield Captioned(numbered("ranking", setting), "Ranking", figure, caption)

    caption = "Means over the traces. Each ratio is on those that both policies finished."
    yield Captioned("timeline", "Over time", _timeline(results, settings), caption)

    caption = f"The rates of all UEs in all steps, after the price. {CDF_CAPTION}{left_out(rows)}"
    for setting, own in settings.items():
        if any(np.isfinite(row["p5_rate"]) for row in own):  # a trace can have no UE at all
            figure = cdf_figure(results, own)
            name_setup(figure, _setup(results, setting))
            yield Captioned(numbered("cdf", setting), "Rate distribution", figure, caption)

    yield from _film(results, next(iter(settings.values())))


def _setup(results: LiveTables, setting: int) -> str:
    return live.setup(results.settings, setting_words(results.settings["sweep"]["rules"], setting))


def _film(results: LiveTables, rows: list[Row]) -> Iterator[Captioned]:
    """Of the leader and the reference among one setting's rows."""
    leader = rows[0]
    setting = leader["setting"]
    shown = [row for row in rows if row["policy"] in (leader["policy"], leader["reference"])]
    films = {
        label(row): record["film"]
        for row in shown
        for record in results.scored(row["policy"], setting)
        if "film" in record
    }
    if films:
        step_s = results.settings["sweep"]["live"]["step_s"]
        gif = animation(films, step_s, _setup(results, setting), " ".join(key(shown)))
        yield Captioned("map", "The map", gif, "The start of the first trace.")


def _timeline(results: LiveTables, settings: dict[int, list[Row]]) -> Figure:
    """A column for each setting: the reward, that over the reference's, and the changes so far."""
    rules = results.settings["sweep"]["rules"]
    panels = dict(list(settings.items())[:_MOST_PANELS])
    figure = new_figure(3, len(panels), (5.5 + 3 * len(panels), 7), sharex=True, sharey="row")
    lines: dict[str, Line2D] = {}
    for column, (setting, own) in enumerate(panels.items()):
        plots = figure.axes[column :: len(panels)]
        lines |= _draw_setting(plots, results, own)
        plots[0].set_title(setting_words(rules, setting, only_varied=True), fontsize=10)
        plots[-1].set_xlabel("Time (s)")

    rows = [row for own in panels.values() for row in own]
    references = dict.fromkeys(short(row["reference"]) for row in rows)
    quantities = ("Reward", f"Over {' or '.join(references)}", "Changes per UE so far")
    for axes, quantity in zip(figure.axes[:: len(panels)], quantities, strict=True):
        axes.set_ylabel(quantity)
    names = [label(*(row for row in rows if row["policy"] == policy)) for policy in lines]
    figure.legend(lines.values(), names, loc="outside right center", frameon=False, fontsize=9)
    shared = {name: value for name, value in rules[0].items() if all(other[name] == value for other in rules)}
    name_setup(figure, live.setup(results.settings, setting_words([shared], 0)))
    sentences = key(rows)
    if len(panels) < len(rules):
        sentences.append(f"These are {len(panels)} of {len(rules)} settings; steps.csv has all that ran.")
    add_key(figure, sentences)
    return figure


def _draw_setting(plots: list[Axes], results: LiveTables, rows: list[Row]) -> dict[str, Line2D]:
    """Returns a line of each policy, for the legend."""
    reward_axes, ratio_axes, changes_axes = plots
    options = results.settings["sweep"]["live"]
    seconds = np.arange(options["horizon"]) * options["step_s"]
    steps = results.steps[results.steps["setting"] == rows[0]["setting"]]
    rewards = steps.pivot(index=["step", "trace"], columns="policy", values="reward")
    lines = {}
    for row in rows:
        policy = row["policy"]
        means = steps[steps["policy"] == policy].groupby("step")[["reward", "changes", "ues"]].mean()
        ratios = _step_ratios(rewards, policy, row["reference"]).reindex(means.index)
        changes_so_far = (means["changes"] / means["ues"]).fillna(0).cumsum()
        style = row["style"] | {"marker": "o" if len(seconds) == 1 else "", "lw": 1.3}
        (lines[policy],) = reward_axes.plot(seconds, means["reward"], **style)
        ratio_axes.plot(seconds, ratios, **style)
        changes_axes.plot(seconds, changes_so_far, **style)
    return lines


def _step_ratios(rewards: pd.DataFrame, policy: str, reference: str) -> pd.Series:
    """In each step, a policy's reward over the reference's, on the traces that both finished."""
    both = rewards.reindex(columns=[policy, reference]).set_axis(["own", "reference"], axis=1).dropna()
    sums = both.groupby("step").sum()
    return sums["own"] / sums["reference"]
