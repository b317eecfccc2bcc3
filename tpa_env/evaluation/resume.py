"""What a sweep may reuse of a results folder.

Results are reused if the conditions, tpa-env's source and the policy's digest are all the same. No digest can
cover all that a user's code depends on, so its results are reused only if the user vouches for it.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tpa_env.errors import TpaError
from tpa_env.evaluation import store
from tpa_env.evaluation.store import Record
from tpa_env.evaluation.sweep import Sweep
from tpa_env.files import atomic
from tpa_env.files.text import blaming

Settings = dict[str, Any]

_BY_POLICY = ("policy_files", "policy_specs", "scored_by", "trained_on", "aims", "told")
_NO_CONDITIONS = ("policies", *_BY_POLICY, "tpa_env", "power_digest")  # `scored_by` covers the last two
_LONGEST_CHANGE = 130  # characters, in a message


def prepare(
    folder: Path, sweep: Sweep, overwrite: bool, reuse: bool, say: Callable[[str], None]
) -> list[Record]:
    """Bring a locked folder up to date with a sweep, and return the records that stay in it."""
    if overwrite:
        _make_room(folder, sweep, say)
    if not (folder / store.SETTINGS).exists():
        for path in (folder / store.RECORDS, *store.derived_files(folder)):
            atomic.refuse_existing(path, overwrite=False)
        store.write(folder, sweep.description)
        return []
    saved, records = store.read(folder)
    with blaming(folder, "results"):
        _check_conditions(folder, saved, sweep.description)
        present = {record["policy"] for record in records}
        planless = {record["policy"] for record in records if "rates" in record and "plan" not in record}
        reasons = {
            name: "you asked to overwrite"
            if overwrite
            else _why_afresh(name, sweep, saved, reuse, name in planless)
            for name in sweep.policies
            if name in present
        }
        afresh = {name: reason for name, reason in reasons.items() if reason}
        if sweep.own_scoring and not reuse:  # nothing says that it scored the others alike
            merged = _merged(saved | {"sweep": saved["sweep"] | {"scored_by": {}}}, sweep.description)
        else:
            merged = _merged(saved, sweep.description)
    if afresh:
        aside = store.new_aside(folder)
        store.write(aside, saved, [record for record in records if record["policy"] in afresh])
        for reason in dict.fromkeys(afresh.values()):
            names = [name for name in afresh if afresh[name] == reason]
            say(f"Running {', '.join(names)} afresh: {reason}. The earlier results are now in {aside}")
    kept = [record for record in records if record["policy"] not in afresh]
    store.write(folder, merged, kept if afresh else None)
    return kept


def _make_room(folder: Path, sweep: Sweep, say: Callable[[str], None]) -> None:
    """For `overwrite`: delete the report, and move aside results that this sweep cannot join."""
    for path in store.derived_files(folder):
        path.unlink(missing_ok=True)
    try:
        with blaming(folder, "results"):
            _check_conditions(folder, store.read(folder)[0], sweep.description)
    except TpaError:
        if found := [name for name in (store.RECORDS, store.SETTINGS) if (folder / name).exists()]:
            aside = store.new_aside(folder)
            aside.mkdir()
            for name in found:
                (folder / name).rename(aside / name)
            say(f"The folder's earlier results are now in {aside}")


def _why_afresh(name: str, sweep: Sweep, saved: Settings, reuse: bool, lacks_plans: bool) -> str | None:
    """Why a policy's records cannot be reused, if they cannot."""
    before = saved["sweep"]
    now = sweep.description["sweep"]
    if sweep.source_digest is None:
        return "tpa-env's source was edited after Python started"
    if before["scored_by"].get(name) != now["scored_by"][name]:
        suspects = ["tpa-env's source"]
        if callable(sweep.physics.power_rule):
            suspects.append("your power rule")
        if callable(sweep.task.objective):
            suspects.append("your objective")
        return f"{' or '.join(suspects)} has changed"
    if before["policy_files"].get(name) != now["policy_files"][name]:
        return "the source, the options or the weights have changed"
    if before["told"].get(name) != now["told"].get(name):
        return "the earlier plans were made for another objective"
    if sweep.runs_users_code(name) and not reuse:
        return "results of your own code are reused only with --reuse, or reuse=True"
    if sweep.keep_plans and lacks_plans:
        return "the earlier plans were not kept"
    return None


def _check_conditions(folder: Path, saved: Settings, settings: Settings) -> None:
    ignored = list(_NO_CONDITIONS)
    if "network_digest" not in saved["sweep"]:  # older versions have none, and nothing is reused from them
        ignored.append("network_digest")
    before, now = (
        {key: value for key, value in each["sweep"].items() if key not in ignored}
        for each in (saved, settings)
    )
    if change := _first_change("", before, now):
        raise TpaError(
            f"{folder} holds a sweep with other settings ({change}); "
            "choose another --out, or pass --overwrite"
        )


def _first_change(name: str, before: Any, now: Any) -> str | None:
    """The innermost setting that differs, in words."""
    if before == now:
        return None
    inner = []
    if isinstance(before, dict) and isinstance(now, dict):
        inner = [(key, before.get(key), now.get(key)) for key in now | before]
    elif isinstance(before, list) and isinstance(now, list) and _are_tables(before + now):
        if len(before) != len(now):
            return f"{name}: {len(before)} combinations then, {len(now)} now"
        inner = [(name, *pair) for pair in zip(before, now, strict=True)]
    if inner:
        return next(filter(None, (_first_change(*each) for each in inner)), None)
    change = f"{before} then, {now} now"
    return f"{name}: {change if len(change) < _LONGEST_CHANGE else 'changed'}"


def _are_tables(values: list[Any]) -> bool:
    return all(isinstance(value, dict) for value in values)


def _merged(saved: Settings, settings: Settings) -> Settings:
    """`settings`, with the folder's other policies too."""
    before = saved["sweep"]
    now = settings["sweep"]
    policies = {
        key: {name: value for name, value in before[key].items() if name not in now["policies"]} | now[key]
        for key in _BY_POLICY
    }
    names = list(dict.fromkeys(before["policies"] + now["policies"]))
    return settings | {"sweep": now | policies | {"policies": names}}
