"""What a step of the live network costs beside one score of a new network, and its memory over time."""

import itertools
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import typer
from threadpoolctl import threadpool_limits

import tpa_env

TURNS = 30
CALLS = 20  # in each turn
EPISODES = 16
BOOK = tpa_env.scenario("book")
PILOTS = np.arange(BOOK.ues) % BOOK.rules.max_pilots
OPTIONS: dict[str, Any] = {
    "scenario": "book",
    "direction": "uplink",
    "processing": "p-mmse",
    "horizon": 10**6,
}


def print_times(env: Any) -> None:
    batch = gymnasium.make_vec("TPA-Live-v0", EPISODES, repeats=EPISODES, **OPTIONS)
    batch.reset(seed=0)
    physics = env.unwrapped.physics
    numbers = itertools.count()
    times: dict[str, list[float]] = defaultdict(list)

    def timed(name: str, job: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        start = time.thread_time()
        result = job(*arguments, **options)
        times[name].append(time.thread_time() - start)
        return result

    for _ in range(TURNS):  # in turns, so that a busy moment slows them all
        for _ in range(CALLS):
            timed("one step", env.step, PILOTS)
        for _ in range(CALLS):
            timed(f"one step of {EPISODES} episodes on one trace", batch.step, np.tile(PILOTS, (EPISODES, 1)))
        for _ in range(CALLS):
            net = timed("drawing a network", BOOK.network, next(numbers), "train")
            plan = timed("its links", tpa_env.associate, net, BOOK.rules, PILOTS)
            timed("its score", tpa_env.score, net, BOOK.rules, plan, physics=physics)
    for name, seconds in times.items():
        print(f"{name}: {1000 * np.median(seconds):.2f} ms")


def print_memory(env: Any) -> None:
    tracemalloc.start()
    for step in range(1, 3001):
        env.step(PILOTS)
        if step in (100, 1000, 3000):
            _, peak = tracemalloc.get_traced_memory()
            print(f"peak memory after {step} steps: {peak / 1e6:.1f} MB")


def main() -> None:
    with threadpool_limits(1):
        env = gymnasium.make("TPA-Live-v0", **OPTIONS)
        env.reset(seed=0)
        print_times(env)
        print_memory(env)


if __name__ == "__main__":
    typer.run(main)
