"""Time TPA-User-v2 beside CartPole-v1, in one run. Use a quiet machine.

The part `envpool` needs EnvPool, which `pip install envpool` adds.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np
import typer
from threadpoolctl import threadpool_limits

from scripts.speed.memory import peak_bytes
from scripts.speed.timing import balancer
from tpa_env.report.sheet import Sheet, to_markdown

EPISODES = 64
REPEATS = 16
TURNS = 7
POLE_STEPS = 10_000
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
        self.rng = np.random.default_rng(0)
        _, info = self.envs.reset(seed=0)
        self.masks = info["action_mask"]
        self.steps = 0
        self.episodes = 0

    def __call__(self, calls: int = 400) -> int:
        ended = 0
        for _ in range(calls):
            # Adding the mask lifts every allowed action above the others, and costs the least.
            actions = (self.rng.random(self.masks.shape, np.float32) + self.masks).argmax(axis=1)
            _, _, terminated, _, info = self.envs.step(actions)
            self.masks = info["action_mask"]
            ended += int(np.count_nonzero(terminated))
        steps = calls * len(self.masks) - ended
        self.steps += steps
        self.episodes += ended
        return steps


def cart_pole() -> Callable[[], int]:
    balance = balancer(POLE_STEPS)

    def job() -> int:
        balance()
        return POLE_STEPS

    return job


def speeds(*jobs: Callable[[], int], clock: Callable[[], float] = time.process_time) -> list[float]:
    """Each job's median steps per second. They take turns, and the first turn only warms up."""
    found = np.empty((TURNS + 1, len(jobs)))
    for turn, index in np.ndindex(found.shape):
        start = clock()
        found[turn, index] = jobs[index]() / (clock() - start)
    return np.median(found[1:], axis=0).tolist()


def cell(speed: float, baseline: float) -> str:
    rounded = float(f"{speed:.3g}")
    return f"{rounded:,.0f} ({speed / baseline:.3g})"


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
    for name in ("`paper`, downlink `mr`", "`paper`, uplink `p-mmse`"):
        batches = [RandomPlay(association=rule, **WORK[name], **LEAN) for rule in ("strongest", "worth")]
        row = [name]
        for batch, speed in zip(batches, speeds(*batches), strict=True):
            episode_steps = batch.steps / batch.episodes
            row.append(f"{1000 * episode_steps / speed:.2f} ms")
        rows.append(row)
    return Sheet("", ["An episode", "`strongest`", "`worth`"], rows, [])


def threads() -> Sheet:
    rows = []
    for name, work in WORK.items():
        row = [name]
        for repeats in (1, REPEATS):
            batches = [RandomPlay(repeats=repeats, threads=count, **work, **LEAN) for count in (1, 2)]
            one, two = speeds(*batches, clock=time.perf_counter)
            row.append(cell(two, one))
        rows.append(row)
    return Sheet("", ["Two threads, over one", "New networks", f"`repeats={REPEATS}`"], rows, [])


def beside_envpool() -> Sheet:
    import envpool

    pool = envpool.make_gymnasium("CartPole-v1", num_envs=EPISODES, num_threads=1)
    rng = np.random.default_rng(0)
    calls = 400
    pool.reset()

    def pooled() -> int:
        for _ in range(calls):
            pool.step(rng.integers(2, size=EPISODES))
        return calls * EPISODES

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
    what = f"1,024 episodes of `book`, `repeats={REPEATS}`, after {batch.steps / 1e6:.0f} million steps"
    return Sheet("", ["Memory", "Peak"], [[what, f"{peak_bytes() / 1e6:,.0f} MB"]], [])


PARTS = {"memory": memory, "steps": steps, "worth": worth, "threads": threads, "envpool": beside_envpool}


def sheets(names: list[str]) -> Iterator[Sheet]:
    with threadpool_limits(1):
        yield from (PARTS[name]() for name in names)


def main(only: str = ",".join(PARTS)) -> None:
    for sheet in sheets(only.split(",")):
        print(to_markdown(sheet), flush=True)


if __name__ == "__main__":
    typer.run(main)
