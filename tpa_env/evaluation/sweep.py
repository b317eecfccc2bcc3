"""What a benchmark runs: policies x rules x networks."""

import copy
import hashlib
import json
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from tpa_env import __version__, limits
from tpa_env.errors import TpaError, choice, whole
from tpa_env.evaluation import store
from tpa_env.files.atomic import to_json
from tpa_env.files.origin import Origin
from tpa_env.files.text import blaming, expand_home, read_toml
from tpa_env.network.digest import TrainedOn, network_digest
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope, ThreeSlopes
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.rules import Rules
from tpa_env.policies import digests, registry
from tpa_env.policies.pinned import Pinned, is_built_in, pin
from tpa_env.policies.spec import parse_spec, split_specs
from tpa_env.scenarios import NetworkSet, Scenario, Site, Source, chosen_split

DEFAULT_POLICIES = ("smwim", "greedy", "lrmc", "semi-random", "scalable")
DEFAULT_NETWORKS = 20
REFERENCE = "scalable"
ORIGIN_KEYS, RULE_KEYS = ([item.name for item in fields(kind)] for kind in (Origin, Rules))
KEYS = ["policies", "networks", "seed", "split", *ORIGIN_KEYS, *RULE_KEYS, *PHYSICS_KEYS]
_MOST_SETTINGS = 10_000
_PACKAGES = ("tpa-env", "numpy", "scipy", "numba", "gymnasium", "pulp", "highspy", "torch")


class Cell(NamedTuple):
    """One solve."""

    network: int
    setting: int
    policy: str

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Cell":
        return cls(*(record[key] for key in cls._fields))


@dataclass(frozen=True)
class Sweep:
    """Network number i is also the seed of its solves and of its fading."""

    policies: dict[str, Any]
    pinned: dict[str, Pinned]
    source: Source
    numbers: range
    settings: tuple[Rules, ...]
    physics: Physics
    split: str = "benchmark"
    """If `source` is a set, it is this split's part already."""
    trained_on: dict[str, TrainedOn] = field(default_factory=dict)
    origin: Origin | None = None
    track: str | None = None
    """As in `tpa-v2/book`, if it is a suite's."""
    source_digest: str | None = field(default_factory=digests.source_digest)

    @classmethod
    def of(
        cls,
        policies: Sequence[Any] | Mapping[str, Any],
        source: Source,
        settings: Sequence[Rules],
        physics: Physics,
        networks: int | None = None,
        seed: int = 0,
        split: str | None = None,
    ) -> "Sweep":
        """A checked sweep: a mistake in it shows now, not an hour in."""
        named, first = named_policies(policies), whole("seed", seed, 0, 2**62)
        part, name = chosen_split(source, split), source.name
        if isinstance(source, NetworkSet) and part is not None:
            source, name = source.part(part), f"the {part} part of {name}"
        left = len(source) - first if isinstance(source, NetworkSet) else None
        if networks is None:
            networks = DEFAULT_NETWORKS if left is None else max(left, 1)
        count = whole("networks", networks, 1, limits.NETWORKS)
        if left is not None and count > left:
            raise TpaError(f"{name} has {left + first} networks, too few for {count} from number {first}")
        if not settings or not all(isinstance(rules, Rules) for rules in settings):
            raise TpaError("rules must be a tpa_env.Rules, or a list of them")
        whole("the number of solves", count * len(settings) * len(named), 1, limits.SOLVES)
        check_pilots(physics, max(rules.max_pilots for rules in settings))
        pinned = {name: pin(spec) for name, spec in named.items()}
        trained_on = {}
        for key, policy in pinned.items():
            with policy.running():
                trained_on[key] = TrainedOn.by(policy.build(copy.copy(physics)))
        numbers, distinct = range(first, first + count), tuple(dict.fromkeys(settings))
        return cls(named, pinned, source, numbers, distinct, physics, split or "benchmark", trained_on)

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "Sweep":
        """From the keys of a TOML file, which are also the flags."""
        for key in table:
            choice("setting", key, KEYS)
        origin = Origin(**among(table, ORIGIN_KEYS))
        source, physics = origin.load(), Physics(**among(table, PHYSICS_KEYS))
        policies, settings = table.get("policies", DEFAULT_POLICIES), rules_grid(source.rules, table)
        sweep = cls.of(policies, source, settings, physics, **among(table, ["networks", "seed", "split"]))
        return replace(sweep, origin=origin)

    def network(self, number: int) -> Network:
        return self.source.network(number, None if isinstance(self.source, NetworkSet) else self.split)

    def arena(self, number: int) -> Any:
        """What the solves of this number run on."""
        return self.network(number)

    def _met_in_training(self) -> dict[str, dict[str, list[Any]]]:
        """For each policy that may have been trained on some of these networks, their numbers.

        A run that kept no record of some files may have met any network that is not a scenario's.
        """
        met: dict[str, dict[str, list[Any]]] = {}
        for name, trained in self.trained_on.items():
            numbers = [self.numbers[place] for place in trained.among(map(self.network, self.numbers))]
            unrecorded = [] if isinstance(self.source, Scenario) else list(trained.unrecorded)
            if numbers or unrecorded:
                met[name] = {"networks": numbers, "unrecorded": unrecorded}
        return met

    def runs_users_code(self, policy: str) -> bool:
        """Whether a policy's results depend on code that is not tpa-env's: its own, or the power rule."""
        return callable(self.physics.power_rule) or not is_built_in(self.policies[policy])

    def cells(self) -> Iterator[Cell]:
        return map(Cell._make, product(self.numbers, range(len(self.settings)), self.policies))

    def fingerprint(self, numbers: Sequence[int] | None = None) -> str:
        """A digest of the networks' gains."""
        parts = "".join(self.network(number).fingerprint() for number in numbers or self.numbers)
        return hashlib.sha256(parts.encode()).hexdigest()[:16]

    @cached_property
    def _network_digest(self) -> str:
        return digests.digest_of(*(network_digest(self.network(number)) for number in self.numbers))

    def conditions(self) -> dict[str, Any]:
        """All that decides the numbers, but for the policies. A sweep only resumes if this is unchanged."""
        first, drawn = self.network(self.numbers[0]), _described(self.source)
        # Where no parameters say what the networks are, all of every network does.
        opaque = drawn is None or isinstance(drawn["propagation"], str)
        content = {"network_digest": self._network_digest} if opaque else {}
        physics, power = self.physics.to_dict(), self.physics.power_rule
        if callable(power):
            physics["power"] = _name(power)
        return {
            "networks": len(self.numbers),
            "seed": self.numbers[0],
            "split": self.split,
            "rules": [asdict(rules) for rules in self.settings],
            **physics,
            "radio": asdict(first.radio),
            "antennas": first.antennas,
            "scenario": drawn,
            "gains": self.fingerprint(
                None if opaque and not isinstance(self.source, Site) else self.numbers[:1]
            ),
            **content,
            "tpa_env": __version__,
        }

    @cached_property
    def description(self) -> dict[str, Any]:
        """The content of a results folder's settings.json."""
        versions, source = {"python": platform.python_version()}, self.source
        for package in _PACKAGES:
            with suppress(PackageNotFoundError):
                versions[package] = version(package)
        labels = {} if isinstance(source, Scenario) else {n: self.network(n).ue_labels for n in self.numbers}
        ues, rrhs = self.network(self.numbers[0]).shape
        scoring = digests.digest_of(self.source_digest, digests.object_digest(self.physics.power_rule))
        policies = {
            "policies": list(self.policies),
            "policy_files": {name: pinned.digest for name, pinned in self.pinned.items()},
            "policy_specs": {name: spec for name, spec in self.policies.items() if isinstance(spec, str)},
            "scored_by": dict.fromkeys(self.policies, self.source_digest and scoring),
            "trained_on": self._met_in_training(),
        }
        content = {
            "format": store.FORMAT,
            "version": store.VERSION,
            "name": source.name,
            "reading": getattr(source, "reading", "") or f"{ues} UEs x {rrhs} RRHs",
            "physics": str(self.physics),
            "track": self.track,
            "origin": self.origin and asdict(self.origin),
            "sweep": policies | self.conditions(),
            "versions": versions,
            "ue_labels": {str(number): names for number, names in labels.items() if names},
        }
        return json.loads(to_json(content))


def training_remark(met: dict[str, list[Any]], networks: int) -> str:
    """One policy's entry in the settings' `trained_on`, in words that follow its name."""
    known = f"was trained or validated on {len(met['networks'])} of these {networks} networks"
    unknown = f"kept no record of the networks in {', '.join(met['unrecorded'])}, which it was trained on"
    facts = [known] * bool(met["networks"]) + [unknown] * bool(met["unrecorded"])
    return f"{' and '.join(facts)}, so this {'is' if met['networks'] else 'may be'} no fair test of it"


def _described(source: Source) -> dict[str, Any] | None:
    """A scenario's parameters. A user's propagation has only its name."""
    if not isinstance(source, Scenario):
        return None
    model: Any = source.propagation
    sizes = {key: getattr(source, key) for key in ("name", "ues", "rrhs", "side_m", "spread_deg")}
    return sizes | {"propagation": asdict(model) if type(model) in (ThreeSlopes, OneSlope) else _name(model)}


def _name(function: Any) -> str:
    return getattr(function, "__name__", type(function).__name__)


def read_sweep(path: Path, flags: dict[str, Any]) -> dict[str, Any]:
    """A TOML file's settings, overridden by `flags`. A path is looked for in the file's folder first."""

    def located(text: Any) -> Any:
        if not isinstance(text, str) or text in registry.registered() or path.parent == Path():
            return text
        name, text = parse_spec(text)[0], expand_home(text)
        return str(path.parent / text) if (path.parent / (name.rpartition(":")[0] or name)).exists() else text

    with blaming(path, "a sweep"):
        table = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
        for key, value in table.items():
            if choice("setting", key, KEYS) in ("gains", "positions", "correlation"):
                table[key] = located(value)
        if "policies" in table and not isinstance(table["policies"], dict):
            specs = (
                table["policies"] if isinstance(table["policies"], list) else split_specs(table["policies"])
            )
            table["policies"] = {name: located(spec) for name, spec in named_policies(specs).items()}
        elif "policies" in table:
            table["policies"] = {name: located(spec) for name, spec in table["policies"].items()}
        return table | flags | {"parameters": {**table.get("parameters", {}), **flags.get("parameters", {})}}


def among(table: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def rules_grid(base: Rules, table: Mapping[str, Any]) -> list[Rules]:
    """`base` with every combination of the rules in `table`: values or lists, with "none" for None."""
    axes = {
        key: value if isinstance(value, list) else [value] for key, value in among(table, RULE_KEYS).items()
    }
    if "threshold_db" in axes:
        if "density" in axes:
            raise TpaError("give density or threshold_db, not both")
        axes["density"] = [None]
    whole("the number of combinations of rules", prod(map(len, axes.values())), 1, _MOST_SETTINGS)
    choices: list[Any] = [[None if value == "none" else value for value in axis] for axis in axes.values()]
    return [replace(base, **dict(zip(axes, values, strict=True))) for values in product(*choices)]


def named_policies(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        pairs = [(str(name), spec) for name, spec in policies.items()]
    else:
        specs = policies if isinstance(policies, list | tuple) else [policies]
        specs = [os.fspath(spec) if isinstance(spec, os.PathLike) else spec for spec in specs]
        pairs = [(s if isinstance(s, str) else _name(s), s) for s in specs]
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise TpaError(f"two policies are both called {repeated[0]!r}; name them in a dictionary")
    if not pairs:
        raise TpaError("a benchmark needs at least one policy")
    return {name: os.fspath(spec) if isinstance(spec, os.PathLike) else spec for name, spec in pairs}
