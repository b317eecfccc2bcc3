"""One look for every figure, and one colour for each policy."""

import io
import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

# Okabe and Ito's colours, then four of Paul Tol's. All stay apart under colour blindness.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
    "#882255",
    "#332288",
    "#999933",
)
GREY = "#888888"
DARK_GREY = "#555555"
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^D"
_USUAL = (
    *("smwim", "agent-fair", "greedy", "semi-random", "lrmc", "structured", "scalable", "agent-sum"),
    *("local-search", "cell-free-greedy", "bqcqp", "tabu", "coloring", "lrmc-semi-random", "mds"),
    *("graph-coloring", "random", "hungarian"),
)
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}

Style = dict[str, Any]


def styles(policies: Iterable[str]) -> dict[str, Style]:
    """Built-in policies look the same in every report. Past ten colours, dashes and markers differ."""
    names = list(policies)
    slots = {name: _USUAL.index(name) for name in names if name in _USUAL}
    for name in names:
        if name not in slots:
            uses = Counter(slot % len(PALETTE) for slot in slots.values())
            free = set(range(len(names) + len(_USUAL))) - set(slots.values())
            slots[name] = min(free, key=lambda slot: (uses[slot % len(PALETTE)], slot))
    return {name: _style(slot) for name, slot in slots.items()}


def _style(slot: int) -> Style:
    lap, colour = divmod(slot, len(PALETTE))
    return {
        "color": PALETTE[colour],
        "ls": DASHES[lap % len(DASHES)],
        "marker": MARKERS[lap % len(MARKERS)],
    }


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4.2), **shared: Any
) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    for axes in figure.subplots(rows, columns, squeeze=False, **shared).flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8")
        axes.set_axisbelow(True)
    return figure


def add_legend(axes: Axes) -> None:
    """Beside the plot, where it hides neither a curve nor the title."""
    lines = axes.get_lines()
    labels = [str(line.get_label()) for line in lines]
    axes.figure.legend(lines, labels, loc="outside right center", frameon=False, fontsize=9)


def short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= 44 else f"{name[:18]}...{name[-23:]}"


def name_setup(figure: Figure, setup: str) -> None:
    """Write the networks and the physics above a figure, so that they go wherever it is pasted."""
    width = int(14 * figure.get_figwidth())
    lines: list[str] = []
    for part in re.split(r"(?<=;) ", setup):  # a part that fits on a line stays whole
        if lines and len(lines[-1]) + len(part) < width:
            lines[-1] += f" {part}"
        else:
            lines += textwrap.wrap(part, width)
    figure.suptitle("\n".join(lines), fontsize=9, color=DARK_GREY)


def add_key(figure: Figure, sentences: list[str]) -> None:
    """Write under a figure what its marks mean."""
    if sentences:
        text = textwrap.fill("  ".join(sentences), int(15 * figure.get_figwidth()))
        figure.supxlabel(text, fontsize=8, color=DARK_GREY)


def _keep_as_text(figure: Figure) -> None:
    """A `$` in a name starts no formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)


def freeze_layout(figure: Figure) -> None:
    """Lay a figure out once and for all. That takes longer than drawing it."""
    _keep_as_text(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def render(figure: Figure, suffix: str) -> bytes:
    """The figure as a file."""
    _keep_as_text(figure)
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "tpa"}):  # journals refuse Type 3 fonts
        figure.savefig(buffer, format=suffix, dpi=130, metadata=_UNDATED.get(suffix))
    return buffer.getvalue()
