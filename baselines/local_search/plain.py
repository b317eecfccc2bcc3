"""Annealing for what the kernels cannot rate, such as a user's objective. It starts from their plans."""

import numpy as np

from baselines.association import Linker, strongest_links_first
from baselines.local_search.annealer import Candidate
from baselines.rating import PlanRater, plan_of
from tpa_env import Assignment, Network, Rules
from tpa_env.extend import Caps, strongest_first

# The objective has no known scale, so temperatures are shares of the median loss of the last stage's moves.
_TEMPERATURES = (0.0, *np.geomspace(0.2, 0.01, 10), 0.0)
_FLIP = 0.6  # the share of moves that add or remove one link, unless a link rule chooses the links
# Of the other moves, a draw below the first silences a UE, and one below the second moves it to any pilot.
_SILENCE = 0.05
_MOVE = 0.5


class PlainAnnealer:
    """One search on one network. With a `linker` it moves pilots alone, and that rule chooses the links."""

    def __init__(
        self, net: Network, rules: Rules, rater: PlanRater, linker: Linker | None, rng: np.random.Generator
    ) -> None:
        self._net = net
        self._rules = rules
        self._rater = rater
        self._linker = linker
        self._rng = rng
        self._topology = rules.topology(net)
        self._order = strongest_links_first(net, self._topology)
        self._caps = Caps.of(rules, net.shape)
        self._budget = min(rules.max_pilots, net.ues)
        self._links_of = None if linker is None else linker.links_of(net, rules)

    def improve(self, starts: list[Assignment], moves: float) -> Assignment:
        """The plan with the best exact score, among the `starts` and the ends of the stages."""
        rated = [self._exact(plan.link_pilot.max(axis=1).clip(0), plan.links) for plan in starts]
        best = max(rated, key=lambda candidate: candidate.score)
        state = self._exact(best.pilot, best.links)
        typical_loss = 0.0
        for share in _TEMPERATURES:
            state, losses = self._stage(state, round(moves / len(_TEMPERATURES)), share * typical_loss)
            if losses:
                typical_loss = float(np.median(losses))
            state = self._exact(state.pilot, state.links)
            if state.score > best.score:
                best = state
        if self._linker is None:
            return plan_of(best.pilot, best.links)
        return self._linker.plan(self._net, self._rules, np.where(best.links.any(axis=1), best.pilot, -1))

    def _exact(self, pilot: np.ndarray, links: np.ndarray) -> Candidate:
        return Candidate(self._rater.exact_score(pilot, links), pilot, links)

    def _stage(self, state: Candidate, moves: int, temperature: float) -> tuple[Candidate, list[float]]:
        """Metropolis' rule. Returns where it ends, and the loss of each move that would lower the score."""
        losses = []
        for _ in range(moves):
            pilot, links = self._neighbour(state)
            if np.array_equal(pilot, state.pilot) and np.array_equal(links, state.links):
                continue
            score = self._rater.score(pilot, links)
            loss = state.score - score
            if loss > 0:
                losses.append(loss)
            if loss <= temperature * self._rng.exponential():
                state = Candidate(score, pilot, links)
        return state, losses

    def _neighbour(self, state: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """The pilots and the legal links after one random move."""
        pilot = state.pilot.copy()
        wanted = state.links.copy()
        if self._links_of is None and self._rng.random() < _FLIP:
            link = self._order[int(self._rng.random() ** 2 * len(self._order))]  # mostly strong links
            wanted.flat[link] = not wanted.flat[link]
        else:
            self._move_ue(pilot, wanted)
        if self._links_of is not None:
            return pilot, self._links_of(np.where(wanted.any(axis=1), pilot, -1))
        offered = np.where(wanted, pilot[:, None], -1)
        return pilot, strongest_first(self._order, self._topology, offered, self._caps) >= 0

    def _move_ue(self, pilot: np.ndarray, wanted: np.ndarray) -> None:
        """Wake a UE, silence it, move it or swap it with another, in place."""
        k, j = self._rng.integers(len(pilot), size=2)
        kind = self._rng.random()
        if not wanted[k].any():
            wanted[k] = self._topology[k]
            pilot[k] = self._rng.integers(self._budget)
        elif kind < _SILENCE:
            wanted[k] = False
        elif kind < _MOVE or pilot[k] == pilot[j]:
            pilot[k] = self._rng.integers(self._budget)
        else:
            pilot[k], pilot[j] = pilot[j], pilot[k]
