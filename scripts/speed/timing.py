"""How the speed benchmark times jobs. Run on its own, it times the jobs that an older release also has."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import tpa_env


def seconds(*jobs: Callable[[], Any], repeats: int = 7, warm_up: bool = True) -> list[float]:
    """Each job's median time. They take turns, so that a busy moment slows them all."""
    turns = repeats + 1 if warm_up else repeats
    times = np.empty((turns, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[-repeats:], axis=0).tolist()


def balancer(steps: int) -> Callable[[], None]:
    """A job of so many steps of CartPole-v1."""
    pole = gymnasium.make("CartPole-v1")

    def balance() -> None:
        pole.reset(seed=0)
        for step in range(steps):
            _, _, fallen, _, _ = pole.step(step % 2)
            if fallen:
                pole.reset()

    return balance


def player(env: Any, actions: Sequence[Any], **reset: Any) -> Callable[[], None]:
    """A job that resets `env` and plays `actions`, asking for the masks as a learner would."""
    masks = env.unwrapped.action_masks

    def play() -> None:
        env.reset(**reset)
        for action in actions:
            masks()
            env.step(action)

    return play


def link_jobs(net: tpa_env.Network, actions: list[int]) -> dict[str, Callable[[], None]]:
    """Link steps: for `weight`, for the dense fair rate, and 64 at once for `weight`."""
    single = {reward: gymnasium.make("TPA-Link-v0", reward=reward) for reward in ("weight", "fair_rate")}
    batch = gymnasium.make_vec("TPA-Link-v0", 64, vectorization_mode="vector_entry_point", reward="weight")
    jobs = {reward: player(env, actions, options={"network": net}) for reward, env in single.items()}
    jobs["batch"] = player(batch, [np.full(64, action) for action in actions], options={"network": net})
    return jobs


def main() -> None:
    """Read a plan and its link actions as JSON, and print each job's seconds as JSON."""
    given = json.load(sys.stdin)
    net = tpa_env.scenario("paper").network(0)
    plan = tpa_env.Assignment(*given["plan"])
    scorer = tpa_env.Scorer(net)
    jobs = {"rate": lambda: scorer.rates(plan), **link_jobs(net, given["actions"])}
    with threadpool_limits(1):
        times = seconds(*jobs.values(), repeats=15)
    print(json.dumps(dict(zip(jobs, times, strict=True))))


if __name__ == "__main__":
    main()
