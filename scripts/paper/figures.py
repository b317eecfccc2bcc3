"""The paper's four figures, each with a panel for each physics."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scripts.paper.claims import BUDGETS, PRINTED, Case, Measured
from scripts.paper.measuring import BY_DENSITY, BY_KAPPA, BY_METHOD, CASES, COLUMNS, CURVES, OWN
from tpa_env.drawing.style import add_legend, new_figure, styles
from tpa_env.report.plots.cdf import draw_cdf

FIGURES = {"method": BY_METHOD, "budget": CURVES, "kappa": BY_KAPPA, "density": BY_DENSITY}
_KAPPA_DASHES = {1: ":", 2: "-", 3: "--"}
_DENSITY_DASHES = {0.3: ":", 0.5: "--", 0.75: "-"}


def figures(columns: dict[str, Measured]) -> Iterator[tuple[str, Figure]]:
    for name, cases in FIGURES.items():
        figure = new_figure(2, 2, (10.5, 7))
        for axes, (column, measured) in zip(figure.axes, columns.items(), strict=True):
            if name == "budget":
                _draw_sum_rates(axes, measured, cases)
            else:
                _draw_cdfs(axes, measured, cases, name)
            physics = COLUMNS[column]
            axes.set_title(f"{physics.processing}, {physics.power_rule} power", fontsize=11)
        add_legend(figure.axes[0])
        yield name, figure


def _draw_sum_rates(axes: Axes, measured: Measured, cases: list[Case]) -> None:
    for case in cases:
        label, line = _style(case, "density")
        sums = [measured.total(case._replace(pilots=budget)) for budget in BUDGETS]
        axes.plot(BUDGETS, sums, label=label, ms=3, **line)
    axes.set(xlabel="Pilot budget T", ylabel="Sum rate (bit/s/Hz)")


def _draw_cdfs(axes: Axes, measured: Measured, cases: list[Case], by: str) -> None:
    for case in cases:
        label, line = _style(case, by)
        draw_cdf(axes, measured.rates[case].ravel(), label, line)
    axes.set_xlim(0, np.percentile([measured.rates[case] for case in cases], 99.5))


def _style(case: Case, by: str) -> tuple[str, dict[str, Any]]:
    """A curve's label and line, in a figure whose curves differ `by` method, kappa or density."""
    policies = dict.fromkeys(each.policy for each in CASES)
    line = styles(policies)[case.policy]
    name = "smwim as printed" if case.policy == PRINTED else case.policy
    if by == "method":
        return f"{name}, T = {case.pilots}", line
    if case.policy not in OWN:
        return name, line
    if by == "kappa":
        return f"{name}, kappa = {case.kappa}", line | {"ls": _KAPPA_DASHES[case.kappa]}
    return f"{name}, G = {case.density:.0%}", line | {"ls": _DENSITY_DASHES[case.density]}
