"""How `agent` does by track, by part, by seed and elsewhere.

The seeds are the runs of train_agents.py. Benchmarks are saved under --out, so a second run resumes.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import typer

import tpa_env
from tpa_env import Assignment, Network, Physics, Rules, make_policy
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

TEN = Rules(10)
DOWNLINK = Physics()
UPLINK = Physics(direction="uplink", processing="p-mmse")


class Case(NamedTuple):
    source: Any
    rules: Rules
    physics: Physics
    share: float  # of --networks


def tracks() -> dict[str, Case]:
    return {
        "paper, downlink mr": Case("paper", TEN, DOWNLINK, 1),
        "The same, fair power": Case("paper", TEN, Physics(power="fair"), 1),
        "paper, uplink p-mmse": Case("paper", TEN, UPLINK, 1),
        "book, the same": Case("book", TEN, UPLINK, 0.5),
        "crowd, the same": Case("crowd", TEN, UPLINK, 0.25),
    }


def elsewhere() -> dict[str, Case]:
    city = tpa_env.load_networks("munich-stack")
    return {
        "paper, downlink p-mmse": Case("paper", TEN, Physics(processing="p-mmse"), 0.5),
        "paper, downlink lp-mmse": Case("paper", TEN, Physics(processing="lp-mmse"), 0.5),
        "paper, uplink mmse": Case("paper", TEN, replace(UPLINK, processing="mmse"), 0.5),
        "book, uplink lp-mmse": Case("book", TEN, replace(UPLINK, processing="lp-mmse"), 0.25),
        "book, downlink mr": Case("book", TEN, DOWNLINK, 0.25),
        "Munich, downlink mr": Case(city, TEN, DOWNLINK, 0.5),
        "paper, uplink p-mmse, 5 pilots": Case("paper", Rules(5), UPLINK, 0.5),
        "The same, 20 pilots": Case("paper", Rules(20), UPLINK, 0.5),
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
    def table(name: str, case: Case, policies: dict[str, Any]) -> pd.DataFrame:
        count = max(2, round(case.share * networks))
        if not isinstance(case.source, str):
            count = min(count, len(case.source))
        results = tpa_env.benchmark(
            policies | {"agent": "agent", "scalable": "scalable"},
            case.source,
            case.rules,
            networks=count,
            physics=replace(case.physics, realizations=realizations),
            workers=workers,
            out=out / "-".join(re.findall(r"[a-z0-9]+", name.lower())),
        )
        if (results.solves["outcome"] != "ok").any():
            raise RuntimeError(f"{name}: {results.solves['message'].dropna().iloc[0]}")
        return results.table().set_index("policy")

    def summary(name: str, found: pd.DataFrame) -> list[str]:
        ours = found.loc["agent"]
        ratio = interval(ours["ratio"], ours["low"], ours["high"])
        tail = ours["p10_rate"] / found.loc["scalable", "p10_rate"]
        return [name, str(ours["scored"]), ratio, f"{tail:.2f}"]

    header = ["", "Networks", "Fair rate", "10th percentile"]
    parts = {"Its pilots": its_pilots, "Its links": "agent(pilots=scalable)"}
    if (runs / "untrained").exists():
        parts["Untrained"] = str(runs / "untrained")
    seeds = {run.name: str(run) for run in sorted(runs.glob("agent-[0-9]*"))}
    rows = []
    for name, case in tracks().items():
        found = table(name, case, parts | seeds)
        of_parts = [f"{found.loc[part, 'ratio']:.3f}" for part in parts]
        of_seeds = [f"{found.loc[seed, 'ratio']:.3f}" for seed in seeds]
        rows.append([*summary(name, found), *of_parts, ", ".join(of_seeds)])
    print(to_markdown(Sheet("", [*header, *parts, "Seeds"], rows, [])), flush=True)
    rows = [summary(name, table(name, case, {})) for name, case in elsewhere().items()]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
