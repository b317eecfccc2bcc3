"""Annealing with one pilot for each UE: where it starts, and how long it runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.association import strongest_links_first
from baselines.local_search import moves
from baselines.local_search.moves import Search
from baselines.local_search.overlap import overlaps, spread_out
from baselines.local_search.stopping import MaxSteps, pieces
from baselines.searching import RATE_OBJECTIVES, uncorrelated
from tpa_env import Assignment, Network, Physics, Rules
from tpa_env.extend import OBJECTIVES, Caps, Draft, largest_links, relative_links

_STAGES = 20
_MOST_BLIND = 50_000  # K x M. Beyond it, too few moves can be rated to waste any

# Temperatures, as shares of one UE's part of the score.
_BLIND_TEMPERATURE = 5e-3
_FLIP_TEMPERATURE = 1e-3  # any hotter, and flips spoil a good start
_GUIDED_TEMPERATURE = 3e-2  # guided pilot moves are all plausible, so they can roam
_LAST_TEMPERATURE = 1e-4

# Each is a few seconds at most. A pilot move takes K x M steps, and a flip takes K.
_BLIND_STOP = MaxSteps(4e8)  # for each kind of move
_GUIDED_MOVES_STOP = MaxSteps(4e7)
_GUIDED_FLIPS_STOP = MaxSteps(1.2e8)
# Without the kernels that update rates, Python makes the moves, and rates each anew.
_COMPILED_RATES_STOP = MaxSteps(1e7)
_PLAIN_RATES_STOP = MaxSteps(2e7)  # here a move takes K x K x M steps


class Candidate(NamedTuple):
    score: float
    pilot: np.ndarray  # K
    links: np.ndarray  # boolean K x M


class Schedule(NamedTuple):
    temperature: float  # of the first stage
    moves: float  # of pilots, in all stages together, at effort 1
    flips: float  # of links, likewise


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
        self.of_rates = objective in RATE_OBJECTIVES
        self.chooses_links = len(offered) == 0
        if not self.of_rates:  # it depends on the gains alone
            net = uncorrelated(net)
            physics = Physics(method="surrogate")
        self.net = net
        self.rules = rules
        self.physics = physics
        self.rng = rng
        draft = Draft(net, physics)
        self.has_kernels = draft.model is not None
        self.draft = None if self.has_kernels else draft
        topology = rules.topology(net)
        self.search = Search(
            model=draft.model,
            objective=OBJECTIVES.index(objective),
            order=strongest_links_first(net, topology),
            topology=topology,
            caps=Caps.of(rules, net.shape),
            budget=min(rules.max_pilots, net.ues),
            offered=offered,
        )

    def improve(self, start: Assignment, effort: float) -> Candidate:
        """The whole search. It guesses first, unless it can rate enough moves to make them blindly."""
        pilot = start.pilots.argmax(axis=1)
        links = start.links if self.chooses_links else moves.legal(self.search, pilot, start.links)
        state = self.rated(pilot, links)
        if self.has_kernels and (self.net.beta.size <= _MOST_BLIND or not self.of_rates):
            schedule = self.blind_schedule()
        else:
            state = self.guide(state, effort)
            schedule = self.guided_schedule()
        if not self.chooses_links:
            schedule = schedule._replace(flips=0)
        return self.run(state, schedule, effort)

    def rated(self, pilot: np.ndarray, links: np.ndarray) -> Candidate:
        """Where powers are optimised, they are fitted to this plan, and kept for the moves that follow."""
        if self.draft is not None and self.physics.optimises_power:
            self.draft.hold_powers(pilot, links)
        return Candidate(moves.score_anew(self.search, self.draft, pilot, links), pilot, links)

    def run(self, start: Candidate, schedule: Schedule, effort: float) -> Candidate:
        """The best plan that ends a stage, or `start`."""
        net = self.net
        if self.has_kernels:
            move_pilots = moves.compiled_move_pilots
            stages = _STAGES
        else:
            move_pilots = moves.move_pilots
            stages = int(np.clip(effort * schedule.moves // 20, 1, _STAGES))
        stage_moves = round(effort * schedule.moves / stages)
        stage_flips = round(effort * schedule.flips / stages)
        cooling = np.geomspace(schedule.temperature, _LAST_TEMPERATURE, stages - 1) / net.ues

        best = start
        score, pilot, links = self.rated(start.pilot.copy(), start.links.copy())
        for temperature in [*cooling, 0.0]:
            for count in pieces(stage_moves, net.beta.size):
                move_pilots(self.search, self.draft, pilot, links, count, temperature, self.rng)
            if self.has_kernels:
                for count in pieces(stage_flips, net.ues):
                    score = moves.flip_links(self.search, pilot, links, count, temperature, self.rng)
            else:
                score = self.rated(pilot, links).score
            if score > best.score:
                best = Candidate(score, pilot.copy(), links.copy())
        return best

    def blind_schedule(self) -> Schedule:
        """Many random moves, where each is cheap to rate."""
        net = self.net
        return Schedule(
            _BLIND_TEMPERATURE,
            moves=_BLIND_STOP.moves(cost=net.beta.size, wanted=200 * net.ues),
            flips=_BLIND_STOP.moves(cost=net.ues, wanted=100 * len(self.search.order)),
        )

    def guided_schedule(self) -> Schedule:
        """As many moves as can be rated in a few seconds."""
        net = self.net
        physics = self.physics
        if self.has_kernels:
            return Schedule(
                _FLIP_TEMPERATURE,
                moves=_GUIDED_MOVES_STOP.moves(cost=net.beta.size),
                flips=_GUIDED_FLIPS_STOP.moves(cost=net.ues, wanted=10 * len(self.search.order)),
            )
        if physics.matched:
            quick = not physics.uplink and net.correlation is None and physics.optimises_power
        else:
            quick = physics.closed_form
        # Only those have compiled rates. The rest take ten times as long, and grow with the pairs of UEs.
        if quick:
            count = _COMPILED_RATES_STOP.moves(cost=net.beta.size, wanted=50 * net.ues)
        else:
            count = _PLAIN_RATES_STOP.moves(cost=net.beta.size * net.ues, wanted=50 * net.ues)
        return Schedule(_GUIDED_TEMPERATURE, moves=count, flips=0)

    def guide(self, start: Candidate, effort: float) -> Candidate:
        """The best of a few guesses at the pilots, then at the links. Later moves follow those guesses."""
        guess, overlap = self._guess_pilots(start)
        self.search = self.search._replace(overlap=overlap)
        state = guess if guess.score > start.score else start
        if self.chooses_links:
            state, self.search = self._guess_links(state, effort)
        return state

    def _guess_pilots(self, start: Candidate) -> tuple[Candidate, np.ndarray]:
        """The best pilots that keep overlapping UEs apart, and the K x K overlap that gave them."""
        search = self.search
        guesses = []
        for overlap in overlaps(self.net):
            pilot = spread_out(overlap, start.pilot, search.budget, self.rng)
            links = moves.legal(search, pilot, search.topology)
            guesses.append((self.rated(pilot, links), overlap))
        return max(guesses, key=lambda guess: guess[0].score)

    def _guess_links(self, state: Candidate, effort: float) -> tuple[Candidate, Search]:
        """The best links for these pilots, and the search that goes on choosing links in that way."""
        guesses = []
        for order, offered in self._link_guesses(state, effort):
            # Where flips choose the links, a pilot move must not undo their work.
            offered_anew = moves.NO_LINKS if self.has_kernels else offered
            search = self.search._replace(order=order, offered=offered_anew)
            links = moves.legal(search, state.pilot, offered)
            guesses.append((self.rated(state.pilot, links), search))
        return max(guesses, key=lambda guess: guess[0].score)

    def _link_guesses(self, state: Candidate, effort: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Orders in which to admit G's links, and which links to offer."""
        beta = self.net.beta
        order = self.search.order
        topology = self.search.topology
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
            objective = OBJECTIVES[self.search.objective]
            stand_in = Annealer(uncorrelated(self.net), self.rules, nearest, objective, self.rng)
            only_flips = stand_in.guided_schedule()._replace(moves=0)
            start = stand_in.rated(state.pilot, state.links)
            yield order, stand_in.run(start, only_flips, effort).links
