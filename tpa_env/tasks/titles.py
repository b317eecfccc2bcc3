"""A source of networks in words. A changed scenario must not pass for the one that it came from."""

from dataclasses import asdict, is_dataclass
from typing import Any

from tpa_env.errors import name_of
from tpa_env.files.origin import Origin
from tpa_env.scenarios import SCENARIOS, Scenario, Source

_SIZES = ("ues", "rrhs", "side_m", "antennas", "spread_deg")


def title_of(name: str, changes: dict[str, Any]) -> str:
    """As in `paper`, or `paper (ues 20, propagation factory)`."""
    return f"{name} ({in_words(changes)})" if changes else name


def changes_in(source: Source, origin: Origin | None) -> dict[str, Any]:
    """How a source differs from the scenario, or the files, whose name it has."""
    if isinstance(source, Scenario) and source.name in SCENARIOS:
        return _changes(source, SCENARIOS[source.name])
    return {} if origin is None else origin.parameters


def in_words(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} {_word(value)}" for name, value in values.items())


def parameters_of(source: Source) -> dict[str, Any]:
    """All that `tpa_env.scenario` can change in a scenario, but for its rules. Other sources have none."""
    if not isinstance(source, Scenario):
        return {}
    propagation: Any = source.propagation
    parameters = {name: getattr(source, name) for name in _SIZES} | asdict(source.radio)
    parameters["propagation"] = propagation
    if is_dataclass(propagation):
        parameters |= vars(propagation)
    return parameters


def _changes(scenario: Scenario, base: Scenario) -> dict[str, Any]:
    usual = parameters_of(base)
    own = parameters_of(scenario)
    changes = {name: own[name] for name in usual if name in own and own[name] != usual[name]}
    if type(scenario.propagation) is type(base.propagation):
        changes.pop("propagation", None)  # its fields say what differs
    return changes


def _word(value: Any) -> str:
    if callable(value):
        return name_of(value)
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if isinstance(value, bool | None) else str(value)
