"""What shortcuts give up: sMWIM and the SDP against the joint optimum, and greedy against the exact GMAP."""

import numpy as np
import typer

import tpa_env
from tpa_env.evaluation.statistics import paired_ratio
from tpa_env.report.tables import Sheet, interval, to_markdown


def relaxation(networks: int) -> list[list[str]]:
    """Rows for the SDP's rounded plan and its bound, each over the joint optimum's weight."""
    small, found = tpa_env.scenario("small"), []
    for net in map(small.network, range(networks)):
        rounded, exact = (tpa_env.make_policy(name).solve(net, small.rules) for name in ("sdp", "bqcqp"))
        weights = [tpa_env.score(net, small.rules, plan, "weight") for plan in (rounded, exact)]
        found.append([rounded.info["bound"], *weights])
    bound, ours, best = np.transpose(found)
    return [
        [
            f"{name} over bqcqp, on small: weight",
            interval(*paired_ratio(top, best), digits=4),
            f"{min(top / best):.4f}",
        ]
        for name, top in (("sdp", ours), ("sdp's bound", bound))
    ]


def main(networks: int = 50, workers: int = 2) -> None:
    rows, notes = [], []
    for scenario, quick, exact in (("small", "smwim", "bqcqp"), ("paper", "greedy", "greedy(solver=gmap)")):
        solves = tpa_env.benchmark([quick, exact], scenario, networks=networks, workers=workers).solves
        ours, best = (solves[solves["policy"] == name] for name in (quick, exact))
        for figure in ("weight", "fair_rate", "pilots_used"):
            ratios = ours[figure].to_numpy() / best[figure].to_numpy()
            ratio = interval(*paired_ratio(ours[figure], best[figure]), digits=4)
            rows.append([f"{quick} over {exact}, on {scenario}: {figure}", ratio, f"{ratios.min():.4f}"])
        if exact == "bqcqp":
            equal = np.isclose(ours["weight"], best["weight"], rtol=1e-7).sum()
            proven = networks - best["hit_limit"].sum()
            notes.append(
                f"bqcqp proved {proven} of {networks} optima, and smwim matched it on {equal} networks."
            )

    nets = [tpa_env.scenario("paper").network(seed) for seed in range(networks)]
    heuristic, gmap = (
        np.array([policy.solve(net, tpa_env.Rules(max_pilots=1)).info["round_weights"][0] for net in nets])
        for policy in (tpa_env.make_policy("greedy", solver=solver) for solver in ("heuristic", "gmap"))
    )
    ratio = interval(*paired_ratio(heuristic, gmap), digits=4)
    rows.append(["The same, the first round's weight", ratio, f"{(heuristic / gmap).min():.4f}"])
    rows += relaxation(min(networks, 10))  # each takes a second
    print(to_markdown(Sheet("", ["Shortcut over exact", "Ratio (95%)", "Lowest"], rows, notes)))


if __name__ == "__main__":
    typer.run(main)
