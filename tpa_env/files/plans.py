"""Plans on disk: versioned JSON, MATLAB's .mat, a CSV of links, and bare pilot numbers from elsewhere."""

import io
import json
from os import PathLike
from pathlib import Path

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice
from tpa_env.files import atomic, matlab, plan_tables
from tpa_env.files.arrays import Variable, numpy_variables
from tpa_env.files.cells import read_rows
from tpa_env.files.text import blaming, check_file, check_version, read_text
from tpa_env.network.network import Network
from tpa_env.plan.admission import assign_links
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

FORMAT, VERSION = "tpa-plan", 1
WRITTEN = (".json", ".mat", ".csv")


def save_plan(
    plan: Assignment, path: str | PathLike[str], net: Network | None = None, overwrite: bool = False
) -> None:
    """Write .json, .mat or .csv, with the labels of `net`. In .mat, pilots count from 1 and no link is 0."""
    target = Path(path)
    suffix = choice("plan file type", target.suffix.lower(), WRITTEN)
    labels = {key: getattr(net, key) for key in ("ue_labels", "rrh_labels") if getattr(net, key, None)}
    content: str | bytes
    if suffix == ".json":
        content = atomic.to_json(to_record(plan) | labels) + "\n"
    elif suffix == ".csv":
        content = plan_tables.write_links(plan, net, VERSION)
    else:
        from scipy.io import savemat

        buffer = io.BytesIO()
        variables = {"version": VERSION, "pilots": plan.pilots, "link_pilot": plan.link_pilot + 1.0}
        names = {key: np.array(value, dtype=object) for key, value in labels.items()}
        savemat(buffer, variables | names | {"coded": plan.coded, "first_pilot": 1})
        content = buffer.getvalue()
    atomic.write(target, content, overwrite)


def to_record(plan: Assignment) -> dict:
    fields = {"coded": plan.coded, "pilots": plan.pilots, "link_pilot": plan.link_pilot, "info": plan.info}
    return {"format": FORMAT, "version": VERSION, **fields}


def from_record(record: dict) -> Assignment:
    check_version(record, FORMAT, VERSION)
    for key in {"pilots", "link_pilot"} - record.keys():
        raise TpaError(f"it has no {key}")
    return Assignment(
        record["pilots"], record["link_pilot"], record.get("coded", False), info=record.get("info")
    )


def load_plan(
    path: str | PathLike[str], net: Network | None = None, rules: Rules | None = None
) -> Assignment:
    """Read what `save_plan` wrote, or one pilot number for each UE. A CSV and bare numbers need `net`.

    Bare numbers only name the pilots, so they may count from 0 or from 1; -1 is a silent UE. Their links
    are taken strongest first under `rules`.
    """
    source = Path(path)
    suffix = source.suffix.lower()
    with blaming(source, "a plan"):
        check_file(source, limits.FILE_BYTES)
        choice("plan file type", suffix, (*WRITTEN, ".tsv", ".txt", ".npy", ".npz"))
        if suffix == ".json":
            content = json.loads(read_text(source))
            found = np.array(content) if isinstance(content, list) else from_record(content)
        elif suffix in (".mat", ".npy", ".npz"):
            with (
                matlab.as_npz([source] * (suffix == ".mat"), None) as converted,
                numpy_variables(converted.get(source, source)) as variables,
            ):
                found = _from_arrays(variables, suffix == ".mat")
        else:
            found = plan_tables.read(read_rows(source), _needed(net), VERSION)
        if isinstance(found, Assignment):
            return found
        return assign_links(_needed(net), rules or Rules(), np.atleast_1d(found.squeeze()))


def _needed(net: Network | None) -> Network:
    if net is None:
        raise TpaError("this kind of plan only has a meaning with its network: pass net")
    return net


def _from_arrays(variables: dict[str, Variable], from_matlab: bool) -> Assignment | np.ndarray:
    def scalar(name: str, default: int) -> int:
        return variables[name].load().item() if name in variables else default

    if {"pilots", "link_pilot"} <= variables.keys():
        check_version({"format": FORMAT, "version": scalar("version", VERSION)}, FORMAT, VERSION)
        links = variables["link_pilot"].load().astype(float)
        links -= scalar("first_pilot", from_matlab and links.min() >= 0)
        return Assignment(variables["pilots"].load(), links, bool(scalar("coded", False)))
    vectors = [name for name, v in variables.items() if sum(length > 1 for length in v.shape) == 1]
    for candidates in (list(variables), vectors, [name for name in vectors if "pilot" in name.lower()]):
        if len(candidates) == 1:
            return variables[candidates[0]].load()
    raise TpaError(f"expected pilots and link_pilot, or one vector of pilots, not: {', '.join(variables)}")
