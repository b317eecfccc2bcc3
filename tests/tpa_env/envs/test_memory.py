"""The limit on a batch, against what batches allocate."""

import re
import tracemalloc

import gymnasium
import pytest

from tpa_env import TpaError, limits

UPLINK = {"direction": "uplink", "processing": "p-mmse"}
MANY_PILOTS = {"ues": 300, "rrhs": 2, "max_pilots": 120}


def most_episodes(env_id, options):
    with pytest.raises(TpaError, match="a batch may take 3 GB") as refusal:
        gymnasium.make_vec(env_id, 10**9, **options)
    return int(re.search(r"limit of ([\d,]+)", str(refusal.value))[1].replace(",", ""))


def peak_bytes(env_id, count, options):
    """Of a batch that plays to the end of its episodes, and starts the next."""
    ending = {"horizon": 2} if env_id == "TPA-Live-v0" else {"max_steps": 2}
    tracemalloc.start()
    try:
        envs = gymnasium.make_vec(env_id, count, **options, **ending)
        envs.action_space.seed(0)
        kept = envs.reset(seed=0)
        for _ in range(3):
            kept = envs.step(envs.action_space.sample())
        del kept
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        ("TPA-User-v2", {}),
        ("TPA-User-v2", {"scenario": "small"}),
        ("TPA-User-v2", MANY_PILOTS),
        ("TPA-User-v2", {"forecast": True}),
        ("TPA-User-v2", {"method": "ergodic", "realizations": 32}),
        ("TPA-User-v2", {"scenario": "book", **UPLINK}),
        ("TPA-Link-v1", {}),
        ("TPA-Pilot-v2", {}),
        ("TPA-Live-v0", {}),
        ("TPA-Live-v0", MANY_PILOTS),
        ("TPA-Live-v0", {"scenario": "book", **UPLINK}),
    ],
    ids=str,
)
def test_the_largest_batch_fits_and_is_not_needlessly_small(env_id, options):
    peak_bytes(env_id, 2, options)  # which loads the kernels
    each = (peak_bytes(env_id, 12, options) - peak_bytes(env_id, 4, options)) / 8
    assert 0.35 < each * most_episodes(env_id, options) / limits.BATCH_BYTES <= 1


@pytest.mark.parametrize("env_id", ["TPA-User-v2", "TPA-Live-v0"])
def test_a_huge_batch_is_refused_before_it_takes_memory(env_id):
    options = {"ues": 900, "rrhs": 5, "max_pilots": 199}
    most_episodes(env_id, options)  # which loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(TpaError, match="num_envs is 30,000, past the limit"):
            gymnasium.make_vec(env_id, 30_000, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**7
