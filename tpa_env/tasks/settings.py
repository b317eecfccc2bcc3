"""Tasks from flat settings, which are the flags of a command and the keys of a TOML file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from tpa_env.errors import TpaError, choice, whole
from tpa_env.files.origin import Origin
from tpa_env.files.text import expand_home, read_toml
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, physics_from
from tpa_env.plan.rules import Rules
from tpa_env.tasks.task import ImpliedTask, Task

ORIGIN_KEYS = [field.name for field in fields(Origin)]
RULE_KEYS = [field.name for field in fields(Rules)]
TASK_KEYS = [*ORIGIN_KEYS, *RULE_KEYS, *PHYSICS_KEYS, "objective"]
_PATH_KEYS = ("gains", "positions", "correlation", "objective", "task")
_MOST_SETTINGS = 10_000


class Setting(NamedTuple):
    """One combination of the values that a sweep lists."""

    task: Task
    varied: dict[str, Any]
    """Its value of each parameter, and of each field of the physics, that has several."""


def among(table: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def combinations(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values or lists in `table`, with "none" for None."""
    axes = [value if isinstance(value, list | range) else [value] for value in table.values()]
    for key, axis in zip(table, axes, strict=True):
        if not axis:
            raise TpaError(f"{key} is an empty list")
    whole("the number of combinations", prod(map(len, axes)), 1, _MOST_SETTINGS)
    found = [dict(zip(table, map(_or_none, values), strict=True)) for values in product(*axes)]
    return list({repr(each): each for each in found}.values())


def _or_none(value: Any) -> Any:
    return None if isinstance(value, str) and value == "none" else value


def varied_among(table: Mapping[str, Any], chosen: dict[str, Any]) -> dict[str, Any]:
    """The part of one of the `combinations` that is not the same in all of them."""
    return {key: value for key, value in chosen.items() if len(combinations({key: table[key]})) > 1}


def rules_grid(base: Rules, table: Mapping[str, Any]) -> list[Rules]:
    """`base` with every combination of the rules in `table`."""
    given = among(table, RULE_KEYS)
    if "threshold_db" in given:
        if "density" in given:
            raise TpaError("give density or threshold_db, not both")
        given["density"] = None
    return list(dict.fromkeys(replace(base, **rules) for rules in combinations(given)))


def settings_of(table: Mapping[str, Any]) -> list[Setting]:
    """A task for each combination of the table's parameters, fields of the physics, and rules."""
    origin = Origin(**among(table, ORIGIN_KEYS))

    def tasks(parameters: dict[str, Any], physics: list[Physics]) -> Iterator[Task]:
        own_origin = replace(origin, parameters=parameters)
        source = own_origin.load()
        objective = table.get("objective")
        for own, rules in product(physics, rules_grid(source.rules, table)):
            yield ImpliedTask(source, rules=rules, physics=own, objective=objective, origin=own_origin)

    return swept(origin.parameters, among(table, PHYSICS_KEYS), None, tasks)


def swept(
    parameters: Mapping[str, Any],
    physics_fields: Mapping[str, Any],
    physics: Physics | None,
    tasks: Callable[[dict[str, Any], list[Physics]], Iterable[Task]],
) -> list[Setting]:
    """The settings of a sweep whose scenario's `parameters` and `physics_fields` may be lists.

    `tasks` gives those for one value of each parameter, under each physics.
    """
    field_values = combinations(physics_fields)
    all_physics = [physics_from(physics, **values) for values in field_values]
    found = []
    for chosen in combinations(parameters):
        for task in tasks(chosen, all_physics):
            values = field_values[all_physics.index(task.physics)]
            found.append(
                Setting(task, varied_among(parameters, chosen) | varied_among(physics_fields, values))
            )
            whole("the number of combinations", len(found), 1, _MOST_SETTINGS)
    return found


def one_task(table: Mapping[str, Any]) -> Task:
    """The task of a table that lists nothing."""
    first, *others = settings_of(table)
    if others:
        name = next(iter(first.varied), "a rule")
        raise TpaError(f"{name} takes one value here; only tpa benchmark sweeps over lists")
    return first.task


def read_settings(path: Path, keys: Iterable[str]) -> dict[str, Any]:
    """A TOML file's table, whose keys must be among `keys`."""
    table = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    for key in table:
        choice("setting", key, list(keys))
    return table | {key: beside(path, value) for key, value in among(table, _PATH_KEYS).items()}


def beside(path: Path, text: Any, name: str | None = None) -> Any:
    """Text that starts with a file's `name`, made to point beside `path` if that file is there."""
    if not isinstance(text, str) or path.parent == Path():
        return text
    text = expand_home(text)
    name = text if name is None else name
    file = name.rpartition(":")[0] or name
    return str(path.parent / text) if (path.parent / file).exists() else text
