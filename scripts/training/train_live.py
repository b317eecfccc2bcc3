"""Train `agent-live` from random weights. The same command goes on from the last checkpoint."""

import json
from pathlib import Path

import typer

from agents.core.config import CONFIG, Config
from agents.core.training import Row, train

BOOK = {"scenario": "book", "direction": "uplink", "processing": "p-mmse"}


def show(row: Row) -> None:
    print(", ".join(f"{name} {value or 0:.5g}" for name, value in row.items()), flush=True)


def main(
    out: Path = Path("runs/agent-live"), steps: int = 30_000, seed: int = 0, environment: str = ""
) -> None:
    """ENVIRONMENT is a JSON table of TPA-Live-v0's options, in place of book under uplink p-mmse."""
    options = json.loads(environment) if environment else BOOK
    config = Config.tuned(
        "pair-q", environment=options, steps=steps, seed=seed, evaluations=6, validation_networks=12
    )
    train(config, out, resume=(out / CONFIG).exists(), on_row=show)


if __name__ == "__main__":
    typer.run(main)
