"""What `--varied` mixes in: networks of any size and gain statistics, under any budget and rules."""

from dataclasses import replace
from typing import Any

import numpy as np

from agents.core.curriculum import TrackCurriculum
from agents.core.interfaces import Problem
from agents.core.tracks import Track
from tpa_env import Network, Physics, Rules, TpaError, scenario
from tpa_env.extend import NetworkSet

_POWER_RULES = {"proportional": 0.6, "sqrt": 0.3, "equal": 0.1}  # how often each fixed power rule is drawn


class VariedCurriculum(TrackCurriculum):
    """If the run is `varied`, so are a share of its training problems and every other validation problem."""

    def _add(self, track: Track, source: Any) -> None:
        if self._config.varied and isinstance(source, NetworkSet):
            raise TpaError("--varied draws its own networks, so it cannot take files")
        super()._add(track, source)

    def _training_problem(self, track: Track, source: Any, rng: np.random.Generator) -> Problem:
        if self._config.varied and rng.random() < self._config.hyperparameters.varied_share:
            return self._varied(source, track.physics, rng, "train")
        return super()._training_problem(track, source, rng)

    def _validation_problems(self, track: Track, source: Any, count: int) -> list[Problem]:
        problems = super()._validation_problems(track, source, count)
        if self._config.varied:
            rng = np.random.default_rng(len(self.tracks))
            for index in range(1, count, 2):
                problems[index] = self._varied(source, track.physics, rng, "validation")
        return problems

    def _varied(self, source: Any, physics: Physics, rng: np.random.Generator, split: str) -> Problem:
        hyper = self._config.hyperparameters
        net = _any_size(source, rng, split)
        if rng.random() < hyper.built_up_share:
            net = _built_up(net, rng)
        rules = Rules(max_pilots=round(_log_uniform(rng, 3, 24)))
        if rng.random() < hyper.other_rules_share:
            rules = replace(
                rules,
                density=float(rng.choice([0.15, 0.3, 0.5, 1.0])),
                kappa=(1, 2, 3, None)[rng.integers(4)],
                kappa_u=(4, 10, 20, None)[rng.integers(4)],
                induced=bool(rng.random() < 0.2),
            )
        if physics.splits_by_rrh:
            power = rng.choice(list(_POWER_RULES), p=list(_POWER_RULES.values()))
            physics = replace(physics, power=str(power))
        if physics.tau_p is not None:
            rules = replace(rules, max_pilots=min(rules.max_pilots, physics.tau_p))
        return Problem(net, rules, physics)


def _any_size(like: Any, rng: np.random.Generator, split: str) -> Network:
    """One of the paper's networks, or of the book's if the source that it is `like` has local scattering."""
    ues = round(_log_uniform(rng, 10, 72))
    rrhs = round(ues * _log_uniform(rng, 1.5, 3.5))
    side = 100 * np.sqrt(rrhs) * _log_uniform(rng, 0.7, 1.3)
    if getattr(like, "spread_deg", None) is None:
        antennas = int(rng.choice([1, 2, 4], p=[0.88, 0.06, 0.06]))
        source = scenario("paper", ues=ues, rrhs=rrhs, side_m=side, antennas=antennas)
    else:
        antennas = int(rng.choice([2, 4]))
        spread = round(_log_uniform(rng, 5, 40))
        source = scenario("book", ues=ues, rrhs=rrhs, side_m=side, antennas=antennas, spread_deg=spread)
    return source.network(int(rng.integers(2**62)), split)


def _built_up(net: Network, rng: np.random.Generator) -> Network:
    """Other statistics: another level and slope, sheltered UEs and RRHs, and many links with no path."""
    db = 10 * np.log10(net.beta)
    db = db.mean() + rng.uniform(-5, 35) + rng.uniform(0.7, 1.7) * (db - db.mean())
    ue_shelter = rng.normal(0, rng.uniform(0, 10), (net.ues, 1))
    rrh_shelter = rng.normal(0, rng.uniform(0, 6), net.rrhs)
    db += ue_shelter + rrh_shelter
    openness = db + rng.normal(0, rng.uniform(3, 20), net.shape)
    blocked = openness < np.quantile(openness, rng.uniform(0, 0.85))
    beta = np.where(blocked, 0, 10 ** (np.minimum(db, -50) / 10))
    return net.replace(beta=beta)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
