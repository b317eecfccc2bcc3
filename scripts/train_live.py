"""Train `agent-live` from random weights. The same command goes on from the last checkpoint."""

import json
from pathlib import Path

import typer

from agents.live import LiveConfig
from agents.runs.live import train_live


def main(
    out: Path = Path("runs/agent-live"), steps: int = LiveConfig.steps, seed: int = 0, environment: str = ""
) -> None:
    """ENVIRONMENT is a JSON table of TPA-Live-v0's options, in place of book under uplink p-mmse."""
    options = {"environment": json.loads(environment)} if environment else {}
    config = LiveConfig(steps=steps, seed=seed, **options)
    train_live(
        config, out, lambda row: print(", ".join(f"{k} {v or 0:.5g}" for k, v in row.items()), flush=True)
    )


if __name__ == "__main__":
    typer.run(main)
