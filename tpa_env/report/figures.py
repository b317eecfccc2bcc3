"""Which figures a benchmark's report has, and what each of them shows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from tpa_env.drawing.maps import map_figure
from tpa_env.drawing.style import name_setup
from tpa_env.evaluation.results import Tables
from tpa_env.report import words
from tpa_env.report.plots.against import against_figure
from tpa_env.report.plots.cdf import cdf_figure
from tpa_env.report.plots.marks import Row, key, label, styled
from tpa_env.report.plots.ranking import ranking_figure
from tpa_env.report.plots.solve_time import time_figure
from tpa_env.report.plots.variables import Variables

_MOST_SETTINGS = 24  # that get a ranking and a CDF each
CDF_CAPTION = "The marks in the lower tail are the 95%-likely rates, which 95% of the UEs reach."


class Captioned(NamedTuple):
    name: str
    """Of its files."""
    heading: str
    figure: Figure | bytes
    """An animation is a GIF."""
    caption: str


def figures(results: Tables, table: pd.DataFrame, objective: str) -> Iterator[Captioned]:
    """Those that the results allow. Of a track's many rows, only the ranking has all."""
    all_rows = [row for row in styled(table).to_dict("records") if row["scored"]]
    rows = [row for row in all_rows if row["matters"]]
    if not rows:
        return
    variables = Variables(results.settings)
    yield from _rankings(results, all_rows, objective)
    yield from _against_each(variables, rows, objective)
    yield from _cdfs(results, rows)
    yield _time(results, variables, rows, objective)
    yield from _map(results, rows)


def by_setting(rows: list[Row]) -> dict[int, list[Row]]:
    """For the settings that get figures of their own."""
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["setting"], []).append(row)
    return dict(list(groups.items())[:_MOST_SETTINGS])


def numbered(name: str, setting: int) -> str:
    """As in `cdf` for the first setting, and then `cdf-1`. The number is the one that table.csv has."""
    return f"{name}-{setting}" if setting else name


def left_out(rows: list[Row]) -> str:
    """For a caption, if some settings get no figure of their own."""
    count = len({row["setting"] for row in rows})
    return (
        f" Only the first {_MOST_SETTINGS} of {count} settings have this figure."
        if count > _MOST_SETTINGS
        else ""
    )


def _rankings(results: Tables, rows: list[Row], objective: str) -> Iterator[Captioned]:
    caption = f"The bars are 95% Student-t intervals, and those of ratios are paired.{left_out(rows)}"
    for setting, own in by_setting(rows).items():
        yardstick = results.yardstick(setting, objective)
        figure = ranking_figure(own, objective, yardstick, results.settings["sweep"]["networks"])
        name_setup(figure, words.setup(results.settings, setting))
        yield Captioned(numbered("ranking", setting), "Ranking", figure, caption)


def _against_each(variables: Variables, rows: list[Row], objective: str) -> Iterator[Captioned]:
    for name in variables.names:
        if all(len(settings) == 1 for settings in variables.panels(name).values()):
            continue  # a list of rules in which this one never changes alone
        figure = against_figure(rows, variables, name, objective)
        name_setup(figure, variables.shared_setup(variables.every_setting))
        caption = "Means over the networks, with their 95% Student-t intervals."
        file = "against-" + re.sub(r"[^\w-]", "_", name)  # the name comes from a results folder
        heading = f"Score against {name}"
        if name == "max_pilots":
            heading = "Score against the pilot budget"
            file = "budget"
            caption += " A plan may use less than its budget."
        yield Captioned(file, heading, figure, caption)


def _cdfs(results: Tables, rows: list[Row]) -> Iterator[Captioned]:
    caption = f"The rates of all UEs in all networks. An unserved UE is at 0. {CDF_CAPTION}{left_out(rows)}"
    for setting, own in by_setting(rows).items():
        figure = cdf_figure(results, own)
        name_setup(figure, words.setup(results.settings, setting))
        yield Captioned(numbered("cdf", setting), "Rate distribution", figure, caption)


def _time(results: Tables, variables: Variables, rows: list[Row], objective: str) -> Captioned:
    """On the first networks and physics, as scores under different ones do not compare."""
    settings = variables.comparable(rows[0]["setting"])
    candidates = [row for row in rows if row["setting"] in settings]
    best: dict[str, Row] = {}
    for row in sorted(candidates, key=lambda row: (row["apart"], -row["scored"], -row["score"])):
        best.setdefault(row["policy"], row)

    rules = [results.settings["sweep"]["rules"][setting] for setting in settings]
    names = []
    for row in best.values():
        own_rules = words.setting_words(rules, settings.index(row["setting"]), only_varied=True)
        names.append(f"{label(row)}, {own_rules}" if own_rules else label(row))
    remarks = []
    if len(settings) > 1:
        remarks.append("Each policy is under its best setting of the rules.")
    if len(settings) < len(variables.every_setting):
        remarks.append("The sweep's other networks or physics are left out.")
    figure = time_figure(list(best.values()), names, objective, variables.shared_setup(settings), remarks)
    return Captioned("time", "Score against solve time", figure, "Up and to the left is better.")


def _map(results: Tables, rows: list[Row]) -> Iterator[Captioned]:
    """Of the first row that has a rank and a plan. A stored row has none."""
    for row in rows:
        drawn = results.scored(row["policy"], row["setting"])[0].get("map")
        if drawn and not row["apart"]:
            figure = map_figure(drawn, label(row), " ".join(key([row])))
            name_setup(figure, words.setup(results.settings, row["setting"]))
            caption = (
                "The first plan of the leader among the policies that ran here. "
                "A link has its pilot's colour, and strong ones are bold."
            )
            yield Captioned("map", "A plan", figure, caption)
            return
