"""The paper's greedy algorithm (Algorithm 3), and its round solved exactly."""

import numpy as np

from baselines.association import strongest
from baselines.sparser import LEFTOVERS, checked_density, own_topology, with_leftovers
from tpa_env import Assignment, Network, Policy, Rules
from tpa_env.extend import Caps, choice, number, strongest_first


class Greedy(Policy):
    """The paper's greedy matching: one pilot a round, for the UEs that have none yet.

    Args:
        delta: How much interference costs, against profit.
        solver: `heuristic`, the paper's, or `gmap`, the exact many-to-many matching that it stands in for.
        density: A sparser G of its own: this share of the links, or `auto` to suit the budget.
        leftover: What a UE does that no round serves: stay `silent`, or take the `quietest` pilot.
    """

    aim = "weight"

    def __init__(
        self,
        delta: float = 100.0,
        solver: str = "heuristic",
        *,
        density: float | str | None = None,
        leftover: str = "silent",
    ) -> None:
        self.delta = number("delta", delta, 0, 1e12)
        self.solver = choice("solver", solver, ("heuristic", "gmap"))
        self.density = checked_density(density)
        self.leftover = choice("leftover", leftover, LEFTOVERS)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        caps = Caps.of(rules, net.shape)
        own = own_topology(net, rules, self.density)
        weights = net.beta * own
        link_pilot = np.full(net.shape, -1)
        round_weights = []
        for t in range(rules.max_pilots):
            if not weights.any():
                break
            scaled = weights / weights.max()
            if self.solver == "gmap":
                links = gmap_round(scaled, caps)
            else:
                links = greedy_round(scaled, caps, self.delta)
            if rules.induced:
                on_one_pilot = np.where(links, 0, -1)
                links = strongest_first(net.link_order, topology, on_one_pilot, caps) == 0
            round_weights.append(float(weights[links].sum()))
            link_pilot[links] = t
            weights[links.any(axis=1)] = 0
        if self.leftover == "quietest":
            link_pilot = with_leftovers(net, rules, own, link_pilot)
        return Assignment.from_links(link_pilot, {"round_weights": round_weights})


def greedy_round(weights: np.ndarray, caps: Caps, delta: float) -> np.ndarray:
    """The links of one pilot, from the K x M weights of the UEs that still wait."""
    # Of the UEs that share a strongest RRH, only the strongest takes part.
    by_strength = np.argsort(-weights.max(axis=1), kind="stable")
    best_rrh = weights.argmax(axis=1)
    _, first_at_rrh = np.unique(best_rrh[by_strength], return_index=True)
    ues = np.sort(by_strength[first_at_rrh])
    gains = weights[ues] * strongest(weights[ues], caps.kappa_u)

    heard = gains.sum(axis=0)
    merit = gains * heard - delta * gains * (heard - gains)  # P - delta C, whose sum is Phi
    for m in np.flatnonzero(np.count_nonzero(gains, axis=0) > caps.kappa):
        weaker = np.argsort(-gains[:, m], kind="stable")[caps.kappa : np.count_nonzero(gains[:, m])]
        # Switch off the RRH or drop its weaker UEs, whichever leaves the larger Phi.
        if len(weaker) and merit[:, m].sum() < merit[weaker].sum():
            gains[:, m] = 0
            merit[:, m] = 0
        else:
            gains[weaker] = 0
            merit[weaker] = 0
    links = np.zeros(weights.shape, dtype=bool)
    links[ues] = gains > 0
    return links


def gmap_round(weights: np.ndarray, caps: Caps) -> np.ndarray:
    """The heaviest links within kappa and kappa_u. The matrix is totally unimodular, so an LP solves it."""
    from scipy import optimize, sparse

    ues, rrhs = weights.shape
    k, m = np.nonzero(weights)
    # A column for each link, with a 1 in its UE's row and a 1 in its RRH's.
    rows = np.concatenate([k, ues + m])
    columns = np.tile(np.arange(len(k)), 2)
    loads = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(ues + rrhs, len(k)))
    limits = np.repeat([caps.kappa_u, caps.kappa], [ues, rrhs])
    result = optimize.linprog(-1e6 * weights[k, m], loads, limits, bounds=(0, 1), method="highs-ds")
    if not result.success:
        raise RuntimeError(f"the GMAP was not solved: {result.message}")
    links = np.zeros(weights.shape, dtype=bool)
    links[k, m] = result.x > 0.5
    return links
