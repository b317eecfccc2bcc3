"""Choose the live baselines' options on validation traces of book, under uplink p-mmse."""

from typing import Any

import gymnasium
import numpy as np
import pandas as pd
import typer
from threadpoolctl import threadpool_limits

import tpa_env
from tpa_env.extend import fair_rate

PRICES = 0, 0.1, 0.3
CANDIDATES = [
    *(f"hysteresis(db={db})" for db in (0, 2, 4, 6, 8, 10, 12, 14, 17, 20)),
    *(
        f"resolve(policy={policy}, every={every})"
        for policy in ("least-error", "local-search, effort=0")
        for every in (1, 2, 5, 10, 15, 20, 25, 34, 50)
    ),
    "resolve(policy=local-search, effort=0, every=7)",
    *(f"resolve(policy=local-search, effort=0.1, association=strongest, every={n})" for n in (10, 15)),
]


def rewards(specs: list[str], trace: int, **options: Any) -> np.ndarray:
    """Policies x prices. No baseline looks at the price, so one episode gives its reward at each."""
    envs: Any = gymnasium.make_vec(
        "TPA-Live-v0", len(specs), repeats=len(specs), price=0, split="validation", **options
    )
    envs.reset(seed=trace, options={"trace": trace})
    policies = [tpa_env.make_live_policy(spec) for spec in specs]
    prices = np.array(PRICES)[:, None]
    steps = []
    for _ in range(envs.envs[0].horizon):
        actions = [policy(env) for policy, env in zip(policies, envs.envs, strict=True)]
        *_, info = envs.step(actions)
        kept = np.where(info["changed"][:, None], 1 - prices, 1)  # policies x prices x UEs
        rates = info["rates"][:, None] * kept
        scored = info["scored"][0]  # all play one trace
        steps.append(fair_rate(rates[..., scored]))
    return np.mean(steps, axis=0)


def main(traces: int = 20, policy: list[str] = CANDIDATES) -> None:
    specs = ["keep", *policy]
    options = {"scenario": "book", "direction": "uplink", "processing": "p-mmse"}
    with threadpool_limits(1):
        means = np.mean([rewards(specs, trace, **options) for trace in range(traces)], axis=0)
    table = pd.DataFrame(means / means[0], pd.Index(specs), pd.Index(PRICES))
    print(table.round(4).to_string())
    for _, family in table[1:].groupby(lambda spec: spec.partition("(")[0]):
        for price, spec in family.idxmax().items():
            print(f"best at price {price}: {spec}")


if __name__ == "__main__":
    typer.run(main)
