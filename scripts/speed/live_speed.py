"""What a step of the live network costs beside one score of a new network, and its memory over time."""

import itertools
import time
import tracemalloc
from typing import Any

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import tpa_env

TURNS, CALLS = 30, 20


def main() -> None:
    options: dict[str, Any] = {
        "scenario": "book",
        "direction": "uplink",
        "processing": "p-mmse",
        "horizon": 10**6,
    }
    env: Any = gymnasium.make("TPA-Live-v0", **options)
    batch = gymnasium.make_vec("TPA-Live-v0", 16, repeats=16, **options)
    book, physics, numbers = tpa_env.scenario("book"), env.unwrapped.physics, itertools.count()
    pilots = np.arange(book.ues) % book.rules.max_pilots
    drawn: list[list[Any]] = []
    env.reset(seed=0)
    batch.reset(seed=0)

    def draw() -> None:
        drawn.append([book.network(next(numbers), "train")])

    def link() -> None:
        drawn[-1].append(tpa_env.associate(drawn[-1][0], book.rules, pilots))

    def score() -> None:
        net, plan = drawn.pop()
        tpa_env.score(net, book.rules, plan, physics=physics)

    rounds: list[dict[str, Any]] = [
        {"one step": lambda: env.step(pilots)},
        {"one step of 16 episodes on one trace": lambda: batch.step(np.tile(pilots, (16, 1)))},
        {"drawing a network": draw, "its links": link, "its score": score},
    ]
    times: dict[str, list[float]] = {}
    for jobs, _ in itertools.product(
        rounds * TURNS, range(CALLS)
    ):  # in turns, so a busy moment slows them all
        for name, job in jobs.items():
            start = time.thread_time()
            job()
            times.setdefault(name, []).append(time.thread_time() - start)
    for name, seconds in times.items():
        print(f"{name}: {1000 * np.median(seconds):.2f} ms")

    tracemalloc.start()
    for step in range(1, 3001):
        env.step(pilots)
        if step in (100, 1000, 3000):
            print(f"peak memory after {step} steps: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
