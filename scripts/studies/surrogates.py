"""How well each surrogate ranks one network's plans: Spearman's correlation with the ergodic fair rate."""

from collections.abc import Callable

import numpy as np
import typer
from scipy import stats

import tpa_env
from tpa_env import Assignment, Network, Physics, Rules, Scorer
from tpa_env.evaluation.statistics import summary
from tpa_env.report.sheet import Sheet, to_markdown

RULES = Rules(max_pilots=10)
COMBINATIONS = (("downlink", "mr"), ("uplink", "mr"), ("uplink", "p-mmse"), ("uplink", "mmse"))
FIRST_NETWORK = 100  # of the validation split; the fixed point's constants were chosen on the first few


def random_pilots(net: Network, start: Assignment, rng: np.random.Generator) -> Assignment:
    return tpa_env.assign_links(net, RULES, rng.permutation(net.ues) % RULES.max_pilots)


def four_moved(net: Network, start: Assignment, rng: np.random.Generator) -> Assignment:
    pilot = start.pilots.argmax(axis=1)
    moved = rng.choice(net.ues, 4, replace=False)
    pilot[moved] = np.roll(pilot[moved], 1)
    return tpa_env.assign_links(net, RULES, pilot)


def links_dropped(net: Network, start: Assignment, rng: np.random.Generator) -> Assignment:
    kept = (rng.random(net.shape) < 0.8) | (net.beta == net.beta.max(axis=1, keepdims=True))
    return Assignment.from_links(np.where(kept, start.link_pilot, -1))


FAMILIES: dict[str, Callable[..., Assignment]] = {
    "Random pilots": random_pilots,
    "Four UEs moved": four_moved,
    "Links dropped": links_dropped,
}


def fair_rates(scorer: Scorer, plans: list[Assignment]) -> list[float]:
    return [summary(scorer.rates(plan))["fair_rate"] for plan in plans]


def correlations(net: Network, physics: Physics, plans: int) -> list[float]:
    """One for each family of plans."""
    start = tpa_env.make_policy("scalable").solve(net, RULES)
    rng = np.random.default_rng(0)
    ergodic = Scorer(net, physics=physics)
    surrogate = Scorer(net, physics=physics.quick())
    found = []
    for vary in FAMILIES.values():
        family = [vary(net, start, rng) for _ in range(plans)]
        found.append(stats.spearmanr(fair_rates(ergodic, family), fair_rates(surrogate, family)).statistic)
    return found


def main(networks: int = 3, plans: int = 20, realizations: int = 320) -> None:
    rows = []
    for name in ("paper", "book"):
        nets = [tpa_env.scenario(name).network(FIRST_NETWORK + n, "validation") for n in range(networks)]
        for direction, processing in COMBINATIONS:
            physics = Physics(direction=direction, processing=processing, realizations=realizations)
            found = np.array([correlations(net, physics, plans) for net in nets])
            cells = [f"{column.mean():.2f} ({column.min():.2f})" for column in found.T]
            rows.append([f"{name}, {direction} {processing}", *cells])
    print(to_markdown(Sheet("", ["Physics", *FAMILIES], rows, [])))


if __name__ == "__main__":
    typer.run(main)
