"""What shortcuts give up: sMWIM and the SDP against the joint optimum, and greedy against the exact GMAP."""

import numpy as np
import typer
from numpy.typing import ArrayLike

import tpa_env
from tpa_env.evaluation.statistics import paired_ratio
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval


def ratio_row(name: str, shortcut: ArrayLike, exact: ArrayLike) -> list[str]:
    """The ratio of the means with its interval, and the lowest ratio on one network."""
    ratio = paired_ratio(np.asarray(shortcut), np.asarray(exact))
    return [name, interval(*ratio, digits=4), f"{np.divide(shortcut, exact).min():.4f}"]


def relaxation(networks: int) -> list[list[str]]:
    """Rows for the SDP's rounded plan and its bound, each over the joint optimum's weight."""
    small = tpa_env.scenario("small")
    bounds = []
    weights = []
    optima = []
    for seed in range(networks):
        net = small.network(seed)
        rounded = tpa_env.make_policy("sdp").solve(net, small.rules)
        exact = tpa_env.make_policy("bqcqp").solve(net, small.rules)
        bounds.append(rounded.info["bound"])
        weights.append(tpa_env.score(net, small.rules, rounded, "weight"))
        optima.append(tpa_env.score(net, small.rules, exact, "weight"))
    return [
        ratio_row("sdp over bqcqp, on small: weight", weights, optima),
        ratio_row("sdp's bound over bqcqp, on small: weight", bounds, optima),
    ]


def first_round_weights(solver: str, networks: int) -> list[float]:
    paper = tpa_env.scenario("paper")
    policy = tpa_env.make_policy("greedy", solver=solver)
    plans = [policy.solve(paper.network(seed), tpa_env.Rules(max_pilots=1)) for seed in range(networks)]
    return [plan.info["round_weights"][0] for plan in plans]


def main(networks: int = 50, workers: int = 2) -> None:
    rows = []
    notes = []
    for scenario, quick, exact in (("small", "smwim", "bqcqp"), ("paper", "greedy", "greedy(solver=gmap)")):
        solves = tpa_env.benchmark([quick, exact], scenario, networks=networks, workers=workers).solves
        ours = solves[solves["policy"] == quick]
        best = solves[solves["policy"] == exact]
        for figure in ("weight", "fair_rate", "pilots_used"):
            name = f"{quick} over {exact}, on {scenario}: {figure}"
            rows.append(ratio_row(name, ours[figure].to_numpy(), best[figure].to_numpy()))
        if exact == "bqcqp":
            equal = np.isclose(ours["weight"], best["weight"], rtol=1e-7).sum()
            proven = networks - best["hit_limit"].sum()
            notes.append(
                f"bqcqp proved {proven} of {networks} optima, and smwim matched it on {equal} networks."
            )

    heuristic = first_round_weights("heuristic", networks)
    gmap = first_round_weights("gmap", networks)
    rows.append(ratio_row("The same, the first round's weight", heuristic, gmap))
    rows += relaxation(min(networks, 10))  # each takes a second
    print(to_markdown(Sheet("", ["Shortcut over exact", "Ratio (95%)", "Lowest"], rows, notes)))


if __name__ == "__main__":
    typer.run(main)
