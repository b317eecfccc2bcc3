"""Retrain the planner's shipped agents. It takes about an hour on two cores, most of it for agent-fair.

Run it again to resume. With --ship, the finished runs replace the weights in agents/shipped. Of `agent`'s
three seeds, the one that did best on validation networks is shipped.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import typer

from scripts.training.training_runs import ship_run, train

REINFORCE = "--algorithm reinforce --varied --max-pilots 10 --validation-networks 96"
UPLINK = "direction=uplink,processing=p-mmse"
TRACKS = (
    "scenario=paper",
    "power=fair",
    UPLINK,
    f"scenario=book,{UPLINK}",
    f"scenario=crowd,{UPLINK}",
    "direction=uplink",
)
PROBE = (
    "--algorithm probe --init agent-fair --varied --max-pilots 10 --validation-networks 8 --realizations 48"
)
SEEDS = {
    f"agent-{seed}": f"{PROBE} --steps 1000 --evaluations 1 --seed {seed} --track {' --track '.join(TRACKS)}"
    for seed in range(3)
}
UNTRAINED = {"untrained": f"{PROBE} --steps 0"}  # for scripts/training/study_agents.py
PARENTS = {
    "agent-fair": f"{REINFORCE} --objective fair_rate --steps 24000",
    "agent-sum": f"{REINFORCE} --objective sum_rate --steps 8000",
}


def main(out: Path = Path("runs"), ship: bool = False, parents: bool = True) -> None:
    """--no-parents trains only `agent`, from the agent-fair that is shipped, in a few minutes."""
    with ThreadPoolExecutor(2) as pool:
        if parents:
            list(pool.map(train, (out / name for name in PARENTS), PARENTS.values()))
        if parents and ship:
            for name in PARENTS:
                ship_run(out / name, name)
        runs = SEEDS | UNTRAINED
        curves = dict(zip(runs, pool.map(train, (out / name for name in runs), runs.values()), strict=True))
    if ship:
        ship_run(out / max(SEEDS, key=lambda run: curves[run]["ratio"].max()), "agent")


if __name__ == "__main__":
    typer.run(main)
