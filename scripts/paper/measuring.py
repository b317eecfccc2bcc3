"""The cases behind the paper's figures, and their rates on one network. Methods run as published."""

import io
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tpa_env
from scripts.paper.claims import (
    BUDGETS,
    DENSITIES,
    FIRST_FIGURE,
    NO_CAP,
    PRINTED,
    RIVALS,
    Case,
    Measured,
    Solves,
)
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import write

COLUMNS = {power: Physics(power=power, realizations=96) for power in ("proportional", "sqrt", "equal")}
COLUMNS["p-mmse"] = Physics(processing="p-mmse", realizations=32)  # each draw costs far more
QUICK_DRAWS = 8
QUICK_NODE_LIMIT = 100

OWN = ("smwim", PRINTED, "greedy")
BY_METHOD = [Case(PRINTED), *FIRST_FIGURE]
BY_KAPPA = [Case(name, NO_CAP, kappa=kappa) for name in OWN for kappa in (1, 2, 3)]
BY_DENSITY = [Case(name, density=density) for name in OWN for density in DENSITIES]
CURVES = BY_DENSITY + [Case(name) for name in RIVALS]
_CAPPED = [case._replace(pilots=20) for case in BY_KAPPA]
_BY_BUDGET = [case._replace(pilots=budget) for case in CURVES for budget in BUDGETS]
CASES = list(dict.fromkeys(BY_METHOD + BY_KAPPA + _CAPPED + _BY_BUDGET))


def solve(case: Case, net: Network, seed: int, physics: Physics, node_limit: int | None) -> Assignment:
    options: dict[str, Any] = {}
    if case.policy in ("semi-random", "cell-free-greedy", "structured"):
        rules = Rules(case.pilots, density=1, kappa=None, kappa_u=None)
        options["association"] = "published"
    else:
        kappa_u = 20 if case.policy == "greedy" else None
        rules = Rules(case.pilots, case.density, case.kappa, kappa_u)
    if case.policy.startswith("smwim"):
        options["node_limit"] = node_limit
    if case.policy == "cell-free-greedy":
        options["objective"] = "min_rate"
    plan = tpa_env.make_policy(case.policy, physics=physics, **options).solve(net, rules, seed)
    tpa_env.check(net, rules, plan)
    return plan


def measure(seed: int, quick: bool) -> tuple[np.ndarray, np.ndarray]:
    """One network's rates, column x case x UE, and its solves, case x the fields of `Solves`."""
    net = tpa_env.scenario("paper").network(seed)
    columns = list(COLUMNS.values())
    node_limit = None
    if quick:
        columns = [replace(physics, realizations=QUICK_DRAWS) for physics in columns]
        node_limit = QUICK_NODE_LIMIT
    scorers = [tpa_env.Scorer(net, physics=physics, seed=seed) for physics in columns]

    rates = np.empty((len(columns), len(CASES), net.ues))
    solves = np.empty((len(CASES), len(Solves._fields)))
    longest: dict[Case, np.ndarray] = {}  # each series' links at its largest budget
    scored: dict[tuple[int, bytes], np.ndarray] = {}  # many cases have the same plan
    for case in sorted(CASES, key=lambda case: -case.pilots):
        index = CASES.index(case)
        series = case._replace(pilots=0)
        start = time.process_time()
        if case.policy in OWN and series in longest and case not in BY_METHOD:
            # These fill one pilot after another, so a smaller budget keeps the first rounds.
            plan = Assignment.from_links(np.where(longest[series] < case.pilots, longest[series], -1))
        else:
            plan = solve(case, net, seed, columns[0], node_limit)
            longest.setdefault(series, plan.link_pilot)
        solves[index] = Solves(
            seconds=time.process_time() - start,
            pilots_used=plan.pilots_used,
            hit_limit=plan.info.get("status") == "limit",
        )
        for column, physics in enumerate(columns):
            if case.policy == "cell-free-greedy":  # the only one that looks at rates
                plan = solve(case, net, seed, physics, node_limit)
            key = (column, plan.link_pilot.tobytes())
            if key not in scored:
                scored[key] = scorers[column].rates(plan)
            rates[column, index] = scored[key]
    return rates, solves


def measure_into(path: Path, seed: int, quick: bool) -> None:
    """Each network has a file of its own, so a stopped run goes on from where it was."""
    if not path.exists():
        buffer = io.BytesIO()
        np.savez(buffer, *measure(seed, quick))
        write(path, buffer.getvalue())


def load(paths: list[Path]) -> dict[str, Measured]:
    """What `measure_into` wrote, by column."""
    rates = np.array([np.load(path)["arr_0"] for path in paths])  # network x column x case x UE
    solves = np.array([np.load(path)["arr_1"] for path in paths])  # network x case x field
    solves_by_case = {case: Solves(*solves[:, index].T) for index, case in enumerate(CASES)}
    columns = {}
    for column, name in enumerate(COLUMNS):
        rates_by_case = {case: rates[:, column, index] for index, case in enumerate(CASES)}
        columns[name] = Measured(rates_by_case, solves_by_case)
    return columns
