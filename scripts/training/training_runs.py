"""What the scripts that train the shipped agents share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from agents.core.shipped import SHIPPED

# Otherwise glibc hands each freed tensor back to the kernel, and a quarter of the time goes to page faults.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**30)}


def train(folder: Path, flags: str) -> pd.DataFrame:
    """Run `tpa train` into `folder`, or go on with the run that is there. Returns its curve."""
    command = [sys.executable, "-m", "tpa_env", "train", "--out", str(folder), *flags.split()]
    if folder.exists():
        command.append("--resume")
    subprocess.run(command, check=True, env=os.environ | KEEP_MEMORY)
    return pd.read_csv(folder / "curve.csv")


def ship_run(folder: Path, name: str) -> None:
    (SHIPPED / name).mkdir(parents=True, exist_ok=True)
    for file in ("config.json", "weights.safetensors", "curve.csv"):
        shutil.copy(folder / file, SHIPPED / name)
