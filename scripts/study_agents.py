"""How `agent` does by track, by part, by seed and elsewhere.

The seeds are the runs of scripts/train_agents.py. Benchmarks are saved under --out, so a second run resumes.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import typer

import tpa_env
from tpa_env import Assignment, Network, Physics, Results, Rules, make_policy
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

TEN, DOWNLINK, UPLINK = Rules(10), Physics(), Physics(direction="uplink", processing="p-mmse")
Case = tuple[Any, Rules, Physics, float]  # the last is its share of --networks


def tracks() -> dict[str, Case]:
    return {
        "paper, downlink mr": ("paper", TEN, DOWNLINK, 1),
        "The same, fair power": ("paper", TEN, Physics(power="fair"), 1),
        "paper, uplink p-mmse": ("paper", TEN, UPLINK, 1),
        "book, the same": ("book", TEN, UPLINK, 0.5),
        "crowd, the same": ("crowd", TEN, UPLINK, 0.25),
    }


def elsewhere() -> dict[str, Case]:
    city = tpa_env.load_networks("munich-stack")
    return {
        "paper, downlink p-mmse": ("paper", TEN, Physics(processing="p-mmse"), 0.5),
        "paper, downlink lp-mmse": ("paper", TEN, Physics(processing="lp-mmse"), 0.5),
        "paper, uplink mmse": ("paper", TEN, replace(UPLINK, processing="mmse"), 0.5),
        "book, uplink lp-mmse": ("book", TEN, replace(UPLINK, processing="lp-mmse"), 0.25),
        "book, downlink mr": ("book", TEN, DOWNLINK, 0.25),
        "Munich, downlink mr": (city, TEN, DOWNLINK, 0.5),
        "paper, uplink p-mmse, 5 pilots": ("paper", Rules(5), UPLINK, 0.5),
        "The same, 20 pilots": ("paper", Rules(20), UPLINK, 0.5),
    }


def its_pilots(net: Network, rules: Rules, physics: Physics) -> Assignment:
    """`agent`'s pilots, with links taken strongest first."""
    pilot = make_policy("agent", physics=physics).solve(net, rules).link_pilot.max(axis=1)
    return tpa_env.assign_links(net, rules, pilot)


def main(
    out: Path = Path("results/agents"),
    runs: Path = Path("runs"),
    networks: int = 20,
    realizations: int = 32,
    workers: int = 1,
) -> None:
    def table(name: str, case: Case, policies: dict[str, Any]) -> Any:
        source, rules, physics, share = case
        count = max(2, round(share * networks))
        results: Results = tpa_env.benchmark(
            policies | {"agent": "agent", "scalable": "scalable"},
            source,
            rules,
            networks=count if isinstance(source, str) else min(count, len(source)),
            physics=replace(physics, realizations=realizations),
            workers=workers,
            out=out / "-".join("".join(c if c.isalnum() else " " for c in name).lower().split()),
        )
        if (results.solves["outcome"] != "ok").any():
            raise RuntimeError(f"{name}: {results.solves['message'].dropna().iloc[0]}")
        return results.table().set_index("policy")

    def summary(name: str, found: Any) -> list[str]:
        ours, tail = found.loc["agent"], found["p10_rate"]
        ratio = interval(ours["ratio"], ours["low"], ours["high"])
        return [name, str(ours["scored"]), ratio, f"{tail['agent'] / tail['scalable']:.2f}"]

    header = ["", "Networks", "Fair rate", "10th percentile"]
    parts = {"Its pilots": its_pilots, "Its links": "agent(pilots=scalable)"}
    if (runs / "untrained").exists():
        parts["Untrained"] = str(runs / "untrained")
    seeds = {run.name: str(run) for run in sorted(runs.glob("agent-[0-9]*"))}
    rows = []
    for name, case in tracks().items():
        found = table(name, case, parts | seeds)
        ratios = np.char.mod("%.3f", found["ratio"][[*parts, *seeds]]).tolist()
        rows.append([*summary(name, found), *ratios[: len(parts)], ", ".join(ratios[len(parts) :])])
    print(to_markdown(Sheet("", [*header, *parts, "Seeds"], rows, [])), flush=True)
    rows = [summary(name, table(name, case, {})) for name, case in elsewhere().items()]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
