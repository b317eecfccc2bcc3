"""Annealing with one pilot for each UE: where it starts, and how long it runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.local_search import moves
from baselines.local_search.moves import Search
from baselines.local_search.overlap import overlaps, spread_out
from baselines.searching import RATE_OBJECTIVES, uncorrelated
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import OBJECTIVES, Caps, Draft, largest_links, relative_links

_STAGES = 20
# Heats, as shares of one UE's part of the score. Flips from a good start need little, or they spoil it.
# Guided pilot moves need much: they are all plausible, so they can roam.
_BLIND_HEAT, _FLIP_HEAT, _GUIDED_HEAT, _COLD = 5e-3, 1e-3, 3e-2, 1e-4
_MOST_BLIND = 50_000  # K x M. Beyond it, too few moves can be rated to waste any
_PIECE = 2e7  # steps in one call of a kernel, which Ctrl-C cannot enter. A move takes K x M, and a flip K


class Candidate(NamedTuple):
    score: float
    pilot: np.ndarray  # K
    links: np.ndarray  # boolean K x M


class Schedule(NamedTuple):
    heat: float
    moves: float
    flips: float


class Annealer:
    """One search on one network. With `offered` links, K x M, it moves pilots alone, and admits those."""

    def __init__(
        self,
        net: Network,
        rules: Rules,
        physics: Physics,
        objective: str,
        rng: np.random.Generator,
        offered: np.ndarray = moves.NO_LINKS,
    ) -> None:
        self.of_rates, self.chooses_links = objective in RATE_OBJECTIVES, not len(offered)
        if not self.of_rates:  # it depends on the gains alone
            net, physics = uncorrelated(net), Physics(method="surrogate")
        self.net, self.rules, self.physics, self.rng = net, rules, physics, rng
        draft, topology = Draft(net, physics), rules.topology(net)
        self.has_kernels = draft.model is not None
        self.draft = None if self.has_kernels else draft
        self.search = Search(
            draft.model,
            OBJECTIVES.index(objective),
            net.link_order[topology.ravel()[net.link_order]],
            topology,
            Caps.of(rules, net.shape),
            min(rules.max_pilots, net.ues),
            offered,
        )

    def improve(self, start: Assignment, effort: float) -> Candidate:
        """The whole search. It guesses first, unless it can rate enough moves to make them blindly."""
        pilot, links = start.pilots.argmax(axis=1), start.links
        state = self.rated(pilot, links if self.chooses_links else moves.legal(self.search, pilot, links))
        if self.has_kernels and (self.net.beta.size <= _MOST_BLIND or not self.of_rates):
            schedule = self.blind_schedule()
        else:
            state, schedule = self.guide(state, effort), self.guided_schedule()
        return self.run(state, schedule if self.chooses_links else schedule._replace(flips=0), effort)

    def rated(self, pilot: np.ndarray, links: np.ndarray) -> Candidate:
        """Where powers are optimised, they are fitted to this plan, and kept for the moves that follow."""
        if self.draft is not None and self.physics.optimises_power:
            self.draft.hold_powers(pilot, links)
        return Candidate(moves.score_anew(self.search, self.draft, pilot, links), pilot, links)

    def run(self, start: Candidate, schedule: Schedule, effort: float) -> Candidate:
        """The best plan that ends a stage, or `start`."""
        net, search, rng = self.net, self.search, self.rng
        move_pilots = moves.compiled_move_pilots if self.has_kernels else moves.move_pilots
        stages = _STAGES if self.has_kernels else int(np.clip(effort * schedule.moves // 20, 1, _STAGES))
        best = start
        score, pilot, links = self.rated(start.pilot.copy(), start.links.copy())
        for heat in [*np.geomspace(schedule.heat, _COLD, stages - 1) / net.ues, 0.0]:
            for count in pieces(round(effort * schedule.moves / stages), net.beta.size):
                move_pilots(search, self.draft, pilot, links, count, heat, rng)
            if self.has_kernels:
                for count in pieces(round(effort * schedule.flips / stages), net.ues):
                    score = moves.flip_links(search, pilot, links, count, heat, rng)
            else:
                score = self.rated(pilot, links).score
            if score > best.score:
                best = Candidate(score, pilot.copy(), links.copy())
        return best

    def blind_schedule(self) -> Schedule:
        """Each kind of move gets at most 4e8 steps, which is some seconds."""
        net, links = self.net, len(self.search.order)
        return Schedule(_BLIND_HEAT, min(200 * net.ues, 4e8 / net.beta.size), min(100 * links, 4e8 / net.ues))

    def guided_schedule(self) -> Schedule:
        """As many moves as can be rated in a few seconds."""
        net, physics = self.net, self.physics
        if self.has_kernels:
            return Schedule(
                _FLIP_HEAT, 4e7 / net.beta.size, min(10 * len(self.search.order), 1.2e8 / net.ues)
            )
        if physics.matched:
            quick = not physics.uplink and net.correlation is None and physics.optimises_power
        else:
            quick = physics.closed_form
        # Only those have compiled rates. The rest take ten times as long, and grow with the pairs of UEs.
        affordable = 1e7 / net.beta.size if quick else 2e7 / (net.beta.size * net.ues)
        return Schedule(_GUIDED_HEAT, min(50 * net.ues, affordable), 0)

    def guide(self, start: Candidate, effort: float) -> Candidate:
        """The best of a few guesses at the pilots, then at the links. Later moves follow those guesses."""
        search, guesses = self.search, []
        for overlap in overlaps(self.net):
            pilot = spread_out(overlap, start.pilot, search.budget, self.rng)
            guesses.append((self.rated(pilot, moves.legal(search, pilot, search.topology)), overlap))
        state, overlap = max(guesses, key=lambda guess: guess[0].score)
        state, guesses = max(start, state, key=lambda each: each.score), []
        if not self.chooses_links:
            self.search = search._replace(overlap=overlap)
            return state
        for order, offered in self._link_guesses(state, effort):
            # Where flips choose the links, a pilot move must not undo their work.
            guess = search._replace(
                order=order, overlap=overlap, offered=moves.NO_LINKS if self.has_kernels else offered
            )
            guesses.append((self.rated(state.pilot, moves.legal(guess, state.pilot, offered)), guess))  # type: ignore[arg-type]
        state, self.search = max(guesses, key=lambda guess: guess[0].score)  # type: ignore[assignment]
        return state

    def _link_guesses(self, state: Candidate, effort: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Orders in which to admit G's links, and which links to offer."""
        beta, order, topology = self.net.beta, self.search.order, self.search.topology
        yield order, topology
        ues, rrhs = np.divmod(order, self.net.rrhs)
        for crowd in (beta.sum(axis=1)[ues], beta.sum(axis=0)[rrhs]):  # favour weak UEs, or quiet RRHs
            yield order[np.argsort(-beta[ues, rrhs] / np.sqrt(crowd), kind="stable")], topology
        if not self.physics.links_cost_power:
            return
        yield order, topology & largest_links(beta)
        yield order, topology & relative_links(beta)
        if not self.has_kernels:  # the links that flips would choose in the nearest physics that has kernels
            nearest = Physics(method="surrogate", power=self.physics.rrh_power_rule)
            stand_in = Annealer(
                uncorrelated(self.net), self.rules, nearest, OBJECTIVES[self.search.objective], self.rng
            )
            schedule = stand_in.guided_schedule()._replace(moves=0)
            yield order, stand_in.run(stand_in.rated(state.pilot, state.links), schedule, effort).links


def pieces(count: int, cost: int) -> Iterator[int]:
    """`count` moves of `cost` steps each, in one piece or more."""
    most = max(1, int(_PIECE / cost))
    return (min(most, count - done) for done in range(0, max(count, 1), most))
