"""A run's learning curve, as a picture."""

from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from agents.core.config import Config
from tpa_env.extend import write

FIGURE = "curve.png"


def draw_curve(folder: Path, config: Config, curve: list[dict[str, Any]]) -> Path:
    """The validation score beside the baseline's. The untrained score may lie far below, off the scale."""
    steps = [row["step"] for row in curve]
    scores = [row["validation"] for row in curve]
    baseline = curve[0]["baseline"]
    figure = Figure((6, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, scores, "o-", ms=3, label=f"The agent, from {scores[0]:.3f} at the start")
    axes.axhline(baseline, color="#333333", ls="--", label=config.baseline.replace("$", r"\$"))
    low = min([baseline, *scores[1:]])
    high = max([baseline, *scores])
    span = high - low
    if span > 0 and scores[0] < low - span:
        axes.set_ylim(low - 0.5 * span, high + 0.1 * span)
    axes.set_xlabel(config.recipe.step_unit)
    axes.set_ylabel(f"{config.objective} on validation networks")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    write(folder / FIGURE, picture.getvalue())
    return folder / FIGURE
