"""A search over the pilots alone, whose links a link rule chooses."""

from dataclasses import replace

import numpy as np

from baselines.association import Linker
from baselines.local_search.annealer import Annealer
from baselines.local_search.overlap import overlaps, promising_move
from baselines.peers.scalable import Scalable
from baselines.searching import RATE_OBJECTIVES, total
from tpa_env import Assignment, Network, Physics, Rules, score
from tpa_env.extend import Draft

_MOVES_PER_UE, _MOST_STEPS = 20, 8e5  # of the last climb, where a move takes K x M steps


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
    draft, heard = Draft(net, physics), rules.topology(net).any(axis=1)

    def rated(plan: Assignment) -> tuple[float, Assignment]:
        if objective not in RATE_OBJECTIVES:
            return score(net, rules, plan, objective), plan
        return total(objective, draft.rates(plan.link_pilot.max(axis=1).clip(0), plan.links)), plan

    start, offered = (
        Scalable(linker.association, physics=linker.physics).solve(net, rules),
        linker.offered(net, rules),
    )
    if callable(linker.association):  # all that is known of a user's rule is what it has answered
        offered = np.where(start.links.any(axis=1, keepdims=True), start.links, offered)
    nearest = replace(rules, induced=True) if linker.association == "induced" else rules
    annealer = Annealer(net, nearest, physics, objective, rng, offered)
    _, pilot, links = annealer.improve(Scalable().solve(net, nearest), effort)
    senders = [np.where(sends, pilot, -1) for sends in (heard, links.any(axis=1))]
    plans = [start, *(linker.plan(net, rules, each) for each in senders)]
    best_score, best = max(map(rated, plans), key=lambda each: each[0])

    moves = min(_MOVES_PER_UE * net.ues, _MOST_STEPS / net.beta.size, annealer.guided_schedule().moves)
    overlap, budget = overlaps(net)[0], annealer.search.budget
    for _ in range(round(effort * moves)):
        before = best.link_pilot.max(axis=1)
        pilot = np.where(before < 0, rng.integers(budget, size=net.ues), before)
        promising_move(overlap, pilot, budget, int(rng.integers(net.ues)), rng)
        sends = before >= 0
        sends[rng.integers(net.ues)] = True  # which may wake a silent UE
        new_score, plan = rated(linker.plan(net, rules, np.where(sends & heard, pilot, -1)))
        if new_score >= best_score:
            best_score, best = new_score, plan
    return best
