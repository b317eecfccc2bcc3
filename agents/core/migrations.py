"""Reading what earlier releases wrote into a run's folder.

tpa-run 1        One track, under the paper's physics.
tpa-run 2        Several tracks, each with its physics.
tpa-run 3        Adds `trained_on`.
tpa-live-run 1   Live runs, with fields and curves of their own.
tpa-run 4        Both kinds. Adds `environment`, `reward_realizations` and `hyperparameters`.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from agents.core.tracks import VALIDATION
from tpa_env.extend import blaming, read_text, read_versioned

FORMAT = "tpa-run"
VERSION = 4
_LIVE_FORMAT = "tpa-live-run"

Table = dict[str, Any]

# The constants in the code that wrote the earlier versions. They must not follow a change of the defaults.
_ADAM: Table = {"adam_beta1": 0.9, "adam_beta2": 0.99, "max_grad_norm": 1.0, "warm_up_updates": 100}
_PLAYING = _ADAM | {
    "warm_up_updates": 50,
    "repeats": 16,
    "ues_per_update": 160,
    "fewest_ues_counted": 20,
    "states_per_pass": 256,
    "entropy_bonus": 0.01,
}
_POMO = _PLAYING | {"extremes": 2}
_CRITIC = _POMO | {"gae_lambda": 0.7, "critic_memory": 0.99, "critic_ridge": 1e-4, "critic_horizon": 32}
_PAIR_Q = _ADAM | {
    "max_grad_norm": 0.1,
    "highest_price": 0.4,
    "free_share": 0.15,
    "repeats": 8,
    "traces": 32,
    "traces_per_update": 4,
    "discount": 0.97,
    "exploration": 0.04,
    "low_validation_share": 0.25,
    "high_validation_share": 0.75,
}
_PLANNING = _ADAM | {
    "built_up_share": 0.35,
    "other_rules_share": 0.25,
    "link_realizations": 16,
    "query_slope": 12.0,
    "least_query_probability": 0.01,
    "slow_queries": 32,
    "first_entropy": 8e-4,
    "fine_tuning_entropy": 1e-4,
    "last_entropy": 5e-5,
    "refusal_cost": 1e-3,
    "draft_weight": 5e-4,
}
_PROBE = _PLANNING | {
    "varied_share": 0.4,
    "link_fine_tuning_rate": 2e-4,
    "mean_field_rounds": 60,
    "moved_ues": 8,
    "places": 4,
    "huber_knee": 2.0,
    "per_ue_weight": 0.3,
    "perturbations": 2,
    "perturbation_deviation": 0.3,
    "length_stretch": 1.3,
    "length_probability": 0.3,
}
_REINFORCE = _PLANNING | {"varied_share": 0.7, "samples": 4, "critic_weight": 30.0, "critic_knee": 0.2}
_PLAIN_PPO: Table = {
    "episodes": 32,
    "rollout_steps": 32,
    "minibatches": 8,
    "epochs": 3,
    "entropy_bonus": 0.01,
    "discount": 1.0,
    "gae_lambda": 0.9,
    "clip_range": 0.2,
    "value_weight": 0.5,
    "max_grad_norm": 0.5,
    "adam_eps": 1e-5,
    "decay_share": 0.5,
}
_FORECAST_PPO = _PLAIN_PPO | {
    "episodes": 64,
    "rollout_steps": 16,
    "minibatches": 2,
    "epochs": 4,
    "entropy_bonus": 0.03,
    "reward_scale": 10.0,
}
_BY_ALGORITHM = {
    "pomo": _POMO,
    "self-labelling": _PLAYING,
    "actor-critic": _CRITIC,
    "probe": _PROBE,
    "reinforce": _REINFORCE,
    "ppo": _FORECAST_PPO,
}


def read_config(path: Path) -> Table:
    """The fields of a `Config`, as today's version has them."""
    with blaming(path, "JSON"):
        content = json.loads(read_text(path))
    if isinstance(content, dict) and content.get("format") == _LIVE_FORMAT:
        return _from_live(read_versioned(path, _LIVE_FORMAT, 1)["config"])
    content = read_versioned(path, FORMAT, VERSION)
    table = content["config"]
    if content["version"] < 2:
        table = _with_tracks(table)
    if content["version"] < 4:
        table = _with_hyperparameters(table)
    return table


def _with_tracks(table: Table) -> Table:
    rest = dict(table)
    physics = VALIDATION.to_dict() | {"power": rest.pop("power", None)}
    track = {"origin": rest.pop("origin"), "rules": rest.pop("rules"), "physics": physics}
    return rest | {"tracks": [track]}


def _with_hyperparameters(table: Table) -> Table:
    if table.get("env") in ("TPA-User-v0", "TPA-Link-v0"):
        hyperparameters = _PLAIN_PPO
    else:
        hyperparameters = _BY_ALGORITHM.get(str(table.get("algorithm")), {})  # Config names an unknown one
    return table | {"reward_realizations": 200, "hyperparameters": hyperparameters}


def _from_live(table: Table) -> Table:
    rest = dict(table)
    network = rest.pop("network")
    converted = {
        "algorithm": rest.pop("learner"),
        "env": "TPA-Live-v0",
        "network": "live_pairs" if network == "pairs" else network,
        "depth": 1,
        "tracks": [],
        "baseline": "keep",
        "validation_networks": rest.pop("validation_traces"),
        "hyperparameters": _PAIR_Q | {"highest_price": rest.pop("highest_price")},
    }
    return rest | converted


def current_row(row: Table, baseline: np.ndarray | None) -> Table:
    """A row of a checkpoint's curve, with today's columns. `baseline` is the checkpoint's too."""
    if "cpu_seconds" not in row or baseline is None:  # only tpa-live-run 1 had others
        return row
    ratios = {name: value for name, value in row.items() if name.startswith("ratio")}
    at_each_price = [value for name, value in ratios.items() if name != "ratio"]
    return {
        "step": row["step"],
        "seconds": row["cpu_seconds"],
        "train_return": row["train_reward"],
        "validation": float(np.mean(baseline * at_each_price)),
        "baseline": float(baseline.mean()),
        **ratios,
    }
