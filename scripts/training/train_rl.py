"""Train `agent-rl`: a long run for each of its four sets of weights, and short runs beside them.

It takes about four hours of one core. Run it again to resume. With --ship, the long runs replace
the weights in agents/shipped, and the curves of the other seeds go beside them.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import typer

from agents.core.shipped import RL, SHIPPED
from scripts.training.training_runs import ship_run, train

COMMON = "--env TPA-User-v2 --max-pilots 10 --learning-rate 0.002 --realizations 64"
INDUCED = "--density 0.2 --kappa 1 --kappa-u none --induced --depth 3 --validation-networks 200"
UPLINK = "--direction uplink --processing p-mmse"


class Task(NamedTuple):
    flags: str
    steps: int  # of the long run
    evaluations: int
    short_steps: int


def tracks(*scenarios: str) -> str:
    return " ".join(f"--track scenario={name}" for name in scenarios)


TASKS = {
    "coverage": Task(f"--objective coverage {INDUCED}", 40_000, 20, 2_000),
    "weight": Task(f"--objective weight {INDUCED}", 12_000, 15, 1_600),
    "downlink": Task(tracks("paper", "paper,ues=25", "paper,ues=60"), 45_000, 15, 3_200),
    "uplink": Task(f"{UPLINK} {tracks('paper', 'book', 'crowd', 'paper,ues=25')}", 60_000, 15, 3_200),
}
SEEDS = (1, 2)  # the long runs have seed 0
# Other learners and networks, as short runs with the first of those seeds.
VARIANTS = {
    "coverage-pomo": "--algorithm pomo",
    "coverage-pairs": "--algorithm pomo --network pairs",
    "downlink-self-labelling": "--algorithm self-labelling",
}


def runs() -> dict[str, str]:
    """Each run's folder and flags. The long ones come first."""
    long = {}
    short = {}
    for name, task in TASKS.items():
        long[name] = f"{task.flags} --steps {task.steps} --evaluations {task.evaluations}"
        short[name] = f"{task.flags} --steps {task.short_steps} --evaluations 4"
    found = dict(long)
    for seed in SEEDS:
        for name in TASKS:
            found[f"{name}-seed-{seed}"] = f"{short[name]} --seed {seed}"
    for name, flags in VARIANTS.items():
        varies, _, _ = name.partition("-")
        found[name] = f"{short[varies]} --seed {SEEDS[0]} {flags}"
    found["uplink-wide"] = f"{long['uplink']} --width 64 --depth 3"  # is the network too small?
    return {name: f"{COMMON} {flags}" for name, flags in found.items()}


def main(
    out: Path = Path("runs"), workers: int = 2, ship: bool = False, run: list[str] | None = None
) -> None:
    """`--run` trains that run alone, such as `uplink` or `weight-seed-1`."""
    chosen = {name: runs()[name] for name in run or runs()}
    with ThreadPoolExecutor(workers) as pool:
        curves = list(pool.map(train, (out / name for name in chosen), chosen.values()))
    for name, curve in zip(chosen, curves, strict=True):
        minutes = curve["seconds"].max() / 60
        print(f"{name}: {curve['ratio'].max():.4f} on validation, in {minutes:.0f} minutes")
        task, _, seed = name.partition("-seed-")
        if ship and seed:
            shutil.copy(out / name / "curve.csv", SHIPPED / f"{RL}-{task}" / f"curve-seed-{seed}.csv")
        elif ship and name in TASKS:
            ship_run(out / name, f"{RL}-{name}")


if __name__ == "__main__":
    typer.run(main)
