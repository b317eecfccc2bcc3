"""The main job, as the commands that you would type: train, compare, then solve a ray-traced city."""

import shlex
import subprocess
import sys
from itertools import count
from pathlib import Path

import typer

PAPER = "smwim,greedy,lrmc,semi-random"


def tpa(why: str, command: str) -> None:
    print(f"\n== {why}\n$ tpa {command}", flush=True)
    subprocess.run([sys.executable, "-m", "tpa_env", *shlex.split(command)], check=True)


def main(steps: int = 60_000, networks: int = 100) -> None:
    names = ("demo" if number == 1 else f"demo-{number}" for number in count(1))
    out = next(f"results/{name}" for name in names if not Path("results", name).exists())
    tpa(
        "Train a small MaskablePPO agent",
        f"train --scenario small --steps {steps} --evaluations 6 --out {out}/ppo",
    )
    tpa("Keep its untrained weights, to compare", f"train --scenario small --steps 0 --out {out}/untrained")
    tpa(
        "Compare on networks that it has not seen",
        f"benchmark --scenario small --networks {networks} --out {out}/small --reference {out}/ppo "
        f"--policy {out}/ppo,{out}/untrained,random,{PAPER},agent-fair",
    )
    tpa("Solve ray-traced Munich", f"benchmark --gains munich --policy {PAPER},agent-fair --out {out}/munich")
    print(
        f"\nOpen {out}/small/report.html, the CDF in {out}/small/cdf.png, and the map in {out}/munich/map.png"
    )


if __name__ == "__main__":
    typer.run(main)
