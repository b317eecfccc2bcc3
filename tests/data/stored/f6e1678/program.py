"""A user's program, written against the third release. `printed.json` is what it printed then."""

import json
import warnings
from itertools import product

import gymnasium
import numpy as np

import tpa_env
from tpa_env import Physics, Rules

warnings.simplefilter("ignore")
uplink = Physics(direction="uplink", processing="p-mmse").quick()
induced = Rules(3, 0.3, 1, None, True)
correlated = {"scenario": "book", "ues": 9, "rrhs": 12, "side_m": 350, "antennas": 2, "max_pilots": 3}
sizes = [tpa_env.scenario("small", ues=ues).network(ues, "train") for ues in (5, 8)]
found = {}


def summary(observation):
    """A weighted sum for each key, so that a shuffle of its entries shows."""
    flat = [np.abs(observation[key].astype(float)).ravel() for key in sorted(observation)]
    return [values @ (1 + np.arange(len(values)) % 7) for values in flat]


def choose(name, mask, rng):
    if name == "Pilot":
        return (mask[1::2] & (rng.random(len(mask) // 2) < 0.2)).astype(np.int8)
    if mask[:-1].any() and (rng.random() < 0.8 or not mask[-1]):
        return rng.choice(np.flatnonzero(mask[:-1]))
    return len(mask) - 1


# An episode of each id, with each step's reward.
common = [
    {},
    {"reward": "coverage", "dense": True, "rules": induced},
    {"reward": "sum_rate", "dense": True, "method": "uatf", "power": "sqrt", "observe": ["rates", "physics"]},
    {"reward": np.median, "physics": uplink, "max_steps": 5},
    {"scenario": sizes, "rules": Rules(3)},
]
for_users = [
    {"forecast": True, "dense": True},
    {"forecast": True, "dense": True, "physics": uplink, **correlated},
    {"forecast": True, "dense": True, "max_episode_steps": 4},
    {"reward": "weight", "rules": induced, "association": "induced"},
    {"serve_all": False, "observe": ["open_links", "link_pilot", "topology", "active"]},
    *({"association": rule, "dense": True} for rule in ("largest", "relative", "coded")),
]
for name in ("Link", "User", "Pilot"):
    for index, given in enumerate(common + for_users * (name == "User")):
        env = gymnasium.make(f"TPA-{name}-v2", **{"scenario": "small"} | given)
        observation, _ = env.reset(seed=4)
        rng, rewards, over = np.random.default_rng(0), [], False
        while not over:
            action = choose(name, env.unwrapped.action_masks(), rng)
            observation, reward, terminated, truncated, info = env.step(action)
            rewards.append(reward)
            over = terminated or truncated
        links = env.unwrapped.assignment.links.sum()
        found[f"{env.spec.id} {index}"] = [*rewards, terminated, info["score"], links, *summary(observation)]

# A native batch of each id, past its first resets.
for name, repeats in product(("Link", "User", "Pilot"), (1, 2)):
    envs = gymnasium.make_vec(f"TPA-{name}-v2", 4, scenario="small", ues=4, rrhs=5, repeats=repeats)
    observation, _ = envs.reset(seed=1)
    rng, paid, ended = np.random.default_rng(0), np.zeros(4), np.zeros(4)
    for _ in range(30):
        actions = np.array([choose(name, mask, rng) for mask in envs.unwrapped.action_masks()])
        observation, rewards, terminated, _, _ = envs.step(actions)
        paid += rewards
        ended += terminated
    found[f"batch of {name}, repeats={repeats}"] = [*paid, *ended, *summary(observation)]

# The live network, alone and in a batch.
lively = {"scenario": "small", "horizon": 6, "stay_s": 4, "gap_s": 2}
live_options = [
    {},
    {"price": 0.3, "reward": "sum_rate", "association": "largest", "observe": ["rates", "topology", "physics"]},
    {"physics": uplink, **correlated},
    {"association": "coded", "method": "ergodic", "realizations": 16},
    {"association": "induced", "rules": induced, "reward": "coverage", "price": 0},
]
for index, given in enumerate(live_options):
    env = gymnasium.make("TPA-Live-v0", **lively | given)
    env.reset(seed=2)
    rng, row = np.random.default_rng(0), []
    for _ in range(6):
        observation, reward, _, truncated, info = env.step(rng.integers(env.action_space.nvec))
        row += [reward, truncated, info["rates"].sum(), info["changed"].sum()]
    found[f"TPA-Live-v0 {index}"] = row + summary(observation)
for repeats in (1, 2):
    envs = gymnasium.make_vec("TPA-Live-v0", 4, repeats=repeats, **lively)
    envs.reset(seed=3)
    rng, paid = np.random.default_rng(0), np.zeros(4)
    for _ in range(9):
        observation, rewards, *_ = envs.step(rng.integers(4, size=envs.action_space.shape))
        paid += rewards
    found[f"live batch, repeats={repeats}"] = [*paid, *summary(observation)]

# Link rules, imitation, a snapshot and a comparison.
net, rules = tpa_env.scenario("small").network(0), tpa_env.scenario("small").rules
for rule in ("strongest", "largest", "relative", "induced", "coded"):
    plan = tpa_env.associate(net, rules, np.arange(8) % 3, rule)
    found[rule] = [plan.links.sum(), tpa_env.score(net, rules, plan, method="uatf")]
env = gymnasium.make("TPA-User-v2", scenario=net, rules=rules).unwrapped
env.reset(seed=0)
saved = env.snapshot()
actions = list(tpa_env.plan_actions(env, tpa_env.make_policy("scalable").solve(net, rules)))
returns = []
for _ in range(2):
    env.restore(saved)
    returns.append(sum(env.step(action)[1] for action in actions))
found["imitation"] = actions + returns
results = tpa_env.benchmark(["scalable", "greedy", "mds"], "small", networks=3, method="uatf")
found["benchmark"] = results.table().sort_values("policy")[["ratio", "low", "high"]].to_numpy().ravel()

print(json.dumps({key: [float(value) for value in values] for key, values in found.items()}, indent=0))
