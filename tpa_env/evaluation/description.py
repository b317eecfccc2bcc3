"""A sweep as plain data, for a results folder's settings.json."""

import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

from tpa_env import __version__
from tpa_env.errors import name_of
from tpa_env.evaluation import store
from tpa_env.files.atomic import to_json
from tpa_env.network.digest import network_digest
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope, ThreeSlopes
from tpa_env.policies import digests
from tpa_env.policies.aims import own_name
from tpa_env.scenarios import Scenario, Site, Source
from tpa_env.tasks.task import shared_title

if TYPE_CHECKING:
    from tpa_env.evaluation.sweep import Sweep

_PACKAGES = ("tpa-env", "numpy", "scipy", "numba", "gymnasium", "pulp", "highspy", "torch")


def of(sweep: "Sweep") -> dict[str, Any]:
    tasks = [setting.task for setting in sweep.settings]
    origin = sweep.task.origin
    content = {
        "format": store.FORMAT,
        "version": store.VERSION,
        "name": shared_title(tasks),
        "reading": _reading(sweep),
        "physics": " or ".join(dict.fromkeys(str(task.physics) for task in tasks)),
        "setups": [{"name": task.title, "physics": str(task.physics)} for task in tasks],
        "objective": _objective(sweep),
        "track": sweep.track,
        "origin": origin and _plain(asdict(origin) | {"parameters": _plain(origin.parameters)}),
        "sweep": _policies(sweep) | sweep.conditions,
        "versions": _versions(),
        "ue_labels": _ue_labels(sweep),
    }
    return json.loads(to_json(content))


def conditions(sweep: "Sweep", networks: Iterable[Network] | None = None) -> dict[str, Any]:
    """`networks` are all that the sweep's results depend on, if those are more than its numbers' own."""
    first = sweep.network(sweep.numbers[0])
    drawn = _described(sweep.source)
    # Where no parameters say what the networks are, all of every network does.
    opaque = drawn is None or isinstance(drawn["propagation"], str)
    fingerprinted = sweep.numbers if opaque and not isinstance(sweep.source, Site) else sweep.numbers[:1]
    found = {
        "networks": len(sweep.numbers),
        "seed": sweep.numbers[0],
        "split": sweep.split,
        "rules": [asdict(rules) for rules in sweep.rules],
        **sweep.physics.to_dict(),
        "radio": asdict(first.radio),
        "antennas": first.antennas,
        "scenario": drawn,
        "gains": sweep.fingerprint(fingerprinted),
    }
    if callable(sweep.physics.power_rule):
        found["power"] = name_of(sweep.physics.power_rule)
    if opaque:
        networks = map(sweep.network, sweep.numbers) if networks is None else networks
        found["network_digest"] = digests.digest_of(*map(network_digest, networks))
    if sweep.settings[0].varied:
        found["varied"] = [_plain(setting.varied) for setting in sweep.settings]
    if callable(sweep.task.objective):
        found["own_objective"] = own_name(sweep.task.objective)
    if sweep.task.own_draws:
        found["fading"] = "own draws"
    return found | {"tpa_env": __version__}


def _objective(sweep: "Sweep") -> str | None:
    """The name of the one that the call named, if it named one."""
    if not sweep.task.tells_policies:
        return None
    objective = sweep.task.objective
    return own_name(objective) if callable(objective) else objective


def _policies(sweep: "Sweep") -> dict[str, Any]:
    entrants = sweep.policies
    rules = [sweep.physics.power_rule, *sweep.own_scoring]
    scoring = digests.digest_of(sweep.source_digest, *map(digests.object_digest, rules))
    return {
        "policies": list(entrants),
        "policy_files": {name: each.pinned.digest for name, each in entrants.items()},
        "policy_specs": {name: each.spec for name, each in entrants.items() if isinstance(each.spec, str)},
        "scored_by": dict.fromkeys(entrants, sweep.source_digest and scoring),
        "trained_on": _met_in_training(sweep),
        "aims": {name: each.aim for name, each in entrants.items()},
        "told": {name: dict(each.told) for name, each in entrants.items() if each.told},
    }


def _met_in_training(sweep: "Sweep") -> dict[str, dict[str, list[Any]]]:
    """For each policy that may have been trained on some of these networks, their numbers.

    A run that kept no record of some files may have met any network that is not a scenario's.
    """
    met: dict[str, dict[str, list[Any]]] = {}
    for name, entrant in sweep.policies.items():
        trained = entrant.trained_on
        numbers: list[int] = []
        if trained.digests:
            owners = [(number, net) for number in sweep.numbers for net in sweep.networks_of(number)]
            places = trained.among(net for _, net in owners)
            numbers = list(dict.fromkeys(owners[place][0] for place in places))
        unrecorded = [] if isinstance(sweep.source, Scenario) else list(trained.unrecorded)
        if numbers or unrecorded:
            met[name] = {"networks": numbers, "unrecorded": unrecorded}
    return met


def training_remark(met: dict[str, list[Any]], networks: int, unit: str = "networks") -> str:
    """One policy's entry in the settings' `trained_on`, in words that follow its name."""
    facts = []
    if met["networks"]:
        facts.append(f"was trained or validated on {len(met['networks'])} of these {networks} {unit}")
    if met["unrecorded"]:
        facts.append(
            f"kept no record of the networks in {', '.join(met['unrecorded'])}, which it was trained on"
        )
    verb = "is" if met["networks"] else "may be"
    return f"{' and '.join(facts)}, so this {verb} no fair test of it"


def _reading(sweep: "Sweep") -> str:
    if reading := getattr(sweep.source, "reading", ""):
        return reading
    shapes = dict.fromkeys(net.shape for net in sweep.networks_of(sweep.numbers[0]))
    return ", ".join(f"{ues} UEs x {rrhs} RRHs" for ues, rrhs in shapes)


def _ue_labels(sweep: "Sweep") -> dict[str, Any]:
    if isinstance(sweep.source, Scenario):
        return {}
    labels = {str(number): sweep.network(number).ue_labels for number in sweep.numbers}
    return {number: names for number, names in labels.items() if names}


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


def _described(source: Source) -> dict[str, Any] | None:
    """A scenario's parameters. A user's propagation has only its name."""
    if not isinstance(source, Scenario):
        return None
    model: Any = source.propagation
    sizes = {key: getattr(source, key) for key in ("name", "ues", "rrhs", "side_m", "spread_deg")}
    is_ours = type(model) in (ThreeSlopes, OneSlope)
    return sizes | {"propagation": asdict(model) if is_ours else name_of(model)}


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """With a user's function as its name."""
    return {key: name_of(value) if callable(value) else value for key, value in values.items()}
