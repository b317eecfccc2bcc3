"""Plans among the arrays of a .mat, .npz or .npy file: a whole one, or one vector of pilot numbers."""

import re
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.formats.arrays import Variable, family, listed, members
from tpa_env.files.plans.tables import PILOT, is_another_quantity

LABELS = ("ue_labels", "rrh_labels")


def read(
    variables: dict[str, Variable], asked: str | None, from_matlab: bool, most_pilots: int
) -> tuple[dict[str, Any] | np.ndarray, list[str]]:
    """The fields of a whole plan, as in its JSON, or K pilot numbers; and the unused variables."""
    if asked is None and {"pilots", "link_pilot"} <= variables.keys():
        return _whole(variables, from_matlab)
    name = members(variables, asked)[0] if asked else _vector_name(variables)
    numbers = variables[name].load()
    # Numbers only name the pilots, but nobody starts at 100.
    if (
        name
        and not (asked or _is_plan_name(name))
        and numbers.size
        and numbers.max() > max(most_pilots, numbers.size)
    ):
        raise TpaError(
            f"{name} reaches {numbers.max():g}; if it does hold the pilots, pass --plan FILE:{name}"
        )
    if any(family(other) == "ue_labels" for other in variables):
        return {"numbers": numbers, "ue_labels": _texts(variables, "ue_labels")}, _others(
            variables, name, "ue_labels"
        )
    return numbers, [] if asked else _others(variables, name)


def _whole(variables: dict[str, Variable], from_matlab: bool) -> tuple[dict[str, Any], list[str]]:
    def scalar(name: str, default: int) -> int:
        return variables[name].load().item() if name in variables else default

    links = variables["link_pilot"].load().astype(float)
    links -= scalar("first_pilot", from_matlab and links.min() >= 0)
    record = {"version": scalar("version", 1), "pilots": variables["pilots"].load(), "link_pilot": links}
    record["coded"] = bool(scalar("coded", False))
    record |= {key: _texts(variables, key) for key in LABELS if key in map(family, variables)}
    return record, _others(variables, *record, "first_pilot", "format")


def _vector_name(variables: dict[str, Variable]) -> str:
    numeric = [name for name, v in variables.items() if v.is_numeric or len(variables) == 1]
    vectors = [name for name in numeric if variables[name].long_axes == 1] or numeric
    possible = [name for name in vectors if not is_another_quantity(name)]
    named = [name for name in possible if _is_plan_name(name)]
    candidates = named or [name for name in possible if "pilot" in name.lower()] or possible
    if len(candidates) != 1:
        raise TpaError(
            "expected pilots and link_pilot, or one vector of pilots; name it as in --plan FILE:variable, "
            f"from: {listed(variables, variables) or 'none'}"
        )
    return candidates[0]


def _is_plan_name(name: str) -> bool:
    return re.fullmatch(PILOT, names.squashed(name.rpartition(".")[2])) is not None


def _texts(variables: dict[str, Variable], name: str) -> list[str]:
    """Labels, from a cell of texts, from a matrix of characters, which is padded, or from numbers."""
    parts = [variables[part].load("Uiuf").ravel() for part in members(variables, name)]
    if name in variables:
        return [item.rstrip() if isinstance(item, str) else f"{item:.15g}" for item in parts[0]]
    return ["".join(item if isinstance(item, str) else f"{item:.15g}" for item in part) for part in parts]


def _others(variables: dict[str, Variable], *used: str) -> list[str]:
    return [name for name in dict.fromkeys(map(family, variables)) if name not in map(family, used)]
