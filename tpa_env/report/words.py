"""The words and digits that tables and figures share."""

from typing import Any

import numpy as np

from tpa_env.report.sheet import CODED_MARK, OFF_AIM_MARK

TRAINED_MARK = "trained on these"
APART_MARK = "not ranked"
_NAMES = {
    "fair_rate": "Fair rate",
    "sum_rate": "Sum rate",
    "min_rate": "Min rate",
    "weight": "Weight",
    "coverage": "Coverage",
    "reward": "Mean reward",
}
_MARKS = {
    "apart": APART_MARK,
    "overdraws": "overdraws",
    "hit_limit": "limit",
    "illegal": "illegal",
    "failed": "failed",
    "trained_on": TRAINED_MARK,
}


def heading(objective: str) -> str:
    """An objective's name at the start of a line. A user's own stays as it is spelt."""
    return _NAMES.get(objective, objective)


def in_sentence(objective: str) -> str:
    return _NAMES[objective].lower() if objective in _NAMES else objective


def symbols(row: dict[Any, Any]) -> str:
    """Those that follow a policy's name or its figure, wherever it is shown."""
    marks = {"coded": CODED_MARK, "off_aim": OFF_AIM_MARK}
    return "".join(mark for key, mark in marks.items() if row.get(key))


def marks(row: dict[Any, Any]) -> list[str]:
    """What a reader must know beside a policy's figures."""
    return [mark for key, mark in _MARKS.items() if row.get(key)]


def warnings(row: dict[Any, Any]) -> list[str]:
    """Those of its marks that say that a score may flatter it, for where there is little room."""
    return [_MARKS[key] for key in ("overdraws", "trained_on") if row[key]]


def with_marks(name: str, words: list[str]) -> str:
    return f"{name} ({', '.join(words)})" if words else name


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def setup(settings: dict[str, Any], setting: int | None = None) -> str:
    """The networks and the physics in words, for a table or a figure to carry: of all settings, or of one."""
    networks = counted(settings["sweep"]["networks"], "network")
    if setting is None:
        return f"{settings['name']}, {networks}; {settings['physics']}"
    own = settings["setups"][setting]
    parts = [f"{own['name']}, {networks}", setting_words(settings["sweep"]["rules"], setting), own["physics"]]
    varied = settings["sweep"].get("varied")
    if varied and "realizations" in varied[setting]:  # the one field that the physics' words leave out
        parts.append(counted(varied[setting]["realizations"], "draw"))
    return "; ".join(parts)


def setting_words(settings: list[dict[str, Any]], index: int, only_varied: bool = False) -> str:
    """One setting of the rules, or just the rules in which it differs from the others."""
    words = []
    for key, value in settings[index].items():
        varies = any(other[key] != value for other in settings)
        is_unset = key in ("density", "threshold_db") and value is None
        is_off = key == "induced" and not value and not varies
        if is_unset or is_off or (only_varied and not varies):
            continue
        words.append(f"{value} pilots" if key == "max_pilots" else f"{key} {str(value).lower()}")
    return ", ".join(words)


def interval(value: float, low: float, high: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "-"
    if np.isnan(low):
        return f"{value:.{digits}f}"
    return f"{value:.{digits}f} ({low:.{digits}f}, {high:.{digits}f})"


def figure_or_dash(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def shortfall(used: int, networks: int, unit: str = "networks") -> str:
    """Words for a figure that rests on only some of the networks."""
    return f" on {used:.0f} of {networks} {unit}" if 0 < used < networks else ""


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{_two_digits(1000 * seconds)} ms"
    return f"{_two_digits(seconds)} s"


def _two_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 9.95 else f"{value:.2g}"


def time_of(row: dict[Any, Any]) -> float:
    """A row's seconds on the processor. The oldest results have only those of the wall clock."""
    return row["seconds"] if np.isnan(row["cpu_seconds"]) else row["cpu_seconds"]
