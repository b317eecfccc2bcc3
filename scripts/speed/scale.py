"""Time and peak memory against size, at the paper's density of UEs and RRHs. Linux and macOS only."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import typer
from matplotlib.ticker import NullFormatter
from threadpoolctl import threadpool_limits

import tpa_env
from scripts.speed.memory import peak_bytes
from scripts.speed.timing import seconds
from tpa_env.drawing.style import add_legend, new_figure, render, styles
from tpa_env.files import atomic
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import duration

POLICIES = ("smwim", "greedy", "scalable", "agent-fair", "agent", "local-search")
SCORES: dict[str, tuple[dict[str, Any], tpa_env.Physics]] = {
    "downlink mr, 200 draws": ({}, tpa_env.Physics(realizations=200)),
    "uplink p-mmse, 100 draws": (
        {"antennas": 4, "spread_deg": 15},
        tpa_env.Physics(direction="uplink", processing="p-mmse", realizations=100),
    ),
}
JOBS = (*POLICIES, *SCORES)


class Cost(NamedTuple):
    seconds: float  # the median
    peak_mb: float  # of the whole process
    gap: float  # the solver's


def measure(job: str, ues: int) -> Cost:
    _measure(job, 8, repeats=1)  # a small run loads the kernels
    return _measure(job, ues, repeats=1 if ues > 100 else 5)


def _measure(job: str, ues: int, repeats: int) -> Cost:
    changes, physics = SCORES.get(job, ({}, None))
    side = 3160 * (ues / 400) ** 0.5
    net = tpa_env.scenario("large", ues=ues, rrhs=ues * 5 // 2, side_m=side, **changes).network(0)
    rules = tpa_env.Rules(density=min(0.75, 30 / ues))
    policy = tpa_env.make_policy("scalable" if job in SCORES else job)
    plan = policy.solve(net, rules)
    work: Any = partial(policy.solve, net, rules)
    if job in SCORES:
        work = partial(tpa_env.rates, net, plan, physics=physics)
    with threadpool_limits(1):
        (taken,) = seconds(work, repeats=repeats, warm_up=False)
    return Cost(taken, peak_bytes() / 2**20, plan.info.get("gap", 0))


def draw(out: Path, counts: list[int], costs: dict[str, list[Cost]]) -> None:
    figure = new_figure(1, 2, (10, 3.6))
    time_axes, memory_axes = figure.axes
    look = styles(JOBS)
    for job, by_size in costs.items():
        time_axes.plot(counts, [cost.seconds for cost in by_size], label=job, **look[job])
        memory_axes.plot(counts, [cost.peak_mb for cost in by_size], label=job, **look[job])
    time_axes.set(yscale="log", ylabel="Time")
    time_axes.yaxis.set_major_formatter(lambda value, _: duration(value))
    memory_axes.set(ylabel="Peak memory of the process (MB)", ylim=(0, None))
    for axes in figure.axes:
        axes.set(xscale="log", xlabel="UEs, with 2.5 RRHs each")
        axes.set_xticks(counts, map(str, counts))
        axes.xaxis.set_minor_formatter(NullFormatter())
    add_legend(time_axes)
    atomic.write(out, render(figure, out.suffix[1:]))


def row(job: str, smallest: Cost, largest: Cost) -> list[str]:
    growth = largest.seconds / smallest.seconds
    gap = f"{largest.gap:.1%}" if largest.gap else "-"
    return [job, duration(largest.seconds), f"{growth:.0f}x", f"{largest.peak_mb:.0f} MB", gap]


def main(out: Path = Path("results/scale.png"), sizes: str = "40,100,200,400") -> None:
    counts = [int(size) for size in sizes.split(",")]
    costs = {}
    for job in JOBS:
        # Each measurement has a new process, and so a peak of its own.
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            costs[job] = [pool.submit(measure, job, ues).result() for ues in counts]
    draw(out, counts, costs)
    header = [f"At {counts[-1]} UEs", "Time", f"Over that at {counts[0]}", "Memory", "Largest gap"]
    rows = [row(job, by_size[0], by_size[-1]) for job, by_size in costs.items()]
    print(to_markdown(Sheet("", header, rows, [f"Wrote {out}"])))


if __name__ == "__main__":
    typer.run(main)
