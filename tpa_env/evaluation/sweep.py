"""What a benchmark runs: policies x tasks x networks."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from tpa_env import limits
from tpa_env.errors import TpaError, choice, flag, name_of, whole
from tpa_env.evaluation import description
from tpa_env.files.text import blaming
from tpa_env.network.digest import TrainedOn
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.rules import Rules
from tpa_env.policies import digests, registry
from tpa_env.policies.aims import aim_of
from tpa_env.policies.pinned import Pinned, is_built_in, pin
from tpa_env.policies.spec import parse_spec, split_specs
from tpa_env.scenarios import NetworkSet, Source, chosen_split
from tpa_env.tasks.settings import TASK_KEYS, Setting, among, beside, read_settings, settings_of
from tpa_env.tasks.task import Task

DEFAULT_POLICIES = ("smwim", "greedy", "lrmc", "semi-random", "scalable")
DEFAULT_NETWORKS = 20
REFERENCE = "scalable"
RUN_KEYS = ["networks", "seed", "split", "keep_plans"]
KEYS = ["policies", *RUN_KEYS, *TASK_KEYS]


class Cell(NamedTuple):
    """One solve."""

    network: int
    setting: int
    policy: str

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Cell":
        return cls(*(record[key] for key in cls._fields))


class Entrant(NamedTuple):
    """A policy in a sweep."""

    spec: Any
    """As the user gave it."""
    pinned: Pinned
    trained_on: TrainedOn
    aim: str | None = None
    told: Mapping[str, str] = {}
    """The objective and the rate's method, where it takes them from its task."""


@dataclass(frozen=True)
class Sweep:
    """A network's number is also the seed of its solves."""

    policies: dict[str, Entrant]
    settings: tuple[Setting, ...]
    sources: tuple[Source, ...]
    """Each setting's. Where that is a divided set, this is the split's part of it."""
    numbers: range
    split: str = "benchmark"
    keep_plans: bool = False
    source_digest: str | None = field(default_factory=digests.source_digest)
    unit = "networks"
    """What its `numbers` count."""

    @classmethod
    def of(
        cls,
        policies: Sequence[Any] | Mapping[str, Any] | None,
        settings: Sequence[Setting],
        networks: int | None = None,
        seed: int = 0,
        split: str | None = None,
        keep_plans: bool = False,
    ) -> "Sweep":
        """A checked sweep: a mistake in it shows now, not an hour in."""
        named = named_policies(DEFAULT_POLICIES if policies is None else policies)
        wholes = [setting.task.source(split or "benchmark") for setting in settings]
        parts = {id(source): split_part(source, split) for source in wholes}
        sources = tuple(parts[id(source)] for source in wholes)
        name = (
            wholes[0].name
            if sources[0] is wholes[0]
            else f"the {split or 'benchmark'} part of {wholes[0].name}"
        )
        numbers = _numbers(sources[0], name, networks, seed)
        whole("the number of solves", len(numbers) * len(settings) * len(named), 1, limits.SOLVES)
        tasks = list({id(setting.task.physics): setting.task for setting in settings}.values())
        entrants = {name: _entrant(spec, tasks) for name, spec in named.items()}
        keeps = flag("keep_plans", keep_plans)
        return cls(entrants, tuple(settings), sources, numbers, split or "benchmark", keeps)

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "Sweep":
        """From the keys of a TOML file, which are also the flags."""
        for key in table:
            choice("setting", key, KEYS)
        return cls.of(table.get("policies"), settings_of(table), **among(table, RUN_KEYS))

    @property
    def task(self) -> Task:
        """That of the first setting. All have its objective."""
        return self.settings[0].task

    @property
    def source(self) -> Source:
        return self.sources[0]

    @property
    def physics(self) -> Physics:
        return self.task.physics

    @property
    def rules(self) -> tuple[Rules, ...]:
        """Each setting's."""
        return tuple(setting.task.rules for setting in self.settings)

    @property
    def track(self) -> str | None:
        """As in `tpa-v3/book`, if these are the networks that a suite's track ranks on."""
        return self.task.track if self.split == "benchmark" else None

    def network(self, number: int, setting: int = 0) -> Network:
        source = self.sources[setting]
        return source.network(number, None if isinstance(source, NetworkSet) else self.split)

    def arena(self, number: int, setting: int) -> Any:
        """What the solves of this number run on."""
        return self.network(number, setting)

    def networks_of(self, number: int) -> Iterator[Network]:
        """All that a policy meets under this number."""
        distinct = {id(source): setting for setting, source in enumerate(self.sources)}
        return (self.network(number, setting) for setting in distinct.values())

    @property
    def own_scoring(self) -> list[Any]:
        """The user's functions that take part in a score: power rules, and the objective."""
        parts = [setting.task.physics.power_rule for setting in self.settings] + [self.task.objective]
        return list({id(part): part for part in parts if callable(part)}.values())

    def runs_users_code(self, policy: str) -> bool:
        """Whether a policy's results depend on code that is not tpa-env's."""
        return bool(self.own_scoring) or not is_built_in(self.policies[policy].spec)

    def cells(self) -> Iterator[Cell]:
        return map(Cell._make, product(self.numbers, range(len(self.settings)), self.policies))

    def fingerprint(self, numbers: Sequence[int] | None = None) -> str:
        """A digest of the networks' gains."""
        parts = "".join(self.network(number).fingerprint() for number in numbers or self.numbers)
        return hashlib.sha256(parts.encode()).hexdigest()[:16]

    @cached_property
    def conditions(self) -> dict[str, Any]:
        """All that decides the numbers, but for the policies. A sweep only resumes if this is unchanged."""
        return description.conditions(self)

    @cached_property
    def description(self) -> dict[str, Any]:
        """The content of a results folder's settings.json."""
        return description.of(self)


def split_part(source: Source, split: str | None) -> Source:
    """The split's part of a divided set. Any other source serves as it is."""
    part = chosen_split(source, split)
    if isinstance(source, NetworkSet) and part is not None:
        return source.part(part)
    return source


def _numbers(source: Source, name: str, networks: int | None, seed: int) -> range:
    first = whole("seed", seed, 0, 2**62)
    left = len(source) - first if isinstance(source, NetworkSet) else None
    if networks is None:
        networks = DEFAULT_NETWORKS if left is None else max(left, 1)
    count = whole("networks", networks, 1, limits.NETWORKS)
    if left is not None and count > left:
        raise TpaError(f"{name} has {left + first} networks, too few for {count} from number {first}")
    return range(first, first + count)


def _entrant(spec: Any, tasks: list[Task]) -> Entrant:
    """Build a policy once for each physics, which also shows whether it can serve them."""
    pinned = pin(spec)
    with pinned.running():
        built = [pinned.build(task._copy()) for task in tasks]
        return Entrant(spec, pinned, TrainedOn.by(built[0]), aim_of(built[0]), pinned.told(tasks[0]))


def read_sweep(path: Path, flags: dict[str, Any]) -> dict[str, Any]:
    """A TOML file's settings, overridden by `flags`. A path is looked for in the file's folder first."""

    def located(spec: Any) -> Any:
        if not isinstance(spec, str) or spec in registry.registered():
            return spec
        return beside(path, spec, parse_spec(spec)[0])

    with blaming(path, "a sweep"):
        table = read_settings(path, ["task", *KEYS])
        if "policies" in table:
            listed = table["policies"]
            specs = listed if isinstance(listed, list | dict) else split_specs(listed)
            table["policies"] = {name: located(spec) for name, spec in named_policies(specs).items()}
        parameters = {**table.get("parameters", {}), **flags.get("parameters", {})}
        return table | flags | {"parameters": parameters}


def named_policies(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        pairs = [(str(name), _as_text(spec)) for name, spec in policies.items()]
    else:
        specs = map(_as_text, policies if isinstance(policies, list | tuple) else [policies])
        pairs = [(spec if isinstance(spec, str) else name_of(spec), spec) for spec in specs]
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise TpaError(f"two policies are both called {repeated[0]!r}; name them in a dictionary")
    if not pairs:
        raise TpaError("a benchmark needs at least one policy")
    return dict(pairs)


def _as_text(spec: Any) -> Any:
    return os.fspath(spec) if isinstance(spec, os.PathLike) else spec
