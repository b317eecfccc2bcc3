"""What learning adds to `agent-rl`: the agent beside rules that rank the UEs by one of its inputs.

Each rule plays the agent's own game, with no neural network. The best is chosen on training networks. It is
then measured on validation networks that played no part in choosing the agent's checkpoint.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import typer

import tpa_env
from agents.core.interfaces import Problem
from agents.core.observation import CLOSED_SHARE, PER_BUDGET, Observation, batch_of_one, gains
from agents.core.scales import share
from agents.core.threads import one_thread
from agents.recipes import LINK_OBJECTIVES
from agents.rl import bipartite_features
from agents.rl.pair_features import Meetings, network_features
from agents.rl.player import CLOSE, Player
from tpa_env import Assignment, Network, Task
from tpa_env.evaluation.statistics import paired_ratio
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

RIVALS = {
    "coverage": "smwim(objective=coverage)",
    "weight": "smwim",
    "paper": "scalable",
    "paper-uplink": "scalable",
    "book": "scalable",
    "crowd": "scalable",
}
FIRST_REPORTED = 1000  # training validated on the first 200 at most
# Those in which the waiting UEs differ.
UE_INPUTS = (
    "NET_GAIN",
    "ROOT_GAINED",
    "ROOT_SPOILED",
    "ROOT_REMAINING",
    "DEGREE",
    "LISTENERS_TAKEN",
    "SHARE_GAINED",
)
STEP_REWARD = "highest NET_GAIN"

Rule = Callable[[Player, Problem], Assignment]


def play(
    env: Any, observation: Observation, ranking: Callable[[Observation], np.ndarray | None]
) -> Assignment:
    """Add the UE that `ranking` puts highest. If that gives None, close the pilot."""
    terminated = False
    while not terminated:
        mask = observation["action_mask"] > 0
        action = len(mask) - 1
        if mask[:CLOSE].any():
            merits = ranking(observation)
            if merits is not None:
                action = int(np.where(mask[:CLOSE], merits, -np.inf).argmax())
            elif not mask[CLOSE]:
                action = int(mask.argmax())
        observation, _, terminated, _, _ = env.step(action)
    return env.assignment


def by_ue_input(feature: int, sign: int, player: Player, problem: Problem) -> Assignment:
    """Of the UEs that would raise the score, add the one whose input is highest, or with `sign` -1 lowest."""
    env = player.environment(problem)
    first, _ = env.reset(seed=0)
    values, topology = player.encode(batch_of_one(first))

    def ranking(observation: Observation) -> np.ndarray | None:
        state = batch_of_one(batch_of_one(observation))
        inputs = bipartite_features.step_features(values, topology, state).ues[:, 0, 0]
        helps = (inputs[bipartite_features.GAIN_IS_POSITIVE] > 0) & (observation["action_mask"][:CLOSE] > 0)
        return np.where(helps, sign * inputs[feature], -np.inf) if helps.any() else None

    return play(env, first, ranking)


def by_pair_input(feature: int, exponent: float, ahead: bool, player: Player, problem: Problem) -> Assignment:
    """Add the UE that meets the senders least, until the pilot has an even share of the UEs that are left.

    Args:
        feature: One of the `Meetings`. It is averaged over a UE's links, by their gains to this `exponent`.
        ahead: Whether to subtract what the UE can expect on a later pilot, from those that still wait.
    """
    env = player.environment(problem)
    first, _ = env.reset(seed=0)
    meetings = network_features(batch_of_one(first)).meetings[0, :, :, feature]  # K x L x K
    strongest = -np.sort(-gains(first["beta"]), axis=1)[:, : meetings.shape[1]]
    one_way = (share(strongest**exponent, 1)[:, None] @ meetings)[:, 0]
    cost = one_way + one_way.T

    def ranking(observation: Observation) -> np.ndarray | None:
        senders = observation["open_senders"].astype(float)
        waiting = observation["action_mask"][:CLOSE].astype(float)
        status = observation["status"]
        pilots_left = max(round((1 - status[CLOSED_SHARE]) / status[PER_BUDGET]), 1)
        if senders.sum() >= max(round((senders.sum() + waiting.sum()) / pilots_left), 1):
            return None
        merits = -cost @ senders
        return merits + cost @ waiting / pilots_left if ahead else merits

    return play(env, first, ranking)


def rules_for(task: Task) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    if task.objective in LINK_OBJECTIVES:
        for name in UE_INPUTS:
            rules[f"highest {name}"] = partial(by_ue_input, getattr(bipartite_features, name), 1)
            rules[f"lowest {name}"] = partial(by_ue_input, getattr(bipartite_features, name), -1)
        return rules
    averages = {"evenly": 0, "by amplitude": 0.5, "by gain": 1}
    for (feature, name), average, ahead in product(enumerate(Meetings._fields), averages, (False, True)):
        label = f"{name}, {average}, looking ahead" if ahead else f"{name}, {average}"
        rules[label] = partial(by_pair_input, feature, averages[average], ahead)
    return rules


def measure(track: str, choose_on: int, networks: int) -> list[str]:
    task = tpa_env.task(f"tpa-v3/{track}")
    agent = tpa_env.make_policy("agent-rl", objective=task.objective, physics=task.physics)
    rival = tpa_env.make_policy(RIVALS[track], physics=task.physics)
    rules = rules_for(task)

    def plan(name: str, net: Network) -> Assignment:
        return rules[name](agent.model, Problem(net, task.rules, task.physics))

    totals = dict.fromkeys(rules, 0.0)
    for number in range(choose_on):
        net = task.network(number, "train")
        for name in rules:
            quick = task.physics.quick()
            totals[name] += tpa_env.score(net, task.rules, plan(name, net), task.objective, physics=quick)
    best = max(totals, key=totals.__getitem__)

    scores: dict[str, list[float]] = {}
    for number in range(FIRST_REPORTED, FIRST_REPORTED + networks):
        net = task.network(number, "validation")
        plans = {"rival": rival.solve(net, task.rules), "agent": agent.solve(net, task.rules)}
        plans |= {name: plan(name, net) for name in (best, STEP_REWARD) if name in rules}
        for name, each in plans.items():
            scores.setdefault(name, []).append(task.score(net, each))

    def ratio(name: str, reference: str) -> str:
        return interval(*paired_ratio(scores[name], scores[reference])) if name in scores else "-"

    over_rival = [ratio(name, "rival") for name in (STEP_REWARD, best, "agent")]
    return [f"`{track}`", best, *over_rival, ratio("agent", best)]


def main(track: list[str] | None = None, choose_on: int = 20, networks: int = 100) -> None:
    """Each cell is a score over the rival's, but for the last."""
    header = ["Track", "Best rule", "The step's reward", "Best input", "`agent-rl`", "`agent-rl` over it"]
    with one_thread():
        rows = [measure(name, choose_on, networks) for name in track or RIVALS]
    print(to_markdown(Sheet("", header, rows, [])))


if __name__ == "__main__":
    typer.run(main)
