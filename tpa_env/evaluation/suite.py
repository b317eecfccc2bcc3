"""A suite's tracks as sweeps, and what their results are ranked by."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation.credit import BEST_PUBLISHED
from tpa_env.evaluation.sweep import REFERENCE, Sweep, named_policies
from tpa_env.files.text import read_text
from tpa_env.tasks import best_known
from tpa_env.tasks import tracks as frozen
from tpa_env.tasks.settings import Setting, among
from tpa_env.tasks.task import DEFAULT_OBJECTIVE, Task
from tpa_env.tasks.tracks import Track, track_tables


class Goal(NamedTuple):
    """What results are ranked by, unless the user asks for something else."""

    objective: str = DEFAULT_OBJECTIVE
    reference: str = REFERENCE
    pilots_alone: bool = False
    """Whether they rank a second time, among the plans that have the links of `strongest`."""
    best_known: dict[int, float] | None = None
    """The highest score that has been found on each network."""


def options_file(suite: str) -> Path:
    """Each track's `policies`, with the options that a script chose, and its `best-published`."""
    return frozen.FOLDER / f"{suite}-options.json"


def goal(name: str | None) -> Goal:
    """That of `suite/track`. Other results, such as those of a later release's suite, get the default."""
    suite, _, track = (name or "").partition("/")
    if suite not in frozen.suites() or track not in (tables := track_tables(suite)):
        return Goal()
    best = best_known.scores(frozen.FOLDER / suite / track)
    return Goal(**among(tables[track], Goal._fields), best_known=best)


def tracks(
    name: str, policies: Sequence[Any] | None = None, quick: bool = False, keep_plans: bool = False
) -> dict[str, Sweep]:
    """The sweeps of `suite` or of `suite/track`, with the suite's own policies or the given ones."""
    suite, _, only = name.partition("/")
    tables = track_tables(suite)
    names = [choice("track", only, tables)] if only else list(tables)
    listed = None if policies is None else list(dict.fromkeys(policies))
    return {
        track: task_sweep(Track(f"{suite}/{track}"), listed, quick=quick, keep_plans=keep_plans)
        for track in names
    }


def task_sweep(
    task: Task,
    policies: Any = None,
    *,
    quick: bool = False,
    networks: int | None = None,
    seed: int = 0,
    split: str | None = None,
    keep_plans: bool = False,
) -> Sweep:
    """The sweep of a task. For a track, `policies` are by default those of its leaderboard.

    Among them, `best-published` is the published method that leads the track. The `quick` form has only
    the track's first few networks.
    """
    if quick and networks is not None:
        raise TpaError("give quick or a number of networks, not both")
    if not isinstance(task, Track):
        if quick:
            raise TpaError(
                "only a suite's track has a quick form; for fewer networks of your own, set networks"
            )
        return Sweep.of(policies, [Setting(task, {})], networks, seed, split, keep_plans)
    if quick and "quick" not in task.table:
        raise TpaError(f"{str(task.track).partition('/')[0]} has no quick form; tpa-v3 has")
    is_ranked = split in (None, "benchmark")
    if networks is None and (is_ranked or "training_gains" not in task.table):
        networks = task.table["quick" if quick else "networks"]
    sweep = Sweep.of(_entries(task, policies), [Setting(task, {})], networks, seed, split, keep_plans)
    if is_ranked:
        _check_networks(task, sweep)
    return sweep


def own_policies(task: Track) -> list[str]:
    """Those of the track's leaderboard."""
    listed = task.table["policies"] + task.table.get("more_policies", []) + _chosen(task).get("policies", [])
    return list(dict.fromkeys(listed))


def _entries(task: Track, policies: Any) -> dict[str, Any]:
    entries = named_policies(own_policies(task) if policies is None else policies)
    best = _chosen(task).get(BEST_PUBLISHED)
    if best is None:
        return entries
    specs = {name: best if spec == BEST_PUBLISHED else spec for name, spec in entries.items()}
    return {best if name == BEST_PUBLISHED else name: spec for name, spec in specs.items()}


def _chosen(task: Track) -> dict[str, Any]:
    suite, _, track = str(task.track).partition("/")
    path = options_file(suite)
    return json.loads(read_text(path)).get(track, {}) if path.exists() else {}


def _check_networks(task: Track, sweep: Sweep) -> None:
    count = task.table["networks"]
    if sweep.numbers[-1] >= count:
        raise TpaError(
            f"{task} has {count} networks, too few for {len(sweep.numbers)} from number {sweep.numbers[0]}"
        )
    if sweep.fingerprint(range(count)) != task.table["fingerprint"]:
        raise TpaError(f"the networks of {task} differ here from the frozen ones; please report this")
