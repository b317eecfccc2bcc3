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
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import typer
from threadpoolctl import threadpool_limits

import tpa_env
from baselines.smwim import branch_and_bound, milp
from baselines.smwim.matching import Round
from scripts.speed.numpy_field import drawn_fading, numpy_field_rates
from scripts.speed.numpy_rate import numpy_rates
from scripts.speed.timing import balancer, link_jobs, player, seconds
from tpa_env import Physics, Rules, Scorer, make_policy, plan_actions
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import duration

ROOT = Path(__file__).parents[2]
NET = tpa_env.scenario("paper").network(0)
BOOK = tpa_env.scenario("book").network(0)
TEN = Rules(max_pilots=10)
UPLINK = Physics(direction="uplink", processing="p-mmse")
FIRST_RELEASE = "794ec2f"
MILP_SECONDS = 20


class Row(NamedTuple):
    what: str
    baseline: str
    times_as_fast: float

    def cells(self) -> list[str]:
        """With three significant digits."""
        decimals = max(0, 2 - math.floor(math.log10(self.times_as_fast)))
        return [self.what, self.baseline, f"{self.times_as_fast:,.{decimals}f}x"]


def rate_rows() -> Iterator[Row]:
    scorer = Scorer(NET)
    fair = Scorer(NET, power="fair")
    agent = make_policy("agent-fair")
    plan = make_policy("scalable").solve(NET, TEN)
    baseline, reused, drawn, powered, solved = seconds(
        lambda: numpy_rates(NET, plan),
        lambda: scorer.rates(plan),
        lambda: tpa_env.rates(NET, plan),
        lambda: fair.powers(plan),
        lambda: agent.solve(NET, TEN),
    )
    yield Row("Downlink mr on paper, reused Scorer", f"NumPy, {duration(baseline)}", baseline / reused)
    yield Row("The same, drawing included", "the same", baseline / drawn)
    yield Row("Choosing fair powers", "the same", baseline / powered)
    yield Row("A solve of agent-fair", "the same", baseline / solved)


def field_rows() -> Iterator[Row]:
    """Both sides get the same fading, already drawn, and must agree on the rates."""
    plan = make_policy("scalable").solve(BOOK, TEN)
    draws = 320
    channels, noise = drawn_fading(BOOK, plan.pilots_used, draws)
    for direction in ("uplink", "downlink"):
        for processing in ("p-mmse", "mmse", "lp-mmse", "mr"):
            physics = Physics(direction=direction, processing=processing, realizations=draws)
            ours = partial(Scorer(BOOK, physics=physics).rates, plan)
            theirs = partial(numpy_field_rates, BOOK, plan, physics, channels, noise)
            if np.abs(ours() - theirs()).max() > 1e-3:
                raise RuntimeError(f"NumPy and the kernels disagree under {physics}")
            baseline, own = seconds(theirs, ours, repeats=3, warm_up=False)
            what = f"{direction.capitalize()} {processing} on book, reused Scorer"
            yield Row(what, f"NumPy, {duration(baseline / draws)} a draw", baseline / own)


def useful_operations(links: np.ndarray, antennas: int) -> float:
    """The real operations in one draw of uplink p-mmse, for boolean K x M `links`."""
    stacked = antennas * links.sum(axis=1)  # the antennas that serve each UE
    suppressed = (links @ links.T).sum(axis=1)  # the UEs that its filter suppresses
    small = np.minimum(stacked, suppressed)
    large = np.maximum(stacked, suppressed)
    # In complex products, of 8 real operations each.
    whiten = stacked * suppressed * (antennas + 1) / 2
    gram = small * (small + 1) / 2 * large
    solve = small**3 / 6 + small**2
    apply = stacked * (suppressed + len(links) + antennas)  # v, its product with each estimate, and v^H Z v
    estimate = links.size * antennas**2
    return 8 * ((whiten + gram + solve + apply).sum() + estimate)


def peak_rows() -> Iterator[Row]:
    """Uplink p-mmse's useful operations, against the most that one core does in a matrix product."""
    plan = make_policy("scalable").solve(BOOK, TEN)
    operations = useful_operations(plan.links, BOOK.antennas)
    draws = 992
    scorer = Scorer(BOOK, physics=replace(UPLINK, realizations=draws))
    pair = Scorer(BOOK, physics=scorer.physics, threads=2)
    square = np.ones((2000, 2000), np.float32)
    product, own, both = seconds(
        lambda: square @ square, lambda: scorer.rates(plan), lambda: pair.rates(plan)
    )
    peak = 2 * len(square) ** 3 / product / 1e9
    reached = operations * draws / own / 1e9
    what = f"Uplink p-mmse's {operations / 1e6:.0f} million operations a draw, at {reached:.0f} GFLOP/s"
    yield Row(what, f"BLAS in single precision, {peak:.0f} GFLOP/s", reached / peak)
    yield Row("Uplink p-mmse on two threads", f"one thread, {duration(own / draws)} a draw", own / both)


def link_actions() -> list[int]:
    env = gymnasium.make("TPA-Link-v2", scenario=NET, rules=Rules())
    env.reset(seed=0)
    return plan_actions(env, make_policy("greedy").solve(NET, Rules()))


def release_rows() -> Iterator[Row]:
    """The first release's code, from git, in processes that take turns with this one's."""
    plan = make_policy("scalable").solve(NET, TEN)
    given = json.dumps({"plan": [plan.pilots.tolist(), plan.link_pilot.tolist()], "actions": link_actions()})

    def timed(folder: Path | str) -> dict[str, float]:
        # By its path and not as a module, so that `folder` decides which tpa_env it imports.
        command = [sys.executable, str(ROOT / "scripts/speed/timing.py")]
        environment = os.environ | {"PYTHONPATH": str(folder)}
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
        ratios = [then[key] / now[key] for then, now in turns]
        yield Row(what, f"the code at {FIRST_RELEASE}", float(np.median(ratios)))


def smwim_rows() -> Iterator[Row]:
    """Some rounds take HiGHS many minutes. Each is cut off, so the ratio is a lower bound."""
    rules = Rules(max_pilots=5)
    policy = make_policy("smwim")
    (ours,) = seconds(lambda: policy.solve(NET, rules))
    link_pilot = policy.solve(NET, rules).link_pilot
    topology = rules.topology(NET)
    cut_off = 0
    start = time.perf_counter()
    for t in range(rules.max_pilots):
        remaining = topology & ~np.isin(link_pilot, range(t))
        problem = Round(NET.beta * remaining, topology, rules.kappa or NET.ues)
        answer = milp.solve(problem, MILP_SECONDS)
        best = branch_and_bound.solve(problem, 10**9)
        if not problem.value(answer.senders) / (1 + 1e-6) <= best.bound <= answer.bound * (1 + 1e-6):
            raise RuntimeError(f"the two solvers disagree in round {t + 1}")
        if not answer.optimal:
            cut_off += 1
    theirs = time.perf_counter() - start
    baseline = f"the MILP in HiGHS, {theirs:.0f} s, with {cut_off} rounds cut off at {MILP_SECONDS} s"
    yield Row("sMWIM's first five rounds", baseline, theirs / ours)


def random_episode(env: Any) -> list[int]:
    """Allowed actions, from a reset with seed 0 to the end."""
    rng = np.random.default_rng(0)
    env.reset(seed=0)
    actions = []
    while True:
        action = rng.choice(np.flatnonzero(env.unwrapped.action_masks()))
        actions.append(action)
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            return actions


def environment_rows() -> Iterator[Row]:
    actions = link_actions()
    baseline, weight, fair, many = seconds(balancer(len(actions)), *link_jobs(NET, actions).values())
    pole = f"CartPole-v1, {len(actions) / baseline:,.0f} steps/s"
    yield Row("TPA-Link-v0 steps, weight", pole, baseline / weight)
    yield Row("The same, dense fair_rate", "the same", baseline / fair)
    yield Row("64 in the vector environment, weight", "the same", 64 * baseline / many)

    # Each episode draws its network, as in training.
    env = gymnasium.make("TPA-User-v1", scenario="book", physics=UPLINK.quick())
    in_turn: list[int] = []
    for t in range(10):
        in_turn += [*range(t, BOOK.ues, 10), BOOK.ues]  # the last action closes the pilot
    at_random = random_episode(env)
    for what, moves, repeats in (("one pilot for each UE", in_turn, 31), ("random actions", at_random, 3)):
        baseline, own = seconds(balancer(2000), player(env, moves, seed=0), repeats=repeats)
        what = f"TPA-User-v1 steps on book, dense uplink p-mmse surrogate, {what}"
        yield Row(what, "the same", baseline / 2000 * len(moves) / own)


def worker_rows() -> Iterator[Row]:
    """Starting the workers counts."""
    sweep = partial(tpa_env.benchmark, ["smwim", "greedy", "lrmc", "semi-random", "scalable"], networks=300)
    one, two = seconds(partial(sweep, workers=1), partial(sweep, workers=2), repeats=1, warm_up=False)
    yield Row("A benchmark of 300 networks on two workers", f"one worker, {one:.0f} s", one / two)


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
        rows = [row.cells() for part in only.split(",") for row in PARTS[part]()]
    print(to_markdown(Sheet("", ["What", "Baseline", "Times as fast"], rows, [])))


if __name__ == "__main__":
    typer.run(main)
