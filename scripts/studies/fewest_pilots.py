"""How few pilots each minimiser needs: on the paper's topologies, and on planted ones that 4 pilots serve."""

import time

import numpy as np
import typer

import tpa_env
from baselines.minimization.methods import METHODS, minimize, pattern_of
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import duration

Links = tuple[np.ndarray, np.ndarray]


def planted(seed: int) -> Links:
    """40 UEs on 4 hidden pilots. Each of 100 RRHs wants one UE, and hears 12 from the other pilots."""
    rng = np.random.default_rng(seed)
    hidden = np.arange(40) % 4
    topology = np.zeros((40, 100), bool)
    wanted = np.eye(40, dtype=bool)[rng.integers(40, size=100)].T
    for m, k in enumerate(wanted.argmax(axis=0)):
        interferers = rng.choice(np.flatnonzero(hidden != hidden[k]), 12, replace=False)
        topology[k, m] = True
        topology[interferers, m] = True
    return topology, wanted


def strongest(seed: int, heard: float, wanted: float) -> Links:
    net = tpa_env.scenario("paper").network(seed)
    return tpa_env.Rules(density=heard).topology(net), tpa_env.Rules(density=wanted).topology(net)


def cells(cases: list[Links]) -> list[str]:
    counts = []
    excess = []
    seconds = []
    for seed, (topology, wanted) in enumerate(cases):
        pattern = pattern_of(topology, wanted)
        start = time.perf_counter()
        pilots, rank = minimize(pattern, "lrmc", seed)
        seconds.append(time.perf_counter() - start)
        others = [minimize(pattern, method, seed).pilots.shape[1] for method in METHODS if method != "lrmc"]
        counts.append([pattern.lower_bound(), rank, pilots.shape[1], *others])
        excess.append(pilots.shape[1] - pattern.degree)
    means = [f"{mean:.1f}" for mean in np.array(counts).mean(axis=0)]
    return [*means, f"{max(excess):+d}", duration(max(seconds))]


def main(networks: int = 10) -> None:
    rows = []
    for heard, wanted in ((0.1, 0.1), (0.3, 0.3), (0.75, 0.3)):
        cases = [strongest(seed, heard, wanted) for seed in range(networks)]
        rows.append([f"G = {heard:.0%}, G_E = {wanted:.0%}", *cells(cases)])
    rows.append(["Planted", *cells([planted(seed) for seed in range(networks)])])
    header = ["Case", "Lower bound", "Completed rank", *METHODS, "lrmc less degree, at worst", "Slowest lrmc"]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
