"""Train `agent-ppo` on three seeds, draw their curves, and measure their last checkpoints.

It takes about a quarter of an hour on one core. Run it again to resume. With --ship, the first seed's best
weights on validation networks replace those in agents/shipped.
"""

from pathlib import Path
from typing import Any

import pandas as pd
import typer
from safetensors.torch import load_file

import tpa_env
from scripts.training.training_runs import ship_run, train
from tpa_env.drawing.style import PALETTE, name_setup, new_figure, render
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

SEEDS = (0, 1, 2)
FLAGS = (
    "--max-pilots 10 --track direction=downlink --track direction=uplink,processing=p-mmse "
    "--steps 147456 --evaluations 12"
)
TRACKS = {
    "Downlink mr": tpa_env.Physics(realizations=200),
    "Uplink p-mmse": tpa_env.Physics(direction="uplink", processing="p-mmse", realizations=200),
}
FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "ppo-curves.png"


def draw(curves: dict[int, pd.DataFrame], path: Path) -> None:
    figure = new_figure(1, len(TRACKS), size=(8.4, 3.6), sharey=True)
    for number, (axes, name) in enumerate(zip(figure.axes, TRACKS, strict=True), start=1):
        axes.axhline(1, color="#555555", lw=1)
        for (seed, curve), colour in zip(curves.items(), PALETTE, strict=False):
            ratios = curve[f"ratio_{number}"]
            axes.plot(curve["step"] / 1000, ratios, color=colour, marker="o", ms=3, label=f"seed {seed}")
        untrained = ", ".join(f"{curve[f'ratio_{number}'][0]:.2f}" for curve in curves.values())
        axes.text(0.12, 0.04, f"untrained: {untrained}", transform=axes.transAxes, fontsize=9)
        axes.set(title=name, xlabel="Steps, of both tracks together (thousands)", ylim=(0.98, 1.06))
    figure.axes[0].set_ylabel("Fair rate over scalable's")
    figure.axes[-1].legend(frameon=False, loc="upper center", ncols=len(curves), fontsize=9)
    name_setup(figure, "32 validation networks of paper, 10 pilots, ergodic rate, default power rules")
    path.write_bytes(render(figure, "png"))


def last_checkpoint(folder: Path, physics: tpa_env.Physics) -> Any:
    """The run as a policy, with its latest weights in place of its best."""
    policy = tpa_env.make_policy(folder, physics=physics)
    saved = load_file(folder / "checkpoint.safetensors")
    own = {key.removeprefix("model/"): value for key, value in saved.items() if key.startswith("model/")}
    policy.model.load_state_dict(own)
    return policy


def measure(folder: Path, curve: pd.DataFrame, networks: int) -> list[str]:
    """For each track, the last checkpoint over `scalable` on benchmark networks, and over the best one."""
    cells = []
    for number, physics in enumerate(TRACKS.values(), start=1):
        policies = [last_checkpoint(folder, physics), "scalable"]
        rules = tpa_env.Rules(max_pilots=10)
        results = tpa_env.benchmark(policies, "paper", rules, networks=networks, physics=physics)
        row = results.table(reference="scalable").query("policy != 'scalable'").iloc[0]
        ratios = curve[f"ratio_{number}"]
        cells += [interval(row["ratio"], row["low"], row["high"]), f"{ratios.iloc[-1] / ratios.max():.3f}"]
    return cells


def main(out: Path = Path("runs"), networks: int = 100, ship: bool = False, figure: Path = FIGURE) -> None:
    folders = {seed: out / f"ppo-seed-{seed}" for seed in SEEDS}
    curves = {seed: train(folder, f"{FLAGS} --seed {seed}") for seed, folder in folders.items()}
    draw(curves, figure)
    if ship:
        ship_run(folders[SEEDS[0]], "agent-ppo")
    header = ["Seed"]
    for name in TRACKS:
        header += [name, "Last over best"]
    rows = [[str(seed), *measure(folders[seed], curves[seed], networks)] for seed in SEEDS]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
