"""A search over the pilots alone, whose links a link rule chooses."""

from dataclasses import replace

import numpy as np

from baselines.association import Linker
from baselines.local_search.annealer import Annealer
from baselines.local_search.overlap import overlaps, promising_move
from baselines.local_search.stopping import MaxSteps
from baselines.rivals.scalable import Scalable
from baselines.searching import RATE_OBJECTIVES, total
from tpa_env import Assignment, Network, Physics, Rules, score
from tpa_env.extend import Draft

# Of the last climb, where a move takes K x M steps.
_MOVES_PER_UE = 20
_STOP = MaxSteps(8e5)


def search_pilots(
    net: Network,
    rules: Rules,
    linker: Linker,
    physics: Physics,
    objective: str,
    effort: float,
    rng: np.random.Generator,
) -> Assignment:
    """Anneal on fixed offered links, which are a stand-in unless the rule goes by the gains.

    A short climb under the rule itself follows. The plan scores no less than `scalable`'s under the same
    rule, on the search's `physics`.
    """
    draft = Draft(net, physics)
    heard = rules.topology(net).any(axis=1)

    def rate(plan: Assignment) -> float:
        if objective not in RATE_OBJECTIVES:
            return score(net, rules, plan, objective)
        pilot = plan.link_pilot.max(axis=1).clip(0)
        return total(objective, draft.rates(pilot, plan.links))

    start = Scalable(linker.association, physics=linker.physics).solve(net, rules)
    offered = linker.offered(net, rules)
    if callable(linker.association):  # all that is known of a user's rule is what it has answered
        offered = np.where(start.links.any(axis=1, keepdims=True), start.links, offered)
    nearest = replace(rules, induced=True) if linker.association == "induced" else rules
    annealer = Annealer(net, nearest, physics, objective, rng, offered)
    annealed = annealer.improve(Scalable().solve(net, nearest), effort)

    plans = [start]
    for sends in (heard, annealed.links.any(axis=1)):  # with and without the UEs that it silenced
        plans.append(linker.plan(net, rules, np.where(sends, annealed.pilot, -1)))
    scores = [rate(plan) for plan in plans]
    best_score = max(scores)
    best = plans[scores.index(best_score)]

    wanted = min(_MOVES_PER_UE * net.ues, annealer.guided_schedule().moves)
    moves = _STOP.moves(cost=net.beta.size, wanted=wanted)
    overlap, _ = overlaps(net)
    budget = annealer.search.budget
    for _ in range(round(effort * moves)):
        before = best.link_pilot.max(axis=1)
        pilot = np.where(before < 0, rng.integers(budget, size=net.ues), before)
        promising_move(overlap, pilot, budget, int(rng.integers(net.ues)), rng)
        sends = before >= 0
        sends[rng.integers(net.ues)] = True  # which may wake a silent UE
        plan = linker.plan(net, rules, np.where(sends & heard, pilot, -1))
        new_score = rate(plan)
        if new_score >= best_score:
            best = plan
            best_score = new_score
    return best
