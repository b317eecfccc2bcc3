"""Moving UEs and their pilots, as an animated map."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from PIL import Image

from tpa_env.drawing.style import PALETTE, new_figure, settle, short

_COLOURS = to_rgba_array(list(PALETTE))
_MOST_NUMBERED = 100
_FRAME_MS = 200


def animation(films: dict[str, dict[str, Any]], step_s: float) -> bytes:
    """A GIF, with a map for each film: its `rrhs`, `wrap_m`, and `shots` of x, y, pilot and change."""
    figure = new_figure(1, len(films), (0.5 + 4.3 * len(films), 5.6), sharey=True)
    panels = [_Panel(axes, *item) for axes, item in zip(figure.axes, films.items(), strict=True)]
    figure.axes[0].set_ylabel("y (m)")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    canvas = FigureCanvasAgg(figure)
    settle(figure)
    canvas.draw()
    still, frames = canvas.copy_from_bbox(figure.bbox), []  # only what moves is drawn again
    for step in range(len(panels[0].shots)):
        canvas.restore_region(still)
        for panel in panels:
            panel.draw(step, step_s)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    palette = _palette()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(buffer := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return buffer.getvalue()


def _palette() -> Image.Image:
    """One for all frames, so that nothing flickers: each colour's blends with white."""
    shares, image = np.linspace(0, 1, 16)[:, None, None], Image.new("P", (1, 1))
    image.putpalette(np.rint(255 * (1 - shares + shares * _COLOURS[:, :3])).astype(np.uint8).tobytes())
    return image


class _Panel:
    def __init__(self, axes: Axes, name: str, film: dict[str, Any]) -> None:
        self._axes, self.shots = axes, [np.reshape(shot, (-1, 4)) for shot in film["shots"]]
        rrhs, most = np.array(film["rrhs"]), max(map(len, self.shots))
        size = 110 if most <= _MOST_NUMBERED else 14
        axes.scatter(rrhs[:, 0], rrhs[:, 1], s=size / 5, marker="^", color="#999999", lw=0, label="RRH")
        self._ues = axes.scatter(
            [], [], s=size, c="white", edgecolors="#555555", lw=1.8, label="UE, with its pilot"
        )
        self._halos = axes.scatter(
            [], [], s=4 * size, color="#555555", alpha=0.4, lw=0, label="has just changed it"
        )
        centred: dict[str, Any] = {"fontsize": 7, "ha": "center", "va": "center_baseline"}
        self._numbers = [axes.text(0, 0, "", **centred) for _ in range(most * (most <= _MOST_NUMBERED))]
        self._clock = axes.text(0.5, 1.01, "", transform=axes.transAxes, ha="center", va="bottom", size=9)
        corners = [[0, 0], [film["wrap_m"]] * 2] if film["wrap_m"] else np.empty((0, 2))
        axes.update_datalim(np.concatenate([corners, *(shot[:, :2] for shot in self.shots)]))
        axes.margins(0.03)
        axes.set(xlabel="x (m)", aspect="equal")
        axes.set_title(short(name), fontsize=10, pad=18)
        axes.grid(False)

    def draw(self, step: int, step_s: float) -> None:
        shot, changes = self.shots[step], sum(int(each[:, 3].sum()) for each in self.shots[: step + 1])
        pilots, changed = shot[:, 2].astype(int), shot[:, 3] > 0
        colours = _COLOURS[pilots % len(PALETTE)]
        self._halos.set(offsets=shot[changed, :2], facecolors=colours[changed])
        self._ues.set(offsets=shot[:, :2], edgecolors=colours)
        self._clock.set_text(f"{step * step_s:g} s, {len(shot)} UEs, {changes} changes so far")
        for text, place, pilot in zip(self._numbers, shot[:, :2], pilots, strict=False):
            text.set(position=place, text=str(pilot))
        for artist in (self._halos, self._ues, self._clock, *self._numbers[: len(shot)]):
            self._axes.draw_artist(artist)
