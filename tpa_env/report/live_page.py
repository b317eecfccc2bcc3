"""The report of `tpa live`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tpa_env.drawing.film import animation
from tpa_env.drawing.style import add_legend, name_setup, new_figure, short, styles
from tpa_env.report import live
from tpa_env.report.figures import Captioned, cdf_figure, ranking_figure
from tpa_env.report.live import LiveTables
from tpa_env.report.page import to_csv, write_page
from tpa_env.report.words import setting_words

_MOST_PANELS = 4


def write_live_report(
    results: LiveTables, folder: Path, objective: str, reference: str | None, overwrite: bool
) -> Path:
    table = results.table(objective, reference)
    files = {"solves.csv": to_csv(results.solves), "steps.csv": to_csv(results.steps)}
    sheets = live.sheets(results, table)
    scored = table[table["scored"] > 0]
    drawn = () if scored.empty else _figures(results, scored)
    return write_page(results.settings, table, sheets, files, drawn, folder, overwrite)


def _figures(results: LiveTables, table: pd.DataFrame) -> Iterator[Captioned]:
    sweep = results.settings["sweep"]
    setting = table["setting"].iloc[0]
    look = styles(sweep["policies"])
    first = table[table["setting"] == setting]
    rows = first.assign(label=first["policy"]).to_dict("records")
    words = setting_words(sweep["rules"], setting)

    def named(name: str, figure: Figure, caption: str, rules: str = words) -> Captioned:
        name_setup(figure, live.setup(results.settings, rules))
        return Captioned(name, figure, caption)

    ranking = ranking_figure(first, "reward", look, None, sweep["networks"], "traces")
    yield named("ranking", ranking, "Paired 95% Student-t intervals.")
    caption = "Means over the traces. Each ratio is on those that both policies finished."
    yield named("timeline", _timeline(results, table, look), caption, "")
    if any(record["rates"] for record in results.scored(rows[0]["policy"], setting)):
        yield named(
            "cdf", cdf_figure(results, rows, look), "The rates of all UEs in all steps, after the price."
        )
    shown = dict.fromkeys([rows[0]["policy"], rows[0]["reference"]])
    films = {name: r["film"] for name in shown for r in results.scored(name, setting) if "film" in r}
    if films:
        caption = f"The start of the first trace, under {words}."
        yield Captioned("map", animation(films, sweep["live"]["step_s"]), caption)


def _timeline(results: LiveTables, table: pd.DataFrame, look: dict[str, Any]) -> Figure:
    """A column for each setting: the reward, that over the reference's, and the changes so far."""
    sweep = results.settings["sweep"]
    panels = list(table.groupby("setting"))[:_MOST_PANELS]
    figure = new_figure(3, len(panels), (5.5 + 3 * len(panels), 7), sharex=True, sharey="row")
    seconds = np.arange(sweep["live"]["horizon"]) * sweep["live"]["step_s"]
    for column, (setting, ranked) in enumerate(panels):
        reward_axes, ratio_axes, changes_axes = figure.axes[column :: len(panels)]
        steps = results.steps[results.steps["setting"] == setting]
        rewards = steps.pivot(index=["step", "trace"], columns="policy", values="reward")
        reference = ranked["reference"].iloc[0]
        policies = [name for name in sweep["policies"] if name in set(ranked["policy"])]
        for policy in policies:
            means = steps[steps["policy"] == policy].groupby("step")[["reward", "changes", "ues"]].mean()
            changes_so_far = (means["changes"] / means["ues"]).fillna(0).cumsum()
            style = look[policy] | {"marker": "o" if len(seconds) == 1 else "", "lw": 1.3, "label": policy}
            reward_axes.plot(seconds, means["reward"], **style)
            ratio_axes.plot(seconds, _step_ratios(rewards, policy, reference).reindex(means.index), **style)
            changes_axes.plot(seconds, changes_so_far, **style)
        title = setting_words(sweep["rules"], int(str(setting)), only_varied=len(panels) > 1)
        reward_axes.set_title(title, fontsize=10)
        changes_axes.set_xlabel("Time (s)")
        if column == 0:
            reward_axes.set_ylabel("Reward")
            ratio_axes.set_ylabel(f"Over {short(reference)}")
            changes_axes.set_ylabel("Changes per UE so far")
    add_legend(figure.axes[0])
    return figure


def _step_ratios(rewards: pd.DataFrame, policy: str, reference: str) -> pd.Series:
    """In each step, a policy's reward over the reference's, on the traces that both finished."""
    both = rewards.reindex(columns=[policy, reference]).set_axis(["own", "reference"], axis=1).dropna()
    sums = both.groupby("step").sum()
    return sums["own"] / sums["reference"]
