"""Names beside the points that they belong to, in place of a legend."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from tpa_env.drawing.style import freeze_layout

_SIZE = 8  # of the text, in points, as all lengths here are
_LINE = 1.25 * _SIZE
_MARKER = 4  # a marker's radius, with some air
_REACHES = (6, 12, 20, 30, 42, 56, 72, 90, 115)  # how far from its point a name may start
_TURNS = np.radians([0, 180, 90, 270, 30, -30, 150, 210, 60, -60, 120, 240])  # in order of preference
_LEADER = {"arrowstyle": "-", "color": "#999999", "lw": 0.5, "shrinkA": 0, "shrinkB": 3}


class _Place(NamedTuple):
    """Where a name could stand. A box is left, bottom, right and top."""

    reach: float
    side: np.ndarray
    """The signs of the x and the y in which the name extends from its start."""
    box: np.ndarray
    trail: np.ndarray
    """Small boxes along the line from the point to the name."""


def label_points(axes: Axes, points: np.ndarray, names: Sequence[str], colours: Sequence[str]) -> None:
    """Put each name at the nearest free place to its point (n x 2, in data units). Call it last."""
    figure = axes.get_figure(root=True)
    assert isinstance(figure, Figure)
    FigureCanvasAgg(figure)
    freeze_layout(figure)
    scale = 72 / figure.dpi
    spots = scale * axes.transData.transform(points)
    frame = scale * np.array(axes.bbox.extents)
    taken = np.hstack([spots - _MARKER, spots + _MARKER])
    distances = np.linalg.norm(spots[:, None] - spots, axis=2)
    crowding = np.count_nonzero(distances < 4 * _LINE, axis=1)
    for i in np.argsort(-crowding, kind="stable"):  # those with the least room choose first
        name = names[i]
        half_size = np.array([scale * _width(axes, name) + 3, _LINE]) / 2
        places = [_place(spots[i], half_size, reach, turn) for reach, turn in product(_REACHES, _TURNS)]
        place = min(places, key=lambda place: _cost(place, frame, taken, i))
        taken = np.vstack([taken, place.box, place.trail])
        centre = (place.box[:2] + place.box[2:]) / 2
        leader = _LEADER | {"relpos": tuple((1 - place.side) / 2)}
        axes.annotate(
            name,
            tuple(points[i]),
            tuple(centre - spots[i]),
            textcoords="offset points",
            arrowprops=leader if place.reach > min(_REACHES) else None,
            color=colours[i],
            fontsize=_SIZE,
            ha="center",
            va="center",
            parse_math=False,
        )


def _width(axes: Axes, name: str) -> float:
    """In pixels."""
    probe = axes.text(0, 0, name, fontsize=_SIZE, parse_math=False)
    width = probe.get_window_extent().width
    probe.remove()
    return width


def _place(spot: np.ndarray, half_size: np.ndarray, reach: float, turn: float) -> _Place:
    direction = np.array([np.cos(turn), np.sin(turn)])
    across, up = np.sign(direction.round(6))
    side = np.array([across, 0 if across else up])  # the name extends away from its point
    start = spot + reach * direction
    centre = start + side * half_size
    leader = np.linspace(spot, start, 12)[1:-1]
    box = np.concatenate([centre - half_size, centre + half_size])
    return _Place(reach, side, box, np.hstack([leader - 0.5, leader + 0.5]))


def _cost(place: _Place, frame: np.ndarray, taken: np.ndarray, own: int) -> float:
    """To cover something or leave the frame is worst. The leader may start in its `own` point's box."""
    beyond = np.concatenate([frame[:2] - place.box[:2], place.box[2:] - frame[2:]])
    outside = np.maximum(beyond, 0).sum()
    covered = _overlap(place.box[None], taken)
    crossed = _overlap(place.trail, np.delete(taken, own, axis=0))
    return 100 * (covered + _LINE * outside) + 8 * crossed + place.reach


def _overlap(boxes: np.ndarray, others: np.ndarray) -> float:
    """The area that two sets of boxes share."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    return float(np.maximum(sides, 0).prod(axis=2).sum())
