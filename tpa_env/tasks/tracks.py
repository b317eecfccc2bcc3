"""Frozen suites: named tracks, whose networks, rules and scoring never change."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

from tpa_env.errors import TpaError, choice, whole
from tpa_env.files.exports import layout
from tpa_env.files.gains.networks import load_networks
from tpa_env.files.origin import Origin
from tpa_env.files.text import blaming, read_toml, user_path
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.scenarios import NetworkSet, Source
from tpa_env.tasks import best_known
from tpa_env.tasks.exported import ExportedTask
from tpa_env.tasks.settings import TASK_KEYS, among, one_task, read_settings
from tpa_env.tasks.task import Task

FOLDER = Path(__file__).parent / "suites"


def task(name: str | os.PathLike[str] | Task) -> Task:
    """A suite's track, such as `tpa-v3/coverage`, or the task that a TOML file of your own describes.

    The keys of such a file are the flags of `tpa solve` for the networks, rules, physics and objective.
    A file from `tpa export` also states its task.
    """
    if isinstance(name, Task):
        return name
    if not isinstance(name, str | os.PathLike):
        raise TpaError(f"a task is a tpa_env.Task, a track's name or a TOML file, not {type(name).__name__}")
    text = os.fspath(name)
    if text.lower().endswith(".toml"):
        return _from_file(user_path(text))
    if text.lower().endswith(layout.SUFFIXES):
        return ExportedTask(user_path(text))
    return Track(_known_track(text))


class Track(Task):
    """A task with a fixed number of benchmark networks, each of whose numbers also seeds its fading."""

    own_draws = False

    def __init__(self, name: str) -> None:
        suite, _, track = name.partition("/")
        self.table = track_tables(suite)[track]
        implied = one_task(among(self.table, TASK_KEYS))
        super().__init__(
            implied.source("benchmark"),
            rules=implied.rules,
            physics=implied.physics,
            objective=implied.objective,
        )
        self._set(origin=implied.origin, track=name, tells_policies=self.table.get("tells_policies", False))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Track) and other.track == self.track

    def __hash__(self) -> int:
        return hash(self.track)

    def source(self, split: str) -> Source:
        source = super().source(split)
        if split != "benchmark" and "training_gains" in self.table:
            return self._training_source
        return source

    @property
    def training_origin(self) -> Origin:
        if "training_gains" in self.table:
            return Origin(gains=self.table["training_gains"])
        return super().training_origin

    @cached_property
    def _training_source(self) -> Source:
        """For a track that has fixed networks, and ranks on all of them."""
        others = NetworkSet(
            load_networks(self.table["training_gains"]).networks, self.table["training_gains"]
        )
        others.parts = {split: list(range(len(others))) for split in ("train", "validation")}
        return others

    def fading_seed(self, net: Network, number: int | None = None) -> int:
        if number is None:
            number = self._numbers.get(net.fingerprint())
        return super().fading_seed(net, number)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        """The number of each benchmark network, by its fingerprint."""
        numbers = range(self.table["networks"])
        return {self.network(number, "benchmark").fingerprint(): number for number in numbers}

    def best_plan(self, number: int) -> Assignment:
        """The best plan that is known for one of the track's benchmark networks."""
        return best_known.plan(FOLDER / str(self.track), whole("a network's number", number, 0))


def suites() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def track_tables(suite: str) -> dict[str, dict[str, Any]]:
    """Each track's settings: the keys of a sweep's TOML file, and those that only a suite has."""
    content = read_toml(FOLDER / f"{choice('suite', suite, suites())}.toml")
    return {track: content["common"] | own for track, own in content["tracks"].items()}


def _known_track(name: str) -> str:
    suite, _, track = name.partition("/")
    if suite not in suites():
        newest = suites()[-1]
        names = [f"{newest}/{each}" for each in track_tables(newest)]
        return choice("task", name, names)
    if not track:
        raise TpaError(f"{suite} is a whole suite; name one of its tracks: {', '.join(track_tables(suite))}")
    return choice("task", name, [f"{suite}/{each}" for each in track_tables(suite)])


def _from_file(path: Path) -> Task:
    with blaming(path, "a task"):
        implied = one_task(read_settings(path, TASK_KEYS))
    own = Task(
        implied.source("benchmark"), rules=implied.rules, physics=implied.physics, objective=implied.objective
    )
    return own._set(origin=implied.origin)
