"""Time each hot path beside its baseline, in one run on one thread. Use a quiet machine."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import typer
from threadpoolctl import threadpool_limits

import tpa_env
from baselines.smwim import branch_and_bound, milp
from baselines.smwim.matching import Round
from scripts.speed.numpy_field import numpy_field_rates
from scripts.speed.numpy_rate import numpy_rates
from scripts.speed.timing import balancer, link_jobs, player, seconds
from tpa_env import Physics, Rules, Scorer, make_policy, plan_actions
from tpa_env.physics.fading import Fading
from tpa_env.report.tables import Sheet, duration, to_markdown

Row = tuple[str, str, float]  # what, baseline, ratio
ROOT = Path(__file__).parents[2]
NET, BOOK = tpa_env.scenario("paper").network(0), tpa_env.scenario("book").network(0)
TEN = Rules(max_pilots=10)
UPLINK = Physics(direction="uplink", processing="p-mmse")
FIRST_RELEASE = "794ec2f"
MILP_SECONDS = 20


def rate_rows() -> Iterator[Row]:
    scorer, fair, agent = Scorer(NET), Scorer(NET, power="fair"), make_policy("agent-fair")
    plan = make_policy("scalable").solve(NET, TEN)
    baseline, reused, drawn, powered, solved = seconds(
        lambda: numpy_rates(NET, plan),
        lambda: scorer.rates(plan),
        lambda: tpa_env.rates(NET, plan),
        lambda: fair.powers(plan),
        lambda: agent.solve(NET, TEN),
    )
    yield "Downlink mr on paper, reused Scorer", f"NumPy, {duration(baseline)}", baseline / reused
    yield "The same, drawing included", "the same", baseline / drawn
    yield "Choosing fair powers", "the same", baseline / powered
    yield "A solve of agent-fair", "the same", baseline / solved


def field_rows() -> Iterator[Row]:
    """Both sides get the same fading, already drawn, and must agree on the rates."""
    plan, draws = make_policy("scalable").solve(BOOK, TEN), 320
    blocks = list(Fading(BOOK, draws, 0).blocks(plan.pilots_used))
    channels, noise = (
        (parts[:, :, 0] + 1j * parts[:, :, 1].astype(float)).reshape(len(parts), BOOK.rrhs, -1, draws)
        for parts in (np.concatenate([block[part] for block in blocks], axis=-1) for part in (0, 1))
    )
    for direction in ("uplink", "downlink"):
        for processing in ("p-mmse", "mmse", "lp-mmse", "mr"):
            physics = Physics(direction=direction, processing=processing, realizations=draws)
            ours = partial(Scorer(BOOK, physics=physics).rates, plan)
            theirs = partial(numpy_field_rates, BOOK, plan, physics, channels, noise)
            if np.abs(ours() - theirs()).max() > 1e-3:
                raise RuntimeError(f"NumPy and the kernels disagree under {physics}")
            baseline, own = seconds(theirs, ours, repeats=3, warm_up=False)
            what = f"{direction.capitalize()} {processing} on book, reused Scorer"
            yield what, f"NumPy, {duration(baseline / draws)} a draw", baseline / own


def peak_rows() -> Iterator[Row]:
    """Uplink p-mmse's useful operations, against the most that one core does in a matrix product."""
    plan, draws, size = make_policy("scalable").solve(BOOK, TEN), 992, BOOK.antennas
    stacked, suppressed = size * plan.links.sum(axis=1), (plan.links @ plan.links.T).sum(axis=1)
    small, large = np.minimum(stacked, suppressed), np.maximum(stacked, suppressed)
    whiten, gram, solve = (
        stacked * suppressed * (size + 1) / 2,
        small * (small + 1) / 2 * large,
        small**3 / 6 + small**2,
    )
    passed = stacked * (
        suppressed + BOOK.ues + size
    )  # forming v, its product with each estimate, and v^H Z v
    operations = 8 * (
        (whiten + gram + solve + passed).sum() + BOOK.beta.size * size**2
    )  # in a complex product

    scorer, square = (
        Scorer(BOOK, physics=replace(UPLINK, realizations=draws)),
        np.ones((2000, 2000), np.float32),
    )
    pair = Scorer(BOOK, physics=scorer.physics, threads=2)
    product, own, both = seconds(
        lambda: square @ square, lambda: scorer.rates(plan), lambda: pair.rates(plan)
    )
    peak, reached = 2 * len(square) ** 3 / product / 1e9, operations * draws / own / 1e9
    what = f"Uplink p-mmse's {operations / 1e6:.0f} million operations a draw, at {reached:.0f} GFLOP/s"
    yield what, f"BLAS in single precision, {peak:.0f} GFLOP/s", reached / peak
    yield "Uplink p-mmse on two threads", f"one thread, {duration(own / draws)} a draw", own / both


def link_actions() -> list[int]:
    env = gymnasium.make("TPA-Link-v2", scenario=NET, rules=Rules())
    env.reset(seed=0)
    return plan_actions(env, make_policy("greedy").solve(NET, Rules()))


def release_rows() -> Iterator[Row]:
    """The first release's code, from git, in processes that take turns with this one's."""
    plan = make_policy("scalable").solve(NET, TEN)
    given = json.dumps({"plan": [plan.pilots.tolist(), plan.link_pilot.tolist()], "actions": link_actions()})

    def timed(folder: Path | str) -> dict[str, float]:
        command, environment = (
            [sys.executable, str(ROOT / "scripts/speed/timing.py")],
            os.environ | {"PYTHONPATH": str(folder)},
        )
        done = subprocess.run(
            command, input=given, env=environment, capture_output=True, text=True, check=True
        )
        return json.loads(done.stdout)

    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(
            ["git", "archive", FIRST_RELEASE, "tpa_env"], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        turns = [(timed(old), timed(ROOT)) for _ in range(5)]
    names = {
        "rate": "Downlink mr on paper",
        "fair_rate": "Link steps, dense fair_rate",
        "batch": "64 at once",
    }
    for key, what in names.items():
        yield (
            what,
            f"the code at {FIRST_RELEASE}",
            float(np.median([then[key] / now[key] for then, now in turns])),
        )


def smwim_rows() -> Iterator[Row]:
    """Some rounds take HiGHS many minutes. Each is cut off, so the ratio is a lower bound."""
    rules, policy = Rules(max_pilots=5), make_policy("smwim")
    (ours,) = seconds(lambda: policy.solve(NET, rules))
    link_pilot, topology, cut_off = policy.solve(NET, rules).link_pilot, rules.topology(NET), 0
    start = time.perf_counter()
    for t in range(rules.max_pilots):
        remaining = topology & ~np.isin(link_pilot, range(t))
        problem = Round(NET.beta * remaining, topology, rules.kappa or NET.ues)
        answer, best = milp.solve(problem, MILP_SECONDS), branch_and_bound.solve(problem, 10**9)
        if not problem.value(answer.senders) / (1 + 1e-6) <= best.bound <= answer.bound * (1 + 1e-6):
            raise RuntimeError(f"the two solvers disagree in round {t + 1}")
        cut_off += not answer.optimal
    theirs = time.perf_counter() - start
    baseline = f"the MILP in HiGHS, {theirs:.0f} s, with {cut_off} rounds cut off at {MILP_SECONDS} s"
    yield "sMWIM's first five rounds", baseline, theirs / ours


def environment_rows() -> Iterator[Row]:
    actions = link_actions()
    baseline, weight, fair, many = seconds(balancer(len(actions)), *link_jobs(NET, actions).values())
    yield (
        "TPA-Link-v0 steps, weight",
        f"CartPole-v1, {len(actions) / baseline:,.0f} steps/s",
        baseline / weight,
    )
    yield "The same, dense fair_rate", "the same", baseline / fair
    yield "64 in the vector environment, weight", "the same", 64 * baseline / many

    # Each episode draws its network, as in training.
    env, rng = (
        gymnasium.make("TPA-User-v1", scenario="book", physics=UPLINK.quick()),
        np.random.default_rng(0),
    )
    in_turn = [action for t in range(10) for action in (*range(t, BOOK.ues, 10), BOOK.ues)]
    env.reset(seed=0)
    at_random, over = [], False
    while not over:
        at_random.append(rng.choice(np.flatnonzero(env.unwrapped.action_masks())))  # type: ignore[attr-defined]
        over = any(env.step(at_random[-1])[2:4])
    for what, moves, repeats in (("one pilot for each UE", in_turn, 31), ("random actions", at_random, 3)):
        baseline, own = seconds(balancer(2000), player(env, moves, seed=0), repeats=repeats)
        what = f"TPA-User-v1 steps on book, dense uplink p-mmse surrogate, {what}"
        yield what, "the same", baseline / 2000 * len(moves) / own


def worker_rows() -> Iterator[Row]:
    """Starting the workers counts."""
    sweep = partial(tpa_env.benchmark, ["smwim", "greedy", "lrmc", "semi-random", "scalable"], networks=300)
    one, two = seconds(partial(sweep, workers=1), partial(sweep, workers=2), repeats=1, warm_up=False)
    yield "A benchmark of 300 networks on two workers", f"one worker, {one:.0f} s", one / two


PARTS = {
    "rates": rate_rows,
    "field": field_rows,
    "peak": peak_rows,
    "release": release_rows,
    "smwim": smwim_rows,
    "envs": environment_rows,
    "workers": worker_rows,
}


def main(only: str = ",".join(PARTS)) -> None:
    warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium's advice against the -v0 ids
    with threadpool_limits(1):
        found = [row for part in only.split(",") for row in PARTS[part]()]
    rows = [
        [what, baseline, f"{ratio:,.{max(0, 2 - math.floor(math.log10(ratio)))}f}x"]
        for what, baseline, ratio in found
    ]
    print(to_markdown(Sheet("", ["What", "Baseline", "Times as fast"], rows, [])))


if __name__ == "__main__":
    typer.run(main)
