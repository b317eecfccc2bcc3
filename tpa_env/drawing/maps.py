"""A plan as a picture: a map where positions are known, and else the matrix of links."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tpa_env.drawing.pilots import PilotLooks, Scene
from tpa_env.drawing.sketch import Links, sketch
from tpa_env.drawing.style import DARK_GREY, new_figure, short
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_MOST_NUMBERED = 100


def plan_figure(net: Network, plan: Assignment, title: str = "", active: np.ndarray | None = None) -> Figure:
    if net.ue_positions is not None and net.rrh_positions is not None:
        return map_figure(sketch(net, plan, active), short(title))
    return _matrix_figure(plan, title)


def _matrix_figure(plan: Assignment, title: str) -> Figure:
    """The links, and beside them each UE's pilots, whose place tells apart even those of one colour."""
    figure = new_figure(1, 2, (7.2, 4), sharey=True, width_ratios=(3, 1))
    link_axes, pilot_axes = figure.axes
    link_ues, link_rrhs = np.nonzero(plan.links)
    link_pilots = plan.link_pilot[link_ues, link_rrhs]
    ues, pilots = _distinct_pairs(link_ues, link_pilots)
    looks = PilotLooks([Scene(ues[:, None], pilots)])

    link_image = np.ones((*plan.links.shape, 4))
    link_image[link_ues, link_rrhs] = looks.colours(link_pilots)
    pilot_image = np.ones((len(plan.links), pilots.max(initial=0) + 1, 4))
    pilot_image[ues, pilots] = looks.colours(pilots)
    for axes, image in ((link_axes, link_image), (pilot_axes, pilot_image)):
        axes.imshow(image, aspect="auto", interpolation="nearest")
        axes.grid(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    link_axes.set(xlabel="RRH", ylabel="UE", title=f"{short(title)} links, coloured by pilot".strip())
    pilot_axes.set(xlabel="Pilot")
    return figure


def _distinct_pairs(ues: np.ndarray, pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the links' UEs and pilots."""
    distinct_ues, their_pilots = np.unique([ues, pilots], axis=1)
    return distinct_ues, their_pilots


def map_figure(drawn: dict[str, Any], title: str, key: str = "") -> Figure:
    """Each link has its pilot's look, and is bolder the stronger it is for its UE.

    The `key` explains the marks in the `title`.
    """
    figure = new_figure(size=(6, 6.4))
    axes = figure.axes[0]
    ues = np.reshape(drawn["ues"], (-1, 2))
    rrhs = np.array(drawn["rrhs"])
    wrap = drawn["wrap_m"]
    links = Links.of(drawn)
    users, pilots = _distinct_pairs(links.ue, links.pilot)
    looks = PilotLooks([Scene(ues[users], pilots)])
    _draw_links(axes, ues, rrhs, links, looks, wrap)

    size = 110 if len(ues) <= _MOST_NUMBERED else 22
    axes.scatter(rrhs[:, 0], rrhs[:, 1], s=size / 5, marker="^", color=DARK_GREY, lw=0, label="RRH", zorder=3)
    _draw_ues(axes, ues, _strongest_pilots(links, len(ues)), looks, size)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.set_title(textwrap.fill(title, 56))
    if wrap and ((ues >= 0) & (ues <= wrap)).all():
        axes.set(xlim=(-0.02 * wrap, 1.02 * wrap), ylim=(-0.02 * wrap, 1.02 * wrap))
    axes.grid(False)
    figure.legend(
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=9,
        title=textwrap.fill(key, 90),
        title_fontsize=8,
    )
    return figure


def _draw_links(
    axes: Axes, ues: np.ndarray, rrhs: np.ndarray, links: Links, looks: PilotLooks, wrap: float | None
) -> None:
    boldness = links.strength**0.5
    colours = looks.colours(links.pilot)
    colours[:, 3] = 0.08 + 0.85 * boldness
    offset = rrhs[links.rrh] - ues[links.ue]
    if wrap:  # a link that crosses an edge leaves on one side and comes back on the other
        offset -= wrap * np.rint(offset / wrap)
    crosses = np.abs(ues[links.ue] + offset - rrhs[links.rrh]).sum(axis=1) > 1
    for start, shown in ((ues[links.ue], slice(None)), (rrhs[links.rrh] - offset, crosses)):
        lines = np.stack([start, start + offset], axis=1)[shown]
        widths = 0.4 + 1.8 * boldness[shown]
        if len(lines):
            dashes = looks.dashes(links.pilot[shown])
            axes.add_collection(LineCollection(list(lines), colors=colours[shown], lw=widths, ls=dashes))


def _strongest_pilots(links: Links, ues: int) -> np.ndarray:
    """For each UE, the pilot of its strongest link, or -1 if it has none."""
    pilots = np.full(ues, -1)
    weakest_first = np.argsort(links.strength)
    pilots[links.ue[weakest_first]] = links.pilot[weakest_first]
    return pilots


def _draw_ues(axes: Axes, ues: np.ndarray, pilots: np.ndarray, looks: PilotLooks, size: float) -> None:
    served = pilots >= 0
    edges = looks.colours(pilots[served]).tolist()
    ring: dict[str, Any] = {"s": size, "c": "white", "lw": 1.6}
    rings = axes.scatter(ues[served, 0], ues[served, 1], edgecolors=edges, zorder=4, **ring)
    rings.set_paths(looks.outlines(pilots[served]))
    axes.scatter([], [], edgecolors=DARK_GREY, label="UE, with its strongest link's pilot", **ring)
    if not served.all():
        x, y = ues[~served].T
        axes.scatter(x, y, s=size / 2, marker="x", color="black", label="unserved UE", zorder=4)
    if len(ues) <= _MOST_NUMBERED:
        for (x, y), pilot in zip(ues[served], pilots[served], strict=True):
            axes.text(x, y, str(pilot), fontsize=6.5, ha="center", va="center_baseline", zorder=5)


def plan_image(net: Network, plan: Assignment, active: np.ndarray | None = None) -> np.ndarray:
    """Height x width x 3, for `render`."""
    canvas = FigureCanvasAgg(plan_figure(net, plan, active=active))
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
