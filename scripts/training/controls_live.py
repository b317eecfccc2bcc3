"""What learning adds to `agent-live`: the agent beside its own search, run on the costs of a formula.

The formula's options are chosen for each price on training traces. It is then measured on validation traces
that played no part in choosing the agent's checkpoint.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import typer

import tpa_env
from agents.core.threads import one_thread
from agents.live.search import change_cost, cheapest_pilots
from scripts.training.train_live import BOOK
from tpa_env.evaluation.statistics import paired_ratio
from tpa_env.extend import overlap
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

PRICES = 0, 0.1, 0.3
FIRST_REPORTED = 1000  # training validated on the first 12


class Overlap(NamedTuple):
    """A live policy, for which sharing a pilot costs two UEs `scale` cosine^`power` in log rate.

    The cosine is that of `tpa_env.extend.overlap`, where a UE's presence at an RRH is SNR / (SNR + `floor`).
    """

    floor: float
    power: float
    scale: float

    def __call__(self, env: Any) -> np.ndarray:
        action = np.zeros(len(env.active), np.int64)
        net = env.active_network
        if net is None:
            return action
        snr = net.beta * net.radio.data_snr
        _, cosine = overlap(snr / (snr + self.floor), net.correlation)
        cost = self.scale * cosine**self.power
        np.fill_diagonal(cost, 0)
        last = env.pilots[env.active]
        action[env.active] = cheapest_pilots(cost, last, change_cost(env.price), env.rules.max_pilots)
        return action


def mean_rewards(policies: list[Callable[[Any], Any]], price: float, split: str, traces: range) -> np.ndarray:
    """Policies x traces."""
    count = len(policies)
    options: dict[str, Any] = {"repeats": count, "price": price, "split": split, **BOOK}
    envs: Any = gymnasium.make_vec("TPA-Live-v0", count, **options)
    means = []
    for trace in traces:
        envs.reset(seed=trace, options={"trace": trace})
        steps = []
        for _ in range(envs.envs[0].horizon):
            actions = [policy(env) for policy, env in zip(policies, envs.envs, strict=True)]
            _, rewards, _, _, _ = envs.step(actions)
            steps.append(rewards.copy())
        means.append(np.mean(steps, axis=0))
    return np.transpose(means)


def measure(price: float, choose_on: int, traces: int) -> list[str]:
    scales = (1, 3, 10, 30) if price > 0 else (1,)  # with free changes, the scale makes no difference
    formulas: list[Any] = [Overlap(*options) for options in product((0.1, 1, 10), (1, 1.5, 2), scales)]
    best = formulas[mean_rewards(formulas, price, "train", range(choose_on)).mean(axis=1).argmax()]
    policies = [tpa_env.make_live_policy("keep"), best, tpa_env.make_live_policy("agent-live")]
    reported = range(FIRST_REPORTED, FIRST_REPORTED + traces)
    keep, formula, agent = mean_rewards(policies, price, "validation", reported)
    ratios = paired_ratio(formula, keep), paired_ratio(agent, keep), paired_ratio(agent, formula)
    return [str(price), str(best), *(interval(*ratio, digits=4) for ratio in ratios)]


def main(price: list[float] | None = None, choose_on: int = 5, traces: int = 30) -> None:
    header = ["Price", "Best formula", "It over `keep`", "`agent-live` over `keep`", "`agent-live` over it"]
    with one_thread():
        rows = [measure(each, choose_on, traces) for each in price or PRICES]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
