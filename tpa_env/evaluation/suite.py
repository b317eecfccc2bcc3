"""Frozen suites: named tracks whose networks, rules and scoring never change."""

import csv
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation.credit import BEST_PUBLISHED
from tpa_env.evaluation.sweep import KEYS, REFERENCE, Sweep, among
from tpa_env.files.text import read_text, read_toml

_FOLDER = Path(__file__).parent / "suites"


class Goal(NamedTuple):
    """What results are ranked by, unless the user asks for something else."""

    objective: str = "fair_rate"
    reference: str = REFERENCE
    pilots_alone: bool = False
    """Whether they rank a second time, among the plans that have the links of `strongest`."""
    best_known: dict[int, float] | None = None
    """The highest score that has been found on each network."""


def track_tables(suite: str) -> dict[str, dict[str, Any]]:
    """Each track's settings: the keys of a sweep's TOML file, and those that only a suite has."""
    choice("suite", suite, sorted(path.stem for path in _FOLDER.glob("*.toml")))
    content = read_toml(_FOLDER / f"{suite}.toml")
    return {track: content["common"] | own for track, own in content["tracks"].items()}


def options_file(suite: str) -> Path:
    """Each track's `policies`, with the options that a script chose, and its `best-published`."""
    return _FOLDER / f"{suite}-options.json"


def best_known_file(suite: str) -> Path:
    """A row for each `track` and `network`, with the best `score`, and the `policy` that finds it again."""
    return _FOLDER / f"{suite}-best.csv"


def goal(name: str | None) -> Goal:
    """That of `suite/track`. Other results, such as those of a later release's suite, get the default."""
    suite, _, track = (name or "").partition("/")
    try:
        table = track_tables(suite).get(track, {})
    except TpaError:
        return Goal()
    lines = read_text(path).splitlines() if (path := best_known_file(suite)).exists() else []
    best = {
        int(row["network"]): float(row["score"]) for row in csv.DictReader(lines) if row["track"] == track
    }
    return Goal(**among(table, Goal._fields), best_known=best or None)


def tracks(name: str, policies: Sequence[str] | None = None, quick: bool = False) -> dict[str, Sweep]:
    """The sweeps of `suite` or of `suite/track`, with the suite's own policies or the given ones.

    Among those, `best-published` is the published method that leads the track in the manual's leaderboard.
    The `quick` form has only the first few networks of each track.
    """
    suite, _, only = name.partition("/")
    tables, sweeps = track_tables(suite), {}
    options = json.loads(read_text(options_file(suite))) if options_file(suite).exists() else {}
    for track in [choice("track", only, tables)] if only else tables:
        table, chosen = tables[track], options.get(track, {})
        if quick and "quick" not in table:
            raise TpaError(f"{suite} has no quick form; tpa-v3 has")
        specs = policies or table["policies"] + table.get("more_policies", []) + chosen.get("policies", [])
        specs = [chosen.get(spec, spec) if spec == BEST_PUBLISHED else spec for spec in specs]
        sweep = Sweep.from_table(among(table, KEYS) | {"policies": list(dict.fromkeys(specs))})
        if sweep.fingerprint() != table["fingerprint"]:
            raise TpaError(
                f"the networks of {suite}/{track} differ here from the frozen ones; please report this"
            )
        numbers = sweep.numbers[: table["quick"]] if quick else sweep.numbers
        sweeps[track] = replace(sweep, track=f"{suite}/{track}", numbers=numbers)
    return sweeps
