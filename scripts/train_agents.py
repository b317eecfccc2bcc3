"""Retrain the shipped agents, and the short runs that show the spread over seeds. About an hour on two cores.

Run it again to resume. With --ship, the finished runs replace the weights in agents/shipped.
"""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import typer

COMMON = "--algorithm reinforce --varied --max-pilots 10 --validation-networks 96"
RUNS = {
    "agent-fair": "--objective fair_rate --steps 24000",
    "agent-sum": "--objective sum_rate --steps 8000",
    **{
        f"seed-{seed}": f"--objective fair_rate --steps 2000 --evaluations 5 --seed {seed}"
        for seed in (1, 2, 3)
    },
}
# Otherwise glibc hands each freed tensor back to the kernel, and a quarter of the time goes to page faults.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**30)}


def main(out: Path = Path("runs"), ship: bool = False) -> None:
    def train(name: str) -> None:
        flags = f"{COMMON} {RUNS[name]}".split() + (["--resume"] if (out / name).exists() else [])
        command = [sys.executable, "-m", "tpa_env", "train", "--out", str(out / name), *flags]
        subprocess.run(command, check=True, env=os.environ | KEEP_MEMORY)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(train, RUNS))
    if ship:
        for name in ("agent-fair", "agent-sum"):
            target = Path(__file__).parents[1] / "agents" / "shipped" / name
            target.mkdir(parents=True, exist_ok=True)
            for file in ("config.json", "weights.safetensors", "curve.csv"):
                shutil.copy(out / name / file, target)


if __name__ == "__main__":
    typer.run(main)
