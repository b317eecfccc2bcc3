"""Moving UEs and their pilots, as an animated map."""

import io
import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from tpa_env.drawing.pilots import COLOURS, PilotLooks, Scene
from tpa_env.drawing.style import DARK_GREY, freeze_layout, name_setup, new_figure

_MOST_NUMBERED = 100
_FRAME_MS = 200


class _Shot(NamedTuple):
    """The active UEs in one step."""

    places: np.ndarray
    pilots: np.ndarray
    changed: np.ndarray

    @classmethod
    def of(cls, stored: list[list[float]]) -> "_Shot":
        x, y, pilots, changed = np.reshape(stored, (-1, 4)).T
        return cls(np.column_stack([x, y]), pilots.astype(int), changed > 0)


def animation(films: dict[str, dict[str, Any]], step_s: float, setup: str, key: str = "") -> bytes:
    """A GIF, with a map for each film: its `rrhs`, `wrap_m`, and `shots` of x, y, pilot and change.

    `setup` is the title, and the `key` explains the marks in the films' names.
    """
    figure = new_figure(1, len(films), (0.5 + 4.3 * len(films), 6), sharey=True)
    name_setup(figure, setup)
    panels = [_Panel(axes, name, film) for axes, (name, film) in zip(figure.axes, films.items(), strict=True)]
    figure.axes[0].set_ylabel("y (m)")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=8,
        title=textwrap.fill(key, 70 * len(films)),
        title_fontsize=8,
    )
    canvas = FigureCanvasAgg(figure)
    freeze_layout(figure)
    canvas.draw()
    still = canvas.copy_from_bbox(figure.bbox)  # only what moves is drawn again
    frames = []
    for step in range(len(panels[0].shots)):
        canvas.restore_region(still)
        for panel in panels:
            panel.draw(step, step_s)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return _gif(frames)


def _gif(frames: list[Image.Image]) -> bytes:
    palette = _palette()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    buffer = io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return buffer.getvalue()


def _palette() -> Image.Image:
    """One for all frames, so that nothing flickers: each colour's blends with white."""
    shares = np.linspace(0, 1, 256 // len(COLOURS))[:, None, None]
    blends = 1 - shares + shares * COLOURS[:, :3]
    image = Image.new("P", (1, 1))
    image.putpalette(np.rint(255 * blends).astype(np.uint8).tobytes())
    return image


class _Panel:
    def __init__(self, axes: Axes, name: str, film: dict[str, Any]) -> None:
        self._axes = axes
        self.shots = [_Shot.of(shot) for shot in film["shots"]]
        self._looks = PilotLooks([Scene(shot.places, shot.pilots) for shot in self.shots])
        most_ues = max(len(shot.pilots) for shot in self.shots)
        numbered = most_ues <= _MOST_NUMBERED
        size = 110 if numbered else 22
        x, y = np.array(film["rrhs"]).T
        axes.scatter(x, y, s=size / 5, marker="^", color="#999999", lw=0, label="RRH")
        self._ues = axes.scatter(
            [], [], s=size, c="white", edgecolors=DARK_GREY, lw=1.8, label="UE, with its pilot"
        )
        self._halos = axes.scatter(
            [], [], s=4 * size, color=DARK_GREY, alpha=0.4, lw=0, label="has just changed it"
        )
        centred: dict[str, Any] = {"fontsize": 7, "ha": "center", "va": "center_baseline"}
        self._numbers = [axes.text(0, 0, "", **centred) for _ in range(most_ues)] if numbered else []
        self._clock = axes.text(0.5, 1.01, "", transform=axes.transAxes, ha="center", va="bottom", size=9)

        side = film["wrap_m"]
        corners = [[0, 0], [side, side]] if side else np.empty((0, 2))
        axes.update_datalim(np.concatenate([corners, *(shot.places for shot in self.shots)]))
        axes.margins(0.03)
        axes.set(xlabel="x (m)", aspect="equal")
        axes.set_title(textwrap.fill(name, 50), fontsize=10, pad=18)
        axes.grid(False)

    def draw(self, step: int, step_s: float) -> None:
        shot = self.shots[step]
        ues = len(shot.pilots)
        changes = sum(np.count_nonzero(earlier.changed) for earlier in self.shots[: step + 1])
        colours = self._looks.colours(shot.pilots)
        self._halos.set(offsets=shot.places[shot.changed], facecolors=colours[shot.changed])
        self._ues.set(offsets=shot.places, edgecolors=colours)
        self._ues.set_paths(self._looks.outlines(shot.pilots))
        self._clock.set_text(f"{step * step_s:g} s, {ues} UEs, {changes} changes so far")
        for text, place, pilot in zip(self._numbers, shot.places, shot.pilots, strict=False):
            text.set(position=place, text=str(pilot))
        for artist in (self._halos, self._ues, self._clock, *self._numbers[:ues]):
            self._axes.draw_artist(artist)
