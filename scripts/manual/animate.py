"""The README's animation: an episode of `TPA-User-v1`, drawn by its own `render`, with a caption on top."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import typer
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial.distance import cdist
from scipy.stats.qmc import PoissonDisk

import tpa_env

PILOTS = 4
SIDE_M = 600
CAPTION_HEIGHT = 66
STEP_MS = 900
PAUSE_MS = 3000


class Shot(NamedTuple):
    picture: np.ndarray
    headline: str
    detail: str
    duration_ms: int


def network(seed: int) -> tpa_env.Network:
    """Spread out, with no shadowing and no wrapped edges, so that strong links are the short ones."""
    rng = np.random.default_rng(seed)
    ues = rng.permutation(PoissonDisk(2, radius=0.25, seed=rng).fill_space())
    rrhs = PoissonDisk(2, radius=0.13, seed=rng).fill_space()
    in_sight = cdist(rrhs, ues).min(axis=1) > 0.05  # not under a UE's marker
    return tpa_env.Network.from_positions(SIDE_M * ues, SIDE_M * rrhs[in_sight], shadowing_db=0)


def episode(net: tpa_env.Network) -> Iterator[Shot]:
    rules = tpa_env.Rules(max_pilots=PILOTS, kappa_u=4)
    pilot = tpa_env.make_policy("tabu").solve(net, rules).pilots.argmax(axis=1)
    env: Any = gymnasium.make("TPA-User-v1", scenario=net, rules=rules, strict=True, render_mode="rgb_array")
    env.reset(seed=0)
    yield Shot(
        env.render(),
        f"{net.ues} users (UEs) must share {PILOTS} pilots",
        "Radio heads (RRHs) mix up nearby users that send the same pilot.",
        PAUSE_MS,
    )
    for t in range(PILOTS):
        for k in np.flatnonzero(pilot == t):
            observation, *_ = env.step(k)
            served = np.count_nonzero(observation["rates"])
            yield Shot(
                env.render(),
                f"Filling pilot {t}: {served} of {net.ues} users served",
                "Each action adds one user, with links to its strongest radio heads.",
                STEP_MS,
            )
        *_, info = env.step(net.ues)  # the last action closes the pilot
    yield Shot(
        env.render(),
        "Done: users of one colour are kept apart",
        f"The return is the geometric mean of their rates: {info['score']:.2f} bit/s/Hz.",
        PAUSE_MS,
    )


def captioned(shot: Shot) -> Image.Image:
    height, width, _ = shot.picture.shape
    frame = Image.new("RGB", (width, height + CAPTION_HEIGHT), "white")
    frame.paste(Image.fromarray(shot.picture), (0, CAPTION_HEIGHT))
    for text, size, middle in ((shot.headline, 21, 24), (shot.detail, 15, 53)):
        font = ImageFont.truetype(findfont("DejaVu Sans"), size)  # it comes with Matplotlib
        ImageDraw.Draw(frame).text((width / 2, middle), text, "#222222", font, anchor="mm")
    return frame


def main(out: Path = Path("docs/figures/episode.gif"), seed: int = 0) -> None:
    shots = list(episode(network(seed)))
    frames = [captioned(shot) for shot in shots]
    palette = frames[-1].quantize(128, Image.Quantize.MAXCOVERAGE)  # one for all, so that nothing flickers
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(out, save_all=True, append_images=rest, duration=[shot.duration_ms for shot in shots], loop=0)
    print(f"Wrote {out}: {len(frames)} frames, {out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    typer.run(main)
