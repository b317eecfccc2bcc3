"""What many tests need."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from tpa_env import Assignment, Network, Rules

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
IDS = ("TPA-Link-v0", "TPA-User-v0", "TPA-Pilot-v0")
IDS_V1 = ("TPA-Link-v1", "TPA-User-v1", "TPA-Pilot-v1")
IDS_V2 = ("TPA-Link-v2", "TPA-User-v2", "TPA-Pilot-v2")


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())


def reference_network(content):
    return Network(10 ** (np.array(content["beta_db"]) / 10), content.get("antennas", 1))


def reference_plan(content):
    return Assignment(np.eye(content["pilot_count"])[content["pilot"]], content["link_pilot"])


def random_network(seed, ues, rrhs, no_path=0.2, antennas=1, step_db=0):
    """With `step_db`, gains are rounded, so many tie."""
    rng = np.random.default_rng(seed)
    decibels = rng.uniform(-125, -85, (ues, rrhs))
    decibels = np.round(decibels / step_db) * step_db if step_db else decibels
    return Network(10 ** (decibels / 10) * (rng.random((ues, rrhs)) >= no_path), antennas)


networks = st.builds(
    random_network,
    st.integers(0, 10**6),
    st.integers(1, 6),
    st.integers(1, 7),
    st.sampled_from([0, 0.3, 0.8]),
    st.integers(1, 2),
    st.sampled_from([0, 20]),
)
rule_sets = st.builds(
    Rules,
    st.integers(1, 7),
    st.sampled_from([0.2, 0.5, 0.75, 1]),
    st.sampled_from([1, 2, None]),
    st.sampled_from([1, 3, None]),
    st.booleans(),
)


def masked_action(env, rng):
    """A random allowed action, in any of the three environments."""
    mask = env.unwrapped.action_masks()
    if env.spec.name == "TPA-Pilot":
        return (mask[1::2] & (rng.random(len(mask) // 2) < 0.5)).astype(np.int8)
    return rng.choice(np.flatnonzero(mask))
