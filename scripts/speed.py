"""Time each hot path beside its baseline, in one run on one thread. Use a quiet machine."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium
import numpy as np
import typer
from numpy_rate import numpy_rates
from threadpoolctl import threadpool_limits

import tpa_env
from baselines.smwim import branch_and_bound, milp
from baselines.smwim.matching import Round
from tpa_env import Rules, make_policy
from tpa_env.envs.replay import plan_actions
from tpa_env.report.tables import Sheet, to_markdown

Row = tuple[str, str, float, float]  # what, baseline, ratio, target
PAPER = tpa_env.scenario("paper")
NET = PAPER.network(0)
MILP_SECONDS = 20


def seconds(*jobs: Callable[[], Any], repeats: int = 7, warm_up: bool = True) -> list[float]:
    """Each job's median time. They take turns, so that a busy moment slows them all."""
    times = np.empty((repeats + warm_up, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[-repeats:], axis=0).tolist()


def rate_rows() -> Iterator[Row]:
    rules, scorer, agent = Rules(max_pilots=10), tpa_env.Scorer(NET), make_policy("agent-fair")
    plan = make_policy("scalable").solve(NET, rules)
    baseline, reused, drawn, solved = seconds(
        lambda: numpy_rates(NET, plan),
        lambda: scorer.rates(plan),
        lambda: tpa_env.rates(NET, plan),
        lambda: agent.solve(NET, rules),
    )
    yield "Ergodic rate, reused Scorer", f"NumPy, {1000 * baseline:.0f} ms", baseline / reused, 15
    yield "Ergodic rate, drawing included", "the same", baseline / drawn, 4
    yield "A solve of agent-fair", "the same", baseline / solved, 10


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
    yield "sMWIM's first five rounds", baseline, theirs / ours, 300


def environment_rows() -> Iterator[Row]:
    actions, pole = plan_actions(make_policy("greedy").solve(NET, Rules())), gymnasium.make("CartPole-v1")

    def balance() -> None:
        pole.reset(seed=0)
        for step in range(len(actions)):
            if pole.step(step % 2)[2]:
                pole.reset()

    def player(env: Any, moves: list[Any]) -> Callable[[], None]:
        masks = env.unwrapped.action_masks

        def play() -> None:
            env.reset(options={"network": NET})
            for action in moves:
                masks()
                env.step(action)

        return play

    batch = gymnasium.make_vec("TPA-Link-v0", 64, vectorization_mode="vector_entry_point", reward="weight")
    singles = [
        player(gymnasium.make("TPA-Link-v0", reward=reward), actions) for reward in ("weight", "fair_rate")
    ]
    baseline, weight, fair, many = seconds(
        balance, *singles, player(batch, [np.full(64, a) for a in actions])
    )
    yield (
        "TPA-Link-v0 steps, weight",
        f"CartPole-v1, {len(actions) / baseline:,.0f} steps/s",
        baseline / weight,
        0.25,
    )
    yield "The same, dense fair_rate", "the same", baseline / fair, 0.1
    yield "64 in the vector environment, weight", "the same", 64 * baseline / many, 1.5


def worker_rows() -> Iterator[Row]:
    """Starting the workers counts."""
    sweep = partial(tpa_env.benchmark, ["smwim", "greedy", "lrmc", "semi-random", "scalable"], networks=300)
    one, two = seconds(partial(sweep, workers=1), partial(sweep, workers=2), repeats=3, warm_up=False)
    yield "A benchmark of 300 networks on two workers", f"one worker, {one:.0f} s", one / two, 1.6


def training_rows() -> Iterator[Row]:
    from agents.config import Config
    from agents.curriculum import Tasks
    from agents.ppo.learner import Ppo
    from agents.ppo.network import ActorCritic
    from agents.threads import one_thread

    config, inside = replace(Config.tuned("ppo"), validation_networks=1), [0.0]
    learner = Ppo(config, ActorCritic(config.env, config.width, config.depth), Tasks(config))

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            result = method(*arguments, **options)
            inside[0] += time.perf_counter() - start
            return result

        return call

    with one_thread():
        step, _ = learner.advance(0)
        for name in ("step_wait", "env_method"):
            setattr(learner.envs, name, timed(getattr(learner.envs, name)))
        start = time.perf_counter()
        for part, end in (("first tenth", config.steps // 10), ("whole", config.steps)):
            while step < end:
                step += learner.advance(step)[0]
            ratio = (time.perf_counter() - start) / inside[0]
            yield f"The environment's time in the {part} of a default PPO run", "the wall time", ratio, 5


PARTS = {
    "rates": rate_rows,
    "smwim": smwim_rows,
    "envs": environment_rows,
    "workers": worker_rows,
    "train": training_rows,
}


def main(only: str = ",".join(PARTS)) -> None:
    with threadpool_limits(1):
        found = [row for part in only.split(",") for row in PARTS[part]()]
    rows = [
        [
            what,
            baseline,
            f"{ratio:,.{max(0, 2 - math.floor(math.log10(ratio)))}f}x",
            f"{target:g}x" + " (missed)" * (ratio < target),
        ]
        for what, baseline, ratio, target in found
    ]
    print(to_markdown(Sheet("", ["What", "Baseline", "Times as fast", "Target"], rows, [])))


if __name__ == "__main__":
    typer.run(main)
