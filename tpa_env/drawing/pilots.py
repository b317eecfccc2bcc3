"""How each pilot looks in a picture, so that neighbours with different pilots can be told apart.

A look is a colour, and a shape for markers with its own dashes for lines. The first 20 pilots each have a
colour of their own, in every picture. A later one borrows the colour whose UEs are farthest from its own, in
a shape that this colour does not have yet. Once it has all six, the shape too is the farthest one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from scipy.spatial import KDTree

from tpa_env.drawing.style import PALETTE

_FURTHER_COLOURS = (
    *("#F0003C", "#55CC00", "#A22BF0", "#FF33CC", "#663300"),
    *("#115511", "#00DDD5", "#1144FF", "#DDD000", "#A898FF"),
)
COLOURS = to_rgba_array([*PALETTE, *_FURTHER_COLOURS])
# Each marker, with the size at which a pilot's number fits in.
_SHAPES = {"o": 1.0, "s": 0.92, "D": 1.05, "v": 1.5, "p": 1.3, "^": 1.5}
_DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2)), (0, (5, 1, 1, 1, 1, 1)))
_BORROWERS_SHAPES = (2, 3, 4, 5, 1, 0)  # in order of preference: the first 20 pilots have shapes 0 and 1


class Scene(NamedTuple):
    """What is seen at once: n `places` (n x 2, or n x 1), and the pilot at each."""

    places: np.ndarray
    pilots: np.ndarray


class PilotLooks:
    """A pilot keeps its look through all the `scenes`. The methods take an array of pilots."""

    def __init__(self, scenes: Sequence[Scene]) -> None:
        used = np.unique(np.concatenate([scene.pilots for scene in scenes])).astype(int)
        pilots = np.arange(used.max(initial=0) + 1)
        self._colour_of = pilots % len(COLOURS)
        self._shape_of = self._colour_of // len(PALETTE)  # colour blindness leaves only ten apart
        for pilot in used[used >= len(COLOURS)]:
            self._borrow(pilot, used[used < pilot], scenes)

    def colours(self, pilots: np.ndarray) -> np.ndarray:
        """n x 4."""
        return COLOURS[self._colour_of[pilots]]

    def dashes(self, pilots: np.ndarray) -> list[Any]:
        return [_DASHES[shape] for shape in self._shape_of[pilots]]

    def outlines(self, pilots: np.ndarray) -> list[Path]:
        """For a scatter plot's `set_paths`."""
        paths = [_outline(marker, size) for marker, size in _SHAPES.items()]
        return [paths[shape] for shape in self._shape_of[pilots]]

    def _borrow(self, pilot: int, earlier: np.ndarray, scenes: Sequence[Scene]) -> None:
        """Choose a pilot's look, once the `earlier` ones have theirs."""
        looks = (self._colour_of[earlier], self._shape_of[earlier])
        uses = np.zeros((len(COLOURS), len(_SHAPES)), int)
        np.add.at(uses, looks, 1)
        distance = np.full(uses.shape, np.inf)
        np.minimum.at(distance, looks, _distances(pilot, scenes, len(self._colour_of))[earlier])
        to_colour = distance.min(axis=1)
        colour = min(range(len(COLOURS)), key=lambda colour: (-to_colour[colour], uses[colour].sum()))
        shape = min(_BORROWERS_SHAPES, key=lambda shape: (-distance[colour, shape], uses[colour, shape]))
        self._colour_of[pilot] = colour
        self._shape_of[pilot] = shape


def _distances(pilot: int, scenes: Sequence[Scene], count: int) -> np.ndarray:
    """How near each of `count` pilots ever comes to this one."""
    nearest = np.full(count, np.inf)
    for places, pilots in scenes:
        own = pilots == pilot
        if own.any():
            distances, _ = KDTree(places[own]).query(places)
            np.minimum.at(nearest, pilots, distances)
    return nearest


def _outline(marker: str, size: float) -> Path:
    style = MarkerStyle(marker)
    outline = style.get_path().transformed(style.get_transform())
    centre = np.array(outline.vertices)[:-1].mean(axis=0)  # a triangle's is not that of its box
    return outline.transformed(Affine2D().translate(*-centre).scale(size))
