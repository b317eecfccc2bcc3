"""A plan as a picture: a map where positions are known, and else the matrix of links."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tpa_env.drawing.sketch import sketch
from tpa_env.drawing.style import PALETTE, new_figure, short
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_COLOURS = to_rgba_array(list(PALETTE))
_MOST_NUMBERED = 100


def plan_figure(net: Network, plan: Assignment, title: str = "", active: np.ndarray | None = None) -> Figure:
    if net.ue_positions is not None and net.rrh_positions is not None:
        return map_figure(sketch(net, plan, active), title)
    figure = new_figure(size=(7.2, 4))
    axes = figure.axes[0]
    image = np.where(plan.links[..., None], _COLOURS[plan.link_pilot % len(PALETTE)], 1.0)
    axes.imshow(image, aspect="auto", interpolation="nearest")
    axes.set(xlabel="RRH", ylabel="UE", title=f"{short(title)} links, coloured by pilot".strip())
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return figure


def map_figure(drawn: dict[str, Any], title: str) -> Figure:
    """Each link has its pilot's colour, and is bolder the stronger it is for its UE."""
    figure = new_figure(size=(6, 6.4))
    axes, wrap = figure.axes[0], drawn["wrap_m"]
    ues, rrhs, links = (
        np.reshape(drawn["ues"], (-1, 2)),
        np.array(drawn["rrhs"]),
        np.reshape(drawn["links"], (-1, 4)),
    )
    k, m, pilot = links[:, :3].astype(int).T
    boldness, offset = links[:, 3] ** 0.5, rrhs[m] - ues[k]
    colours = _COLOURS[pilot % len(PALETTE)]
    colours[:, 3] = 0.08 + 0.85 * boldness
    if wrap:  # a link that crosses an edge leaves on one side and comes back on the other
        offset -= wrap * np.rint(offset / wrap)
    crosses = np.abs(ues[k] + offset - rrhs[m]).sum(axis=1) > 1
    for start, shown in ((ues[k], slice(None)), (rrhs[m] - offset, crosses)):
        lines = np.stack([start, start + offset], axis=1)[shown]
        axes.add_collection(
            LineCollection(list(lines), colors=colours[shown], lw=0.4 + 1.8 * boldness[shown])
        )

    main = np.full(len(ues), -1)
    main[k[np.argsort(boldness)]] = pilot[np.argsort(boldness)]
    served, size = main >= 0, 110 if len(ues) <= _MOST_NUMBERED else 14
    axes.scatter(rrhs[:, 0], rrhs[:, 1], s=size / 5, marker="^", color="#555555", lw=0, label="RRH", zorder=3)
    edges = _COLOURS[main[served] % len(PALETTE)]
    ring: dict[str, Any] = {"s": size, "c": "white", "lw": 1.6}
    axes.scatter(ues[served, 0], ues[served, 1], edgecolors=edges, zorder=4, **ring)
    axes.scatter([], [], edgecolors="#555555", label="UE, with its strongest link's pilot", **ring)
    if not served.all():
        axes.scatter(
            ues[~served, 0],
            ues[~served, 1],
            s=size / 2,
            marker="x",
            color="black",
            label="unserved UE",
            zorder=4,
        )
    for (x, y), number in zip(ues[served], main[served], strict=True) if len(ues) <= _MOST_NUMBERED else ():
        axes.text(x, y, str(number), fontsize=6.5, ha="center", va="center_baseline", zorder=5)
    axes.set(xlabel="x (m)", ylabel="y (m)", title=short(title), aspect="equal")
    if wrap and ((ues >= 0) & (ues <= wrap)).all():
        axes.set(xlim=(-0.02 * wrap, 1.02 * wrap), ylim=(-0.02 * wrap, 1.02 * wrap))
    axes.grid(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def plan_image(net: Network, plan: Assignment, active: np.ndarray | None = None) -> np.ndarray:
    """Height x width x 3, for `render`."""
    canvas = FigureCanvasAgg(plan_figure(net, plan, active=active))
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
