"""The networks that a run trains and validates on."""

from dataclasses import replace
from typing import Any

import numpy as np

from agents.features.view import Problem
from agents.runs.config import Config
from agents.runs.tracks import Track
from tpa_env import Network, Physics, Rules, TpaError, scenario
from tpa_env.extend import NetworkSet, TrainedOn

_BUILT_UP_SHARE = 0.35
_POWER_RULES = {"proportional": 0.6, "sqrt": 0.3, "equal": 0.1}  # how often each fixed power rule is drawn


class Curriculum:
    """A run's training stream and its validation set.

    Attributes:
        tracks, sources: Each track, tied to its files, and where its training networks come from.
        validation, validation_tracks: The validation problems, and the index of each one's track.
        trained_on: Those of all these networks that come from the user's files.
        notes: How files were read, in words.
    """

    def __init__(self, config: Config) -> None:
        self._varied = config.recipe.varied if config.varied else 0
        self.tracks: tuple[Track, ...] = ()
        self.sources: list[Any] = []
        self.validation: list[Problem] = []
        self.validation_tracks: list[int] = []
        self.trained_on = TrainedOn()
        self.notes: list[str] = []
        for track in config.tracks:
            self._add(*track.load(), config.validation_networks)

    def draw(self, rng: np.random.Generator) -> Problem:
        """A training problem, from any track alike."""
        index = int(rng.integers(len(self.tracks)))
        track = self.tracks[index]
        if self._varied and rng.random() < self._varied:
            return varied(self.sources[index], track.physics, rng, "train")
        net = _network(self.sources[index], int(rng.integers(2**62)), "train")
        return Problem(net, track.rules, track.physics)

    def _add(self, track: Track, source: Any, count: int) -> None:
        held_out, note = source, getattr(source, "reading", "")
        if isinstance(source, NetworkSet):
            if self._varied:
                raise TpaError("--varied draws its own networks, so it cannot take files")
            source, held_out, note = _divided(source, count)
            count = len(held_out)
            self.trained_on |= TrainedOn.of([*source, *held_out])
        elif track.origin.from_files:  # without shadowing, every split of a site is this one network
            self.trained_on |= TrainedOn.of([source.network(0, "train")])
        rng = np.random.default_rng(len(self.tracks))
        for seed in range(count):
            if self._varied and seed % 2:
                self.validation.append(varied(source, track.physics, rng, "validation"))
            else:
                self.validation.append(
                    Problem(_network(held_out, seed, "validation"), track.rules, track.physics)
                )
        self.validation_tracks += [len(self.tracks)] * count
        self.tracks += (track,)
        self.sources.append(source)
        self.notes += [note] if note else []


def _divided(networks: NetworkSet, most: int) -> tuple[NetworkSet, NetworkSet, str]:
    """The networks to train on, up to `most` to validate on, and that in words."""
    if networks.parts:
        validation = networks.part("validation").networks[:most]
        return networks.part("train"), NetworkSet(validation), networks.reading
    nets, count = networks.networks, min(most, max(1, len(networks) // 5))
    note = f"validating on the last {count}" if len(nets) > 1 else "validating on it too"
    note += "; without --holdout, none is kept for benchmarks"
    train = NetworkSet(nets[:-count] or nets, networks.name)
    return train, NetworkSet(nets[-count:]), f"{networks.reading}; {note}"


def _network(source: Any, seed: int, split: str) -> Network:
    """A set here is one split's already."""
    return source.network(seed, None if isinstance(source, NetworkSet) else split)


def varied(like: Any, physics: Physics, rng: np.random.Generator, split: str) -> Problem:
    """A network of any size and gain statistics, under any budget, rules and fixed power split.

    It is one of the paper's, or if the source that it is `like` has local scattering, one of the book's.
    """
    ues = round(_log_uniform(rng, 10, 72))
    rrhs = round(ues * _log_uniform(rng, 1.5, 3.5))
    side = 100 * np.sqrt(rrhs) * _log_uniform(rng, 0.7, 1.3)
    if getattr(like, "spread_deg", None) is None:
        name, array = "paper", {"antennas": int(rng.choice([1, 2, 4], p=[0.88, 0.06, 0.06]))}
    else:
        antennas = int(rng.choice([2, 4]))
        name, array = "book", {"antennas": antennas, "spread_deg": round(_log_uniform(rng, 5, 40))}
    net = scenario(name, ues=ues, rrhs=rrhs, side_m=side, **array).network(int(rng.integers(2**62)), split)
    if rng.random() < _BUILT_UP_SHARE:
        net = _built_up(net, rng)
    rules = Rules(max_pilots=round(_log_uniform(rng, 3, 24)))
    if rng.random() < 0.25:
        rules = replace(
            rules,
            density=float(rng.choice([0.15, 0.3, 0.5, 1.0])),
            kappa=(1, 2, 3, None)[rng.integers(4)],
            kappa_u=(4, 10, 20, None)[rng.integers(4)],
            induced=bool(rng.random() < 0.2),
        )
    if physics.splits_by_rrh:
        physics = replace(physics, power=str(rng.choice(list(_POWER_RULES), p=list(_POWER_RULES.values()))))
    if physics.tau_p is not None:
        rules = replace(rules, max_pilots=min(rules.max_pilots, physics.tau_p))
    return Problem(net, rules, physics)


def _built_up(net: Network, rng: np.random.Generator) -> Network:
    """Other statistics: another level and slope, sheltered UEs and RRHs, and many links with no path."""
    db = 10 * np.log10(net.beta)
    db = db.mean() + rng.uniform(-5, 35) + rng.uniform(0.7, 1.7) * (db - db.mean())
    db += rng.normal(0, rng.uniform(0, 10), (net.ues, 1)) + rng.normal(0, rng.uniform(0, 6), net.rrhs)
    openness = db + rng.normal(0, rng.uniform(3, 20), net.shape)
    blocked = openness < np.quantile(openness, rng.uniform(0, 0.85))
    beta = np.where(blocked, 0, 10 ** (np.minimum(db, -50) / 10))
    return net.replace(beta=beta)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
