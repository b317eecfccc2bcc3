"""A user's program, written against the second release. `printed.json` is what it printed then."""

import json
import warnings
from itertools import product

import gymnasium
import numpy as np

import tpa_env
from tpa_env import Physics, Rules, extend, make_policy

warnings.simplefilter("ignore")
sizes = {"ues": 9, "rrhs": 12, "side_m": 350}
nets = {
    "plain": tpa_env.scenario("paper", **sizes).network(1),
    "correlated": tpa_env.scenario("book", antennas=2, **sizes).network(1),
}
rules, found = Rules(max_pilots=3, kappa_u=6), {}

# One rate for each kind of physics.
kinds = [
    {"direction": direction, "processing": processing, "method": method}
    for direction, processing, method in product(
        ("downlink", "uplink"), ("mr", "lp-mmse", "p-mmse", "mmse"), ("ergodic", "uatf", "surrogate")
    )
    if method != "surrogate" or processing == "mr" or (direction == "uplink" and processing != "lp-mmse")
]
kinds += [{"power": power, "method": "uatf"} for power in ("sqrt", "equal", "fractional", "fair", "max-min")]
kinds += [{"direction": "uplink", "processing": "p-mmse", "power": p} for p in ("fractional", "fair", "max-min")]
kinds += [{"estimator": "per-pilot", "tau_p": 7}, {"estimator": "ls"}]
for (where, net), kind in product(nets.items(), kinds):
    physics = Physics(realizations=32, **kind)
    plans = [make_policy(name).solve(net, rules) for name in ("scalable", "greedy")]
    found[f"{where}: {physics}"] = [tpa_env.score(net, rules, plan, physics=physics, seed=2) for plan in plans]

# What searches and learners use.
net, pilot = nets["plain"], np.arange(9) % 3
links = tpa_env.assign_links(net, rules, pilot).links
draft = extend.Draft(net, Physics(method="surrogate"))
terms, flipped = extend.draft_terms(draft.model, pilot, links), links.copy()
extend.draft_flip(draft.model, terms, pilot, flipped, 0, 0)
estimates = extend.soft_estimates(net.beta * net.radio.data_snr, np.eye(3)[pilot], 0.5)
found["extend"] = [
    draft.rates(pilot, links).sum(),
    extend.rate_objective(extend.OBJECTIVES.index("fair_rate"), extend.draft_rates(draft.model, terms)),
    extend.link_worth(net, Physics(realizations=16), pilot, links).sum(),
    extend.soft_rates(net, Physics(direction="uplink"), np.eye(3)[pilot], 0.7 * links).sum(),
    extend.soft_beams(estimates, 0.7 * links, "sqrt", 1).sinr.sum(),
]

# An episode of each id.
uplink = Physics(direction="uplink", processing="p-mmse")
options = [
    {},
    {"reward": "weight", "dense": False, "rules": Rules(3, 0.3, 1, None, True)},
    {"reward": "sum_rate", "method": "uatf", "power": "sqrt", "estimator": "ls"},
    {"reward": np.median, "physics": uplink.quick()},
    {"forecast": True, "one_pilot": True, "observe_rates": False},
    {"forecast": True, "scenario": nets["correlated"], "physics": uplink.quick()},
]
for grain, version, (index, given) in product(("Link", "User", "Pilot"), (0, 1), enumerate(options)):
    if version == 0 and "forecast" in given:
        continue
    env = gymnasium.make(f"TPA-{grain}-v{version}", **{"scenario": "small"} | given)
    observation, _ = env.reset(seed=4)
    rng, rewards, over = np.random.default_rng(0), [], False
    while not over:
        mask = env.unwrapped.action_masks()
        if grain == "Pilot":
            action = mask[1::2] & (rng.random(len(mask) // 2) < 0.2)
        else:
            action = rng.choice(np.flatnonzero(mask[:-1])) if mask[:-1].any() and rng.random() < 0.8 else len(mask) - 1
        observation, reward, terminated, truncated, info = env.step(action)
        rewards.append(reward)
        over = terminated or truncated
    sums = [np.abs(value.astype(float)).sum() for value in observation.values()]
    found[f"{env.spec.id} {index}"] = [len(rewards), np.abs(rewards).sum(), rewards[0], info["score"], *sums]

print(json.dumps({key: [float(value) for value in values] for key, values in found.items()}, indent=0))
