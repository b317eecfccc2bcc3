"""The main job, as the commands that you would type: learn, compare, and then solve a city."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import typer

MUNICH = shlex.quote(os.path.relpath(Path(__file__).with_name("munich.toml")))


def tpa(why: str, command: str) -> None:
    print(f"\n== {why}\n$ tpa {command}", flush=True)
    subprocess.run([sys.executable, "-m", "tpa_env", *shlex.split(command)], check=True)


def unused_folder() -> str:
    """results/demo, or else the first of results/demo-2, results/demo-3 and so on that does not exist."""
    folder = "results/demo"
    number = 1
    while Path(folder).exists():
        number += 1
        folder = f"results/demo-{number}"
    return folder


def main(steps: int = 3_000, networks: int = 8) -> None:
    out = unused_folder()
    tpa(
        "Learn the paper's own problem from random weights, by playing it: give most links a pilot",
        f"train --task tpa-v3/coverage --steps {steps} --evaluations 10 "
        f"--validation-networks {4 * networks} --out {out}/learned",
    )
    tpa(
        "Put it on the leaderboard, beside the paper's algorithm, on networks that it has not seen",
        f"benchmark --task tpa-v3/coverage --policy {out}/learned --networks {10 * networks} "
        f"--out {out}/coverage",
    )
    tpa(
        "Run our own agent in the field's physics: the uplink, with MMSE filters and correlated antennas",
        f"benchmark --task tpa-v3/book --policy agent-rl --networks {networks} --out {out}/book",
    )
    tpa("Solve ray-traced Munich", f"solve --task {MUNICH} --policy agent-rl --map {out}/munich.png")
    print(f"\nIn {out}, open learned/curve.png, coverage/report.html, book/report.html and munich.png")


if __name__ == "__main__":
    typer.run(main)
