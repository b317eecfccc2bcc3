"""Plans among the arrays of a .mat, .npz or .npy file: a whole one, or a pilot number for each UE."""

import re
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.exports.reader import Export, is_export
from tpa_env.files.formats.arrays import Variable, family, field_of, listed, members
from tpa_env.files.plans.serving import Pilots, PlanOptions, among_arrays, chosen, setups
from tpa_env.files.plans.tables import PILOT, is_another_quantity, needed
from tpa_env.network.network import Network

LABELS = ("ue_labels", "rrh_labels")


def read(
    variables: dict[str, Variable],
    asked: str | None,
    from_matlab: bool,
    net: Network | None,
    most_pilots: int,
    options: PlanOptions,
) -> tuple[dict[str, Any] | Pilots, list[str]]:
    """The fields of a whole plan, as in its JSON, or K pilot numbers; and the unused variables."""
    if asked is None and is_export(variables):
        return Export(variables, from_matlab).plan_record(net, options.setup), []
    if asked is None and {"pilots", "link_pilot"} <= variables.keys():
        return _whole(variables, from_matlab)
    name = asked or _pilots_name(variables)
    net = needed(net)
    vectors = setups(variables, name, (net.ues,), from_matlab)
    numbers = np.atleast_1d(chosen(vectors, name, options.setup).squeeze())
    # Numbers only name the pilots, but nobody starts at 100.
    is_too_high = numbers.max(initial=0) > max(most_pilots, numbers.size)
    if name and not (asked or _is_plan_name(name)) and is_too_high:
        raise TpaError(f"{name} reaches {numbers.max():g}; if it holds the pilots, pass --plan FILE:{name}")
    taken = family(members(variables, name)[0])
    serving = among_arrays(variables, taken, len(vectors), net, from_matlab, options)
    labels = _texts(variables, "ue_labels") if "ue_labels" in map(family, variables) else None
    unused = _others(variables, taken, "ue_labels", *(serving.names if serving else ()))
    return Pilots(numbers, serving, labels), [] if asked else unused


def _whole(variables: dict[str, Variable], from_matlab: bool) -> tuple[dict[str, Any], list[str]]:
    def scalar(name: str, default: int) -> int:
        return variables[name].load().item() if name in variables else default

    links = variables["link_pilot"].load().astype(float)
    usual_first = 1 if from_matlab and links.min() >= 0 else 0
    links -= scalar("first_pilot", usual_first)
    record = {"version": scalar("version", 1), "pilots": variables["pilots"].load(), "link_pilot": links}
    record["coded"] = bool(scalar("coded", 0))
    record |= {key: _texts(variables, key) for key in LABELS if key in map(family, variables)}
    return record, _others(variables, *record, "first_pilot", "format")


def _pilots_name(variables: dict[str, Variable]) -> str:
    """By name first, whatever the shape: the pilots of many set-ups are a matrix."""
    numeric = {family(name): v for name, v in variables.items() if v.is_numeric or len(variables) == 1}
    arrays = [name for name, v in numeric.items() if v.long_axes] or list(numeric)
    possible = [name for name in arrays if not is_another_quantity(name)]
    well_named = [name for name in possible if _is_plan_name(name)]
    loosely_named = [name for name in possible if "pilot" in name.lower()]
    named = well_named or loosely_named or possible
    candidates = [name for name in named if numeric[name].long_axes == 1] or named
    if len(candidates) != 1:
        raise TpaError(
            "expected pilots and link_pilot, or one vector of pilots; name it as in --plan FILE:variable, "
            f"from: {listed(variables, variables) or 'none'}"
        )
    return candidates[0]


def _is_plan_name(name: str) -> bool:
    return re.fullmatch(PILOT, names.squashed(field_of(name))) is not None


def _texts(variables: dict[str, Variable], name: str) -> list[str]:
    """Labels, from a cell of texts, from a matrix of characters, which is padded, or from numbers."""
    parts = [variables[part].load("Uiuf").ravel() for part in members(variables, name)]
    if name in variables:
        return [_text(item).rstrip() for item in parts[0]]
    return ["".join(map(_text, part)) for part in parts]


def _text(item: str | float) -> str:
    return item if isinstance(item, str) else f"{item:.15g}"


def _others(variables: dict[str, Variable], *used: str) -> list[str]:
    return [name for name in dict.fromkeys(map(family, variables)) if name not in map(family, used)]
