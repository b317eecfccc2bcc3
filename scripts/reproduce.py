"""Redraw the paper's four figures under four physics, and test its claims. Methods run as published."""

import io
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import typer
from loky import ProcessPoolExecutor
from matplotlib.figure import Figure

if not __package__:  # run by its path, so the repository's root is not on Python's
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import tpa_env
from scripts.paper.claims import BUDGETS, DENSITIES, FIRST_FIGURE, NO_CAP, PRINTED, RIVALS, Case, Measured
from scripts.paper.verdicts import claims_tables
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.drawing.style import add_legend, new_figure, render, styles
from tpa_env.extend import progress, write
from tpa_env.report.figures import draw_cdf

COLUMNS = {power: Physics(power=power, realizations=96) for power in ("proportional", "sqrt", "equal")}
COLUMNS["p-mmse"] = Physics(processing="p-mmse", realizations=32)  # each draw costs far more

OWN = ("smwim", PRINTED, "greedy")
BY_METHOD = [Case(PRINTED), *FIRST_FIGURE]
BY_KAPPA = [Case(name, NO_CAP, kappa=kappa) for name in OWN for kappa in (1, 2, 3)]
BY_DENSITY = [Case(name, density=density) for name in OWN for density in DENSITIES]
CURVES = BY_DENSITY + [Case(name) for name in RIVALS]
CASES = BY_METHOD + BY_KAPPA + [case._replace(pilots=20) for case in BY_KAPPA]
CASES = list(dict.fromkeys(CASES + [case._replace(pilots=t) for case in CURVES for t in BUDGETS]))


def solve(case: Case, net: Network, seed: int, physics: Physics, node_limit: int | None) -> Assignment:
    options: dict[str, Any] = {"node_limit": node_limit} if case.policy.startswith("smwim") else {}
    if case.policy in ("semi-random", "cell-free-greedy", "structured"):
        rules = Rules(case.pilots, density=1, kappa=None, kappa_u=None)
        options = {"association": "published"}
    else:
        rules = Rules(case.pilots, case.density, case.kappa, 20 if case.policy == "greedy" else None)
    if case.policy == "cell-free-greedy":
        options["objective"] = "min_rate"
    plan = tpa_env.make_policy(case.policy, physics=physics, **options).solve(net, rules, seed)
    tpa_env.check(net, rules, plan)
    return plan


def measure(seed: int, quick: bool) -> tuple[np.ndarray, np.ndarray]:
    """One network's rates, column x case x UE; and each case's seconds, pilots and limit flag."""
    net, node_limit = tpa_env.scenario("paper").network(seed), 100 if quick else None
    columns = [replace(physics, realizations=8) if quick else physics for physics in COLUMNS.values()]
    scorers = [tpa_env.Scorer(net, physics=physics, seed=seed) for physics in columns]
    rates, facts = np.empty((len(columns), len(CASES), net.ues)), np.zeros((len(CASES), 3))
    longest: dict[Case, np.ndarray] = {}
    scored: dict[tuple[int, bytes], np.ndarray] = {}  # many cases have the same plan
    for index, case in sorted(enumerate(CASES), key=lambda item: -item[1].pilots):
        start, series = time.process_time(), case._replace(pilots=0)
        if case.policy in OWN and series in longest and case not in BY_METHOD:
            # These fill one pilot after another, so a smaller budget keeps the first rounds.
            plan = Assignment.from_links(np.where(longest[series] < case.pilots, longest[series], -1))
        else:
            plan = solve(case, net, seed, columns[0], node_limit)
            longest.setdefault(series, plan.link_pilot)
        facts[index] = time.process_time() - start, plan.pilots_used, plan.info.get("status") == "limit"
        for column, physics in enumerate(columns):
            if case.policy == "cell-free-greedy":  # the only one that looks at rates
                plan = solve(case, net, seed, physics, node_limit)
            if (key := (column, plan.link_pilot.tobytes())) not in scored:
                scored[key] = scorers[column].rates(plan)
            rates[column, index] = scored[key]
    return rates, facts


def figures(columns: dict[str, Measured]) -> Iterator[tuple[str, Figure]]:
    look = styles(dict.fromkeys(case.policy for case in CASES))
    dashes = {0.3: ":", 0.5: "--", 0.75: "-", 1: ":", 2: "-", 3: "--"}

    def style(case: Case, by: str) -> tuple[str, dict[str, Any]]:
        name = "smwim as printed" if case.policy == PRINTED else case.policy
        if by == "method" or case.policy not in OWN:
            return name + f", T = {case.pilots}" * (by == "method"), look[case.policy]
        words = f"kappa = {case.kappa}" if by == "kappa" else f"G = {case.density:.0%}"
        return f"{name}, {words}", look[case.policy] | {"ls": dashes[getattr(case, by)]}

    for name, cases in {
        "method": BY_METHOD,
        "budget": CURVES,
        "kappa": BY_KAPPA,
        "density": BY_DENSITY,
    }.items():
        figure = new_figure(2, 2, (10.5, 7))
        for axes, (column, under) in zip(figure.axes, columns.items(), strict=True):
            for case in cases:
                label, line = style(case, "density" if name == "budget" else name)
                if name == "budget":
                    sums = [under.total(case._replace(pilots=t)) for t in BUDGETS]
                    axes.plot(BUDGETS, sums, label=label, ms=3, **line)
                    axes.set(xlabel="Pilot budget T", ylabel="Sum rate (bit/s/Hz)")
                else:
                    draw_cdf(axes, under.rates[case].ravel(), label, line)
                    axes.set_xlim(0, np.percentile([under.rates[other] for other in cases], 99.5))
            axes.set_title(f"{COLUMNS[column].processing}, {COLUMNS[column].power_rule} power", fontsize=11)
        add_legend(figure.axes[0])
        yield name, figure


def measure_into(path: Path, seed: int, quick: bool) -> None:
    """Each network has a file of its own, so a stopped run goes on from where it was."""
    if not path.exists():
        buffer = io.BytesIO()
        np.savez(buffer, *measure(seed, quick))
        write(path, buffer.getvalue())


def load(paths: list[Path]) -> dict[str, Measured]:
    rates, facts = (np.array([np.load(path)[name] for path in paths]) for name in ("arr_0", "arr_1"))
    facts_by_case = dict(zip(CASES, facts.swapaxes(0, 1), strict=True))
    return {
        column: Measured(dict(zip(CASES, by_case, strict=True)), facts_by_case)
        for column, by_case in zip(COLUMNS, rates.transpose(1, 2, 0, 3), strict=True)
    }


def main(
    out: Path = Path("results/reproduction"), networks: int = 40, workers: int = 2, quick: bool = False
) -> None:
    """--quick only shows that all runs: 2 networks, 8 fading draws and a low node limit."""
    networks = 2 if quick else networks
    paths = [out / ("quick" if quick else "networks") / f"{seed}.npz" for seed in range(networks)]
    with ProcessPoolExecutor(workers, env={"OMP_NUM_THREADS": "1"}) as pool, progress("Networks") as update:
        for done, _ in enumerate(pool.map(measure_into, paths, range(networks), [quick] * networks), 1):
            update(done, networks)
    columns = load(paths)
    facts = columns["proportional"].facts
    for name, figure in figures(columns):
        for suffix in ("png", "pdf"):
            write(out / f"by-{name}.{suffix}", render(figure, suffix))
    table = claims_tables(columns, 5 if quick else 500) + "\n"
    for policy in ("smwim", PRINTED):
        limited = np.any([facts[case][:, 2] for case in CASES if case.policy == policy], axis=0).sum()
        table += f"`{policy}` met its node limit on {limited} of {networks} networks.\n"
    write(out / "claims.md", table)
    print(f"{table}\nWrote {out}")


if __name__ == "__main__":
    typer.run(main)
