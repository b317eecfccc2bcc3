"""Redraw the paper's four figures under four physics, and test its claims. Methods run as published."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import typer
from loky import ProcessPoolExecutor

if not __package__:  # it was run by its path, so Python does not yet look in the repository's root
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from scripts.paper.claims import PRINTED
from scripts.paper.figures import figures
from scripts.paper.measuring import load, measure_into
from scripts.paper.verdicts import claims_tables
from tpa_env.drawing.style import render
from tpa_env.extend import progress, write


def main(
    out: Path = Path("results/reproduction"), networks: int = 40, workers: int = 2, quick: bool = False
) -> None:
    """--quick only shows that all runs: 2 networks, 8 fading draws and a low node limit."""
    if quick:
        networks = 2
    folder = out / ("quick" if quick else "networks")
    paths = [folder / f"{seed}.npz" for seed in range(networks)]
    with ProcessPoolExecutor(workers, env={"OMP_NUM_THREADS": "1"}) as pool, progress("Networks") as update:
        finished = pool.map(partial(measure_into, quick=quick), paths, range(networks))
        for done, _ in enumerate(finished, 1):
            update(done, networks)
    columns = load(paths)

    for name, figure in figures(columns):
        for suffix in ("png", "pdf"):
            write(out / f"by-{name}.{suffix}", render(figure, suffix))

    table = claims_tables(columns, resamples=5 if quick else 500) + "\n"
    solves = columns["proportional"].solves
    for policy in ("smwim", PRINTED):
        hit_limit = [solves[case].hit_limit for case in solves if case.policy == policy]
        limited = np.count_nonzero(np.any(hit_limit, axis=0))
        table += f"`{policy}` met its node limit on {limited} of {networks} networks.\n"
    write(out / "claims.md", table)
    print(f"{table}\nWrote {out}")


if __name__ == "__main__":
    typer.run(main)
