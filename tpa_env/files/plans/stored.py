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
from tpa_env.files import atomic
from tpa_env.files.formats import excel, matlab
from tpa_env.files.formats.arrays import split_variable
from tpa_env.files.formats.cells import read_sheet
from tpa_env.files.plans import arrays as plan_arrays
from tpa_env.files.plans import ids, link_table
from tpa_env.files.plans import serving as served
from tpa_env.files.plans import tables as plan_tables
from tpa_env.files.plans.arrays import LABELS
from tpa_env.files.plans.serving import Pilots, PlanOptions
from tpa_env.files.text import (
    blaming,
    check_file,
    check_version,
    first_few,
    read_text,
    unless_utf8,
    user_path,
)
from tpa_env.network.network import Network
from tpa_env.plan.admission import assign_links
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules
from tpa_env.plan.serving import check_with_remedy

FORMAT = "tpa-plan"
VERSION = 1
WRITTEN = (".json", ".mat", ".csv")
_KEYS = ("format", "version", "coded", "pilots", "link_pilot", "info", *LABELS)


def save_plan(
    plan: Assignment, path: str | PathLike[str], net: Network | None = None, overwrite: bool = False
) -> None:
    """Write .json, .mat or .csv, with the labels of `net`. In .mat, pilots count from 1 and no link is 0."""
    target = user_path(path)
    suffix = choice("plan file type", target.suffix.lower(), WRITTEN)
    labels = {key: getattr(net, key) for key in LABELS if getattr(net, key, None)}
    content: str | bytes
    if suffix == ".json":
        content = atomic.to_json(to_record(plan) | labels) + "\n"
    elif suffix == ".csv":
        content = link_table.write_links(plan, net, VERSION)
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
    serving: str | PathLike[str] | None = None,
    serving_layout: str | None = None,
    setup: int | None = None,
) -> Assignment:
    """Read what `save_plan` wrote, or one pilot number for each UE. A CSV and bare numbers need `net`.

    Where the plan and `net` both have labels, they are matched by label. Bare numbers only name the pilots,
    so they may count from 0 or from 1; -1 is a silent UE. `FILE:variable` picks them from a .mat or .npz, or
    a workbook's sheet. With a serving matrix the plan has exactly its links, and if those break `rules`, that
    is an error. Without one, links are taken strongest first. A warning names what else the file holds.

    Args:
        serving: The serving matrix: a variable or a column of the plan's file, another `FILE[:variable]`, or
            `none`. By default, one that is called `D`, `serving` or the like.
        serving_layout: `ue-rrh` or `rrh-ue`, for a serving matrix that is square.
        setup: Which of the file's set-ups to take, from 0.
    """
    plan, notes = read_plan(path, net, rules, PlanOptions(encoding, serving, serving_layout, setup))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return plan


def read_plan(
    path: str | PathLike[str], net: Network | None, rules: Rules | None, options: PlanOptions
) -> tuple[Assignment, list[str]]:
    """As `load_plan`, with its warnings as a list of lines."""
    source, variable = split_variable(path)
    with blaming(source, "a plan"):
        check_file(source, limits.FILE_BYTES)
        found, ignored = _content(source, variable, net, rules or Rules(), options)
        notes = []
        if ignored:
            notes.append(f"ignored {first_few([repr(name) for name in ignored])}")
        if isinstance(found, Pilots):
            found = _with_links(found, plan_tables.needed(net), rules, options, notes)
        elif options.serving is not None:
            raise TpaError("--serving is for one pilot number for each UE, but this plan lists its own links")
        elif isinstance(found, dict):
            found = _matched(found, net, notes)
    return found, [f"{source.name}: {note}" for note in notes]


def _content(
    source: Path, variable: str | None, net: Network | None, rules: Rules, options: PlanOptions
) -> tuple[Assignment | dict[str, Any] | Pilots, list[str]]:
    """A plan, its record or its pilot numbers, and the names of what else the file holds."""
    known = (*WRITTEN, ".tsv", ".txt", ".npy", ".npz", *excel.SUFFIXES)
    suffix = choice("plan file type", source.suffix.lower(), known)
    if matlab.holds_arrays(source):
        with matlab.variables_of(source, None if options.looks_for_serving else variable) as variables:
            found, ignored = plan_arrays.read(
                variables, variable, suffix == ".mat", net, rules.max_pilots, options
            )
        if isinstance(found, dict):
            found["format"] = FORMAT
        return found, ignored
    if options.setup:
        raise TpaError(f"it holds one set-up, so there is no number {options.setup}")
    if suffix == ".json":
        content = json.loads(read_text(source))
        if isinstance(content, list):
            return Pilots(np.atleast_1d(np.squeeze(content))), []
        check_version(content, FORMAT, VERSION)
        record = {key: content[key] for key in _KEYS if key in content}
        return record, [key for key in content if key not in _KEYS]
    sheet = read_sheet(source, unless_utf8(source, options.encoding), variable)
    return plan_tables.read(sheet, plan_tables.needed(net), VERSION, options)


def _matched(record: dict[str, Any], net: Network | None, notes: list[str]) -> Assignment:
    """The record's plan, with its UEs and RRHs in the network's order."""
    plan = from_record(record)
    if net is None:
        return plan
    ue_count, rrh_count = plan.link_pilot.shape
    ues = ids.order(record.get("ue_labels"), net.ue_labels, ue_count, "UE", notes)
    rrhs = ids.order(record.get("rrh_labels"), net.rrh_labels, rrh_count, "RRH", notes)
    return plan.replace(pilots=plan.pilots[ues], link_pilot=plan.link_pilot[np.ix_(ues, rrhs)])


def _with_links(
    found: Pilots, net: Network, rules: Rules | None, options: PlanOptions, notes: list[str]
) -> Assignment:
    numbers = found.numbers[ids.order(found.ue_labels, net.ue_labels, len(found.numbers), "UE", notes)]
    table = served.from_file(*options.serving_file, options, net) if options.serving_file else found.serving
    if table is None:
        if options.serving not in (None, "none"):
            raise TpaError(f"it has no variable or column {options.serving!r} for --serving")
        return assign_links(net, rules or Rules(), numbers)
    plan = served.plan_of(numbers, table, found.ue_labels, options.serving_layout, net, notes)
    if rules is not None:
        check_with_remedy(net, rules, plan)
    return plan
