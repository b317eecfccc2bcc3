"""Plans on disk: versioned JSON, MATLAB's .mat, a CSV of links, and bare pilot numbers from elsewhere."""

import io
import json
import math
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import atomic, names
from tpa_env.files.formats import matlab
from tpa_env.files.formats.arrays import split_variable
from tpa_env.files.formats.cells import read_sheet
from tpa_env.files.plans import arrays as plan_arrays
from tpa_env.files.plans import tables as plan_tables
from tpa_env.files.plans.arrays import LABELS
from tpa_env.files.text import blaming, check_encoding, check_file, check_version, read_text, unless_utf8
from tpa_env.network.network import Network
from tpa_env.plan.admission import assign_links
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

FORMAT, VERSION = "tpa-plan", 1
WRITTEN = (".json", ".mat", ".csv")
_KEYS = ("format", "version", "coded", "pilots", "link_pilot", "info", *LABELS)


def save_plan(
    plan: Assignment, path: str | PathLike[str], net: Network | None = None, overwrite: bool = False
) -> None:
    """Write .json, .mat or .csv, with the labels of `net`. In .mat, pilots count from 1 and no link is 0."""
    target = Path(path)
    suffix = choice("plan file type", target.suffix.lower(), WRITTEN)
    labels = {key: getattr(net, key) for key in LABELS if getattr(net, key, None)}
    content: str | bytes
    if suffix == ".json":
        content = atomic.to_json(to_record(plan) | labels) + "\n"
    elif suffix == ".csv":
        content = plan_tables.write_links(plan, net, VERSION)
    else:
        from scipy.io import savemat

        buffer = io.BytesIO()
        variables = {"version": VERSION, "pilots": plan.pilots, "link_pilot": plan.link_pilot + 1.0}
        cells = {key: np.array(value, dtype=object) for key, value in labels.items()}
        savemat(buffer, variables | cells | {"coded": plan.coded, "first_pilot": 1})
        content = buffer.getvalue()
    atomic.write(target, content, overwrite)


def to_record(plan: Assignment) -> dict:
    fields = {"coded": plan.coded, "pilots": plan.pilots, "link_pilot": plan.link_pilot}
    return {"format": FORMAT, "version": VERSION, **fields, "info": _storable(plan.info)}


def _storable(remark: Any) -> Any:
    """A solver's remarks never stop its plan from being saved. JSON has no infinity or NaN: they are null."""
    if isinstance(remark, np.ndarray | np.generic):
        remark = remark.tolist()
    if isinstance(remark, Mapping):
        return {str(key): _storable(value) for key, value in remark.items()}
    if isinstance(remark, list | tuple):
        return [_storable(item) for item in remark]
    if isinstance(remark, float):
        return remark if math.isfinite(remark) else None
    return remark if isinstance(remark, str | int | None) else str(remark)


def from_record(record: dict) -> Assignment:
    check_version(record, FORMAT, VERSION)
    if missing := [key for key in ("pilots", "link_pilot") if key not in record]:
        raise TpaError(f"it has no {missing[0]}")
    return Assignment(
        record["pilots"], record["link_pilot"], record.get("coded", False), info=record.get("info")
    )


def load_plan(
    path: str | PathLike[str],
    net: Network | None = None,
    rules: Rules | None = None,
    *,
    encoding: str | None = None,
) -> Assignment:
    """Read what `save_plan` wrote, or one pilot number for each UE. A CSV and bare numbers need `net`.

    Where the plan and `net` both have labels, they are matched by label. Bare numbers only name the pilots,
    so they may count from 0 or from 1; -1 is a silent UE. Their links are taken strongest first under
    `rules`. `FILE:variable` picks them from a .mat or .npz. A warning names what else the file holds.
    """
    plan, notes = read_plan(path, net, rules or Rules(), encoding)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return plan


def read_plan(
    path: str | PathLike[str], net: Network | None, rules: Rules, encoding: str | None = None
) -> tuple[Assignment, list[str]]:
    """As `load_plan`, with its warnings as a list of lines."""
    source, variable = split_variable(path)
    check_encoding(encoding)
    with blaming(source, "a plan"):
        check_file(source, limits.FILE_BYTES)
        found, ignored = _content(source, variable, net, rules, encoding)
        notes = [f"ignored {', '.join(map(repr, ignored[:12]))}" + ", ..." * (len(ignored) > 12)] * bool(
            ignored
        )
        if isinstance(found, dict) and "numbers" in found:
            numbers = found["numbers"].ravel()
            found = numbers[_order(found, "ue_labels", len(numbers), net, notes)]
        if isinstance(found, dict):
            plan = from_record(found)
            sizes = zip(LABELS, plan.link_pilot.shape, strict=True)
            ues, rrhs = (_order(found, key, count, net, notes) for key, count in sizes)
            found = Assignment(
                plan.pilots[ues], plan.link_pilot[np.ix_(ues, rrhs)], plan.coded, info=plan.info
            )
        if isinstance(found, np.ndarray):
            found = assign_links(_needed(net), rules, np.atleast_1d(found.squeeze()))
    return found, [f"{source.name}: {note}" for note in notes]


def _content(
    source: Path, variable: str | None, net: Network | None, rules: Rules, encoding: str | None
) -> tuple[Assignment | dict[str, Any] | np.ndarray, list[str]]:
    """A plan, its record or its pilot numbers, and the names of what else the file holds."""
    suffix = choice("plan file type", source.suffix.lower(), (*WRITTEN, ".tsv", ".txt", ".npy", ".npz"))
    if suffix == ".json":
        content = json.loads(read_text(source))
        if isinstance(content, list):
            return np.array(content), []
        check_version(content, FORMAT, VERSION)
        return {key: content[key] for key in _KEYS if key in content}, [k for k in content if k not in _KEYS]
    if suffix in (".npy", ".npz") or (suffix == ".mat" and not matlab.is_ascii_table(source)):
        with matlab.variables_of(source, variable) as variables:
            found, ignored = plan_arrays.read(variables, variable, suffix == ".mat", rules.max_pilots)
        return {"format": FORMAT} | found if isinstance(found, dict) else found, ignored
    return plan_tables.read(read_sheet(source, unless_utf8(source, encoding)), _needed(net), VERSION)


def _order(record: dict[str, Any], key: str, count: int, net: Network | None, notes: list[str]) -> list[int]:
    """For each of the network's UEs or RRHs, its place in the saved plan."""
    saved, own, what = record.get(key), getattr(net, key, None), key.removesuffix("_labels").upper()
    if saved is None or net is None:
        return list(range(count))
    if not isinstance(saved, list) or len(saved) != count:
        raise TpaError(f"{key} must list the plan's {count} {what}s")
    saved = list(map(str, saved))
    if own is not None and (order := names.order_of(saved, own)) is not None:
        return order
    if own is None or names.counts_up(own) or names.counts_up(saved):  # one side has only its order to go by
        if not (names.counts_up(saved) and (own is None or names.counts_up(own))):
            notes.append(
                f"{what}s matched by their order, as only one of the plan and the network names them"
            )
        return list(range(count))
    if len(own) != count:
        raise TpaError(f"the plan has {count} {what}s, but the network has {len(own)}")
    known = set(map(names.same, own))
    unknown = next((name for name in saved if names.same(name) not in known), None)
    cause = f"its {what} labels repeat" if unknown is None else f"the network has no {what} {unknown!r}"
    raise TpaError(f"{cause}; delete {key} from the plan to match them by their order")


def _needed(net: Network | None) -> Network:
    if net is None:
        raise TpaError("this kind of plan only has a meaning with its network: pass net")
    return net
