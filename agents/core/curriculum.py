"""The networks that a static run trains and validates on."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from agents.core.config import Config
from agents.core.interfaces import Model, Problem
from agents.core.other_policies import legal_plan
from agents.core.tracks import Track
from tpa_env import Assignment, Network, Physics, Rules, Task, make_policy, score
from tpa_env.extend import NetworkSet, TrainedOn

_TINY = 1e-9  # keeps the ratio of two scores of 0 at 1


class TrackCurriculum:
    """A `Curriculum` of one or several tracks.

    Attributes:
        sources: Where each track's training networks come from.
        validation, validation_tracks: The validation problems, and the index of each one's track.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.tracks: tuple[Track, ...] = ()
        self.sources: list[Any] = []
        self.validation: list[Problem] = []
        self.validation_tracks: list[int] = []
        self.trained_on = TrainedOn()
        self.notes: list[str] = []
        for track in config.tracks:
            anchored, source = track.load()
            self._add(anchored, source)

    def draw(self, rng: np.random.Generator) -> Problem:
        """A training problem, from any track alike."""
        index = int(rng.integers(len(self.tracks)))
        return self._training_problem(self.tracks[index], self.sources[index], rng)

    def scores(self, model: Model) -> np.ndarray:
        return self._scores(model.plan)

    def baseline_scores(self) -> np.ndarray:
        """The baseline is given each problem's physics, and the task too, unless that is the default one."""
        name = self._config.baseline
        objective = self._config.objective

        @cache
        def policy_for(physics: Physics) -> Any:
            if objective == Config.objective and not physics.uatf and not physics.closed_form:
                return make_policy(name, physics=physics)
            return make_policy(name, task=Task(rules=Rules(1), physics=physics, objective=objective))

        def solve(problem: Problem) -> Assignment:
            return legal_plan(f"the baseline {name}", policy_for(problem.physics), problem)

        return self._scores(solve)

    def ratios(self, ours: np.ndarray, theirs: np.ndarray) -> dict[str, float]:
        """`ratio`, and with several tracks also `ratio_1`, `ratio_2` and so on.

        Each is the geometric mean of paired ratios, so that tracks with high rates count no more than others.
        """
        logs = np.log((ours + _TINY) / (theirs + _TINY))
        ratios = {"ratio": float(np.exp(logs.mean()))}
        if len(self.tracks) > 1:
            for index in range(len(self.tracks)):
                on_track = np.equal(self.validation_tracks, index)
                ratios[f"ratio_{index + 1}"] = float(np.exp(logs[on_track].mean()))
        return ratios

    def _scores(self, solve: Callable[[Problem], Assignment]) -> np.ndarray:
        scores = []
        for seed, problem in enumerate(self.validation):  # so a problem has the same fading at every call
            net, rules, physics = problem
            plan = solve(problem)
            scores.append(score(net, rules, plan, self._config.objective, physics=physics, seed=seed))
        return np.array(scores)

    def _add(self, track: Track, source: Any) -> None:
        count = self._config.validation_networks
        if isinstance(source, NetworkSet):
            parts = _divided(source, count)
            count = len(parts.validation)
            self.trained_on |= TrainedOn.of([*parts.train, *parts.validation])
        else:
            parts = _Parts(source, source, getattr(source, "reading", ""))
            if track.origin.from_files:  # without shadowing, every split of a site is this one network
                self.trained_on |= TrainedOn.of([source.network(0, "train")])
        self.validation += self._validation_problems(track, parts.validation, count)
        self.validation_tracks += [len(self.tracks)] * count
        self.tracks += (track,)
        self.sources.append(parts.train)
        if parts.note:
            self.notes.append(parts.note)

    def _training_problem(self, track: Track, source: Any, rng: np.random.Generator) -> Problem:
        net = _network(source, int(rng.integers(2**62)), "train")
        return Problem(net, track.rules, track.physics)

    def _validation_problems(self, track: Track, source: Any, count: int) -> list[Problem]:
        nets = [_network(source, seed, "validation") for seed in range(count)]
        return [Problem(net, track.rules, track.physics) for net in nets]


class _Parts(NamedTuple):
    """The sources of a track's networks, and how they came about, in words."""

    train: Any
    validation: Any
    note: str


def _divided(networks: NetworkSet, most: int) -> _Parts:
    """The user's networks, of which up to `most` serve for validation."""
    if networks.parts:
        validation = NetworkSet(networks.part("validation").networks[:most])
        return _Parts(networks.part("train"), validation, networks.reading)
    nets = networks.networks
    count = min(most, max(1, len(nets) // 5))
    train = NetworkSet(nets[:-count] or nets, networks.name)
    how = f"validating on the last {count}" if len(nets) > 1 else "validating on it too"
    note = f"{networks.reading}; {how}; without --holdout, none is kept for benchmarks"
    return _Parts(train, NetworkSet(nets[-count:]), note)


def _network(source: Any, seed: int, split: str) -> Network:
    """A set here is one split's already."""
    return source.network(seed, None if isinstance(source, NetworkSet) else split)
