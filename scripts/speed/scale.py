"""Time and peak memory against size, at the paper's density of UEs and RRHs. Linux and macOS only."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import typer
from matplotlib.ticker import NullFormatter
from threadpoolctl import threadpool_limits

import tpa_env
from scripts.speed.timing import seconds
from tpa_env.drawing.style import add_legend, new_figure, render, styles
from tpa_env.files import atomic
from tpa_env.report.tables import Sheet, duration, to_markdown

POLICIES = ("smwim", "greedy", "scalable", "agent-fair", "agent", "local-search")
SCORES: dict[str, tuple[dict[str, Any], tpa_env.Physics]] = {
    "downlink mr, 200 draws": ({}, tpa_env.Physics(realizations=200)),
    "uplink p-mmse, 100 draws": (
        {"antennas": 4, "spread_deg": 15},
        tpa_env.Physics(direction="uplink", processing="p-mmse", realizations=100),
    ),
}
JOBS = (*POLICIES, *SCORES)


def measure(job: str, ues: int) -> tuple[float, float, float]:
    """Median seconds, the whole process's peak in MB, and the solver's gap. A small run loads the kernels."""
    policy = tpa_env.make_policy("scalable" if job in SCORES else job)
    changes, physics = SCORES.get(job, ({}, None))
    for size, repeats in ((8, 1), (ues, 1 if ues > 100 else 5)):
        side, rules = 3160 * (size / 400) ** 0.5, tpa_env.Rules(density=min(0.75, 30 / size))
        net = tpa_env.scenario("large", ues=size, rrhs=size * 5 // 2, side_m=side, **changes).network(0)
        plan = policy.solve(net, rules)
        work = (
            partial(tpa_env.rates, net, plan, physics=physics)
            if physics
            else partial(policy.solve, net, rules)
        )
        with threadpool_limits(1):
            (taken,) = seconds(work, repeats=repeats, warm_up=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return taken, peak, plan.info.get("gap", 0)


def main(out: Path = Path("results/scale.png"), sizes: str = "40,100,200,400") -> None:
    counts, figure, look, rows = (
        [int(size) for size in sizes.split(",")],
        new_figure(1, 2, (10, 3.6)),
        styles(JOBS),
        [],
    )
    for job in JOBS:
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            times, peaks, gaps = zip(
                *(pool.submit(measure, job, ues).result() for ues in counts), strict=True
            )
        for axes, values in zip(figure.axes, (times, peaks), strict=True):
            axes.plot(counts, values, label=job, **look[job])
        cells = [duration(times[-1]), f"{times[-1] / times[0]:.0f}x", f"{peaks[-1]:.0f} MB"]
        rows.append([job, *cells, f"{gaps[-1]:.1%}" if gaps[-1] else "-"])
    figure.axes[0].set(yscale="log", ylabel="Time")
    figure.axes[0].yaxis.set_major_formatter(lambda value, _: duration(value))
    figure.axes[1].set(ylabel="Peak memory of the process (MB)", ylim=(0, None))
    for axes in figure.axes:
        axes.set(xscale="log", xlabel="UEs, with 2.5 RRHs each")
        axes.set_xticks(counts, map(str, counts))
        axes.xaxis.set_minor_formatter(NullFormatter())
    add_legend(figure.axes[0])
    atomic.write(out, render(figure, out.suffix[1:]))
    print(
        to_markdown(
            Sheet(
                "",
                [f"At {counts[-1]} UEs", "Time", f"Over that at {counts[0]}", "Memory", "Largest gap"],
                rows,
                [f"Wrote {out}"],
            )
        )
    )


if __name__ == "__main__":
    typer.run(main)
