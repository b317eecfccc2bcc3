"""Draw `agent-rl`'s learning curves, and measure it on the tracks and on other budgets."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import tpa_env
from agents.core.shipped import RL_RUNS, SHIPPED
from tpa_env.drawing.style import PALETTE, name_setup, new_figure, render
from tpa_env.evaluation.suite import goal, tracks
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

FIGURES = Path(__file__).parents[2] / "docs" / "figures"
# The track, the budget, and the agent's options.
CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("coverage", 10, {"objective": "coverage"}),
    ("weight", 10, {"objective": "weight"}),
    ("paper", 10, {}),
    ("paper-uplink", 10, {}),
    ("paper-uplink", 10, {"association": "worth"}),
    ("book", 10, {}),
    ("crowd", 10, {}),
    ("munich", 10, {}),
    *(("coverage", budget, {"objective": "coverage"}) for budget in (5, 20)),
    *((track, budget, {}) for track in ("paper", "paper-uplink") for budget in (5, 20)),
]


def draw_curves() -> None:
    """Of each set of weights, and each seed."""
    figure = new_figure(1, len(RL_RUNS), size=(10.5, 3.2))
    for axes, name in zip(figure.axes, RL_RUNS, strict=True):
        curves = [pd.read_csv(path) for path in sorted((SHIPPED / name).glob("curve*.csv"), key=_seed)]
        for seed, curve in enumerate(curves):
            axes.plot(
                curve["step"][1:], curve["ratio"][1:], "o-", ms=3, color=PALETTE[seed], label=f"seed {seed}"
            )
        axes.axhline(1, color="#555555", lw=1)
        untrained = ", ".join(f"{curve['ratio'][0]:.2f}" for curve in curves)
        title = f"{name.rpartition('-')[2]}\nuntrained: {untrained}"
        axes.set(xscale="log", xlabel="Networks trained on")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.tick_params(which="minor", labelbottom=False)
        axes.set_title(title, fontsize=10)
    figure.axes[0].set_ylabel("Validation score over the rival's")
    figure.axes[-1].legend(frameon=False, loc="center right", fontsize=9)
    name_setup(figure, "The rival is sMWIM for coverage and weight, and scalable for the rates")
    (FIGURES / "rl-curves.png").write_bytes(render(figure, "png"))


def draw_coverage() -> None:
    """The README's figure."""
    curve = pd.read_csv(SHIPPED / "agent-rl-coverage" / "curve.csv")
    figure = new_figure(size=(5.6, 3.0))
    (axes,) = figure.axes
    axes.plot(curve["step"][1:], curve["validation"][1:], "o-", ms=3, color=PALETTE[0], label="agent-rl")
    axes.axhline(curve["baseline"][0], color="#333333", ls="--", label="sMWIM, the paper's algorithm")
    axes.set(xlabel="Networks trained on", ylabel="Share of links with a pilot", xlim=0)
    axes.legend(frameon=False, loc="center right")
    name_setup(figure, f"200 validation networks. The untrained agent scores {curve['validation'][0]:.2f}")
    (FIGURES / "rl-coverage.png").write_bytes(render(figure, "png"))


def _seed(path: Path) -> str:
    return path.stem.partition("seed-")[2]


def measure(track: str, budget: int, options: dict[str, Any]) -> list[str]:
    (sweep,) = tracks(f"tpa-v3/{track}", ["scalable"]).values()
    aim = goal(f"tpa-v3/{track}")
    trained = tpa_env.make_policy("agent-rl", physics=sweep.physics, **options)
    results = tpa_env.benchmark(
        {"trained": trained, "rival": aim.reference},
        sweep.source,
        replace(sweep.rules[0], max_pilots=budget),
        networks=len(sweep.numbers),
        physics=sweep.physics,
    )
    table = results.table(aim.objective, "rival").set_index("policy")
    ratio = interval(*table.loc["trained", ["ratio", "low", "high"]])
    name = f"`{track}`"
    if "association" in options:
        name += f", `{options['association']}`"
    return [name, str(budget), ratio]


def large() -> None:
    import resource  # which Windows lacks

    scenario = tpa_env.scenario("large")
    # With this density, an RRH has as many links as on the track.
    induced = tpa_env.Rules(10, density=0.02, kappa=1, kappa_u=None, induced=True)
    for objective, rules in (("fair_rate", scenario.rules), ("coverage", induced)):
        policy = tpa_env.make_policy("agent-rl", objective=objective)
        net = scenario.network(0)
        policy.solve(tpa_env.scenario("small").network(0), rules)
        start = time.thread_time()
        policy.solve(net, rules)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(
            f"large, {objective}: {time.thread_time() - start:.2f} s, and the process peaks at {peak:.0f} MB"
        )


def main(only: str = "large,curves,table") -> None:
    if "large" in only:
        large()
    if "curves" in only:
        draw_curves()
        draw_coverage()
    if "table" in only:
        rows = [measure(*case) for case in CASES]
        print(to_markdown(Sheet("", ["Track", "Pilots", "`agent-rl`"], rows, [])))


if __name__ == "__main__":
    typer.run(main)
