"""The minimisers as policies. Each takes G = G_E, the strongest links that fit the budget."""

from dataclasses import replace

import numpy as np

from baselines import aims
from baselines.minimization import codes, lrmc
from baselines.minimization.decoding import Pattern
from baselines.minimization.methods import LARGEST
from baselines.rivals.semi_random import SemiRandom
from tpa_env import Assignment, Network, Policy, Rules
from tpa_env.extend import admitted


class Lrmc(Policy):
    """The paper's matrix completion and binary factorisation. Its plans are coded."""

    aim = aims.FEW_PILOTS
    largest = LARGEST
    instead = "mds, greedy or scalable"

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        for degree in range(min(rules.max_pilots, net.ues), 0, -1):
            pattern = _strongest(net, _fitting_count(net, rules, degree))
            pilots, completed_rank = lrmc.search(pattern, rng, rules.max_pilots)
            if pilots is not None:
                return _coded(net, rules, pattern, pilots, {"completed_rank": completed_rank})
        raise RuntimeError("no binary pilots were found, even for one UE at each RRH")


class LrmcSemiRandom(Policy):
    """A random balanced split over as many pilots as LRMC needs."""

    aim = aims.FEW_PILOTS
    largest = LARGEST
    instead = "semi-random"

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        count = Lrmc()._solve(net, rules, rng).pilots_used
        return SemiRandom()._solve(net, replace(rules, max_pilots=max(1, count)), rng)


class Mds(Policy):
    """The paper's coded multicast: real pilots, any T of which are independent. Its plans are coded."""

    aim = aims.FEW_PILOTS

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        pattern = _strongest(net, _fitting_count(net, rules, rules.max_pilots))
        return _coded(net, rules, pattern, codes.mds(pattern, rng), {})


class Coloring(Policy):
    """The paper's colouring of the conflict graph of links."""

    aim = aims.FEW_PILOTS
    largest = LARGEST
    instead = "graph-coloring or scalable"

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        # Bisect the number of links.
        best = np.full(net.shape, -1)
        fits = 0
        too_many = _fitting_count(net, rules, rules.max_pilots) + 1
        while too_many - fits > 1:
            count = (fits + too_many) // 2
            link_pilot = codes.color_links(_strongest(net, count))
            if link_pilot.max() < rules.max_pilots:
                best = link_pilot
                fits = count
            else:
                too_many = count
        return Assignment.from_links(admitted(net, rules, best))


def _fitting_count(net: Network, rules: Rules, degree: int) -> int:
    """How many of G's links, strongest first, leave no RRH with more than `degree`."""
    count = int(rules.topology(net).sum())
    if degree >= net.ues:
        return count
    rank = np.argsort(net.link_order).reshape(net.shape)
    return min(count, int(np.sort(rank, axis=0)[degree].min()))


def _strongest(net: Network, count: int) -> Pattern:
    links = np.zeros(net.beta.size, dtype=bool)
    links[net.link_order[:count]] = True
    return Pattern(links.reshape(net.shape), links.reshape(net.shape))


def _coded(net: Network, rules: Rules, pattern: Pattern, pilots: np.ndarray, info: dict) -> Assignment:
    """Each UE keeps its strongest links, kappa_u for each pilot that it sends."""
    if not pattern.wanted.any():
        return Assignment.from_links(np.full(net.shape, -1))
    pilots = pilots * pattern.wanted.any(axis=1, keepdims=True)
    pilots = pilots[:, pilots.any(axis=0)]
    rank = np.argsort(np.argsort(-net.beta, axis=1, kind="stable"), axis=1)
    room = np.count_nonzero(pilots, axis=1) * min(rules.kappa_u or net.rrhs, net.rrhs)
    kept = pattern.wanted & (rank < room[:, None])
    main_pilot = np.abs(pilots).argmax(axis=1)
    link_pilot = np.where(kept, main_pilot[:, None], -1)
    return Assignment(pilots, link_pilot, coded=True, info=info)
