"""Time TPA-User-v2 beside CartPole-v1, in one run. Use a quiet machine.

The part `peer` needs EnvPool, which `pip install envpool` adds.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np
import typer
from threadpoolctl import threadpool_limits

from scripts.speed.timing import balancer
from tpa_env.report.tables import Sheet, to_markdown

EPISODES, REPEATS, TURNS, POLE_STEPS = 64, 16, 7, 10_000
LEAN: dict[str, Any] = {"observe": ("pilots", "action_mask")}
UPLINK: dict[str, Any] = {"direction": "uplink", "processing": "p-mmse"}
PAPERS_PROBLEM: dict[str, Any] = {"association": "induced", "reward": "coverage", "density": 0.2, "kappa": 1}
WORK: dict[str, dict[str, Any]] = {
    "`paper`, `coverage`, `induced`": PAPERS_PROBLEM,
    "`paper`, downlink `mr`": {},
    "`paper`, uplink `p-mmse`": UPLINK,
    "`book`, uplink `p-mmse`": {"scenario": "book", **UPLINK},
    "The same, paid at each step": {"scenario": "book", "dense": True, **UPLINK},
}


class RandomPlay:
    """A batch that takes random allowed actions. A step that only resets an episode does not count."""

    def __init__(self, episodes: int = EPISODES, **options: Any) -> None:
        self.envs = gymnasium.make_vec("TPA-User-v2", episodes, max_pilots=10, **options)
        self.rng, self.masks = np.random.default_rng(0), self.envs.reset(seed=0)[1]["action_mask"]
        self.steps = self.episodes = 0

    def __call__(self, calls: int = 400) -> int:
        ended = 0
        for _ in range(calls):
            actions = (self.rng.random(self.masks.shape, np.float32) + self.masks).argmax(axis=1)
            _, _, terminated, _, info = self.envs.step(actions)
            self.masks, ended = info["action_mask"], ended + int(np.count_nonzero(terminated))
        steps = calls * len(self.masks) - ended
        self.steps, self.episodes = self.steps + steps, self.episodes + ended
        return steps


def cart_pole() -> Callable[[], int]:
    balance = balancer(POLE_STEPS)
    return lambda: balance() or POLE_STEPS


def speeds(*jobs: Callable[[], int], clock: Callable[[], float] = time.process_time) -> list[float]:
    """Each job's median steps per second. They take turns, and the first turn only warms up."""
    found = np.empty((TURNS + 1, len(jobs)))
    for turn, index in np.ndindex(found.shape):
        start = clock()
        found[turn, index] = jobs[index]() / (clock() - start)
    return np.median(found[1:], axis=0).tolist()


def cell(speed: float, baseline: float) -> str:
    return f"{float(f'{speed:.3g}'):,.0f} ({speed / baseline:.3g})"


def steps() -> Sheet:
    rows = []
    for name, work in WORK.items():
        batches = [RandomPlay(repeats=n, **work, **shown) for shown in (LEAN, {}) for n in (1, REPEATS)]
        pole, *found = speeds(cart_pole(), *batches)
        rows.append([name, f"{round(pole, -3):,.0f}", *(cell(speed, pole) for speed in found)])
    columns = ["New networks", f"`repeats={REPEATS}`"]
    return Sheet("", ["Work", "CartPole", *columns, *(f"{name}, default keys" for name in columns)], rows, [])


def worth() -> Sheet:
    rows = []
    for name, work in list(WORK.items())[1:3]:
        batches = [RandomPlay(association=rule, **work, **LEAN) for rule in ("strongest", "worth")]
        found = speeds(*batches)
        times = [
            1000 * each.steps / each.episodes / speed for each, speed in zip(batches, found, strict=True)
        ]
        rows.append([name, *(f"{each:.2f} ms" for each in times)])
    return Sheet("", ["An episode", "`strongest`", "`worth`"], rows, [])


def threads() -> Sheet:
    rows = []
    for name, work in WORK.items():
        batches = [
            RandomPlay(repeats=n, threads=count, **work, **LEAN) for n in (1, REPEATS) for count in (1, 2)
        ]
        found = speeds(*batches, clock=time.perf_counter)
        rows.append([name, cell(found[1], found[0]), cell(found[3], found[2])])
    return Sheet("", ["Two threads, over one", "New networks", f"`repeats={REPEATS}`"], rows, [])


def peer() -> Sheet:
    import envpool

    pool = envpool.make_gymnasium("CartPole-v1", num_envs=EPISODES, num_threads=1)
    rng, calls = np.random.default_rng(0), 400
    pool.reset()

    def pooled() -> int:
        return sum(len(pool.step(rng.integers(2, size=EPISODES))[1]) for _ in range(calls))

    names = (
        f"EnvPool {envpool.__version__}, CartPole-v1",
        f"TPA-User-v2, {next(iter(WORK))}, `repeats={REPEATS}`",
    )
    pole, *found = speeds(cart_pole(), pooled, RandomPlay(repeats=REPEATS, **PAPERS_PROBLEM, **LEAN))
    rows = [[name, cell(speed, pole)] for name, speed in zip(names, found, strict=True)]
    return Sheet("", [f"{EPISODES} episodes", "Steps per second"], rows, [])


def memory() -> Sheet:
    """The whole process's peak, so it runs first."""
    batch = RandomPlay(1024, repeats=REPEATS, scenario="book", **UPLINK)
    batch(2000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    what = f"1,024 episodes of `book`, `repeats={REPEATS}`, after {batch.steps / 1e6:.0f} million steps"
    return Sheet("", ["Memory", "Peak"], [[what, f"{peak / 1e6:,.0f} MB"]], [])


PARTS = {part.__name__: part for part in (memory, steps, worth, threads, peer)}


def sheets(names: list[str]) -> Iterator[Sheet]:
    with threadpool_limits(1):
        yield from (PARTS[name]() for name in names)


def main(only: str = ",".join(PARTS)) -> None:
    for sheet in sheets(only.split(",")):
        print(to_markdown(sheet), flush=True)


if __name__ == "__main__":
    typer.run(main)
