"""The ranking in words and digits, for the terminal, HTML, Markdown and LaTeX alike."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.sweep import training_remark

NAMES = {"fair_rate": "Fair rate", "sum_rate": "Sum rate", "min_rate": "Min rate"}
NAMES |= {"weight": "Weight", "coverage": "Coverage", "reward": "Mean reward"}
BEST_MARK = "\u2605"
TRAINED_MARK = "trained on these"
_MARKS = {"hit_limit": "limit", "illegal": "illegal", "failed": "failed", "trained_on": TRAINED_MARK}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_LATEX = {
    # pdfLaTeX stops at a Greek letter, and this field names its variants with them.
    **{
        unicodedata.lookup(f"greek small letter {n}".replace("mbd", "md")): f"$\\{n}$" for n in _GREEK.split()
    },
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{BEST_MARK: r"$\star$", "\u00b1": r"$\pm$"},
}


class Sheet(NamedTuple):
    """One table of text. The first column holds names, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def setup(settings: dict[str, Any], rules: str = "") -> str:
    """The networks and the physics in words, for a table or a figure to carry."""
    count = settings["sweep"]["networks"]
    parts = f"{settings['name']}, {count} network{'s' * (count > 1)}", rules, settings["physics"]
    return "; ".join(filter(None, parts))


def sheets(results: Tables, table: pd.DataFrame, objective: str = "fair_rate") -> list[Sheet]:
    """One for each setting of the rules."""
    sweep, result = results.settings["sweep"], []
    for setting, ranked in table.groupby("setting"):
        rows, rules = ranked.to_dict("records"), setting_words(sweep["rules"], int(str(setting)))
        title = setup(results.settings, rules)
        other = "sum_rate" if objective == "fair_rate" else "fair_rate"
        header = [
            "Policy",
            NAMES[objective],
            "Ratio (95%)",
            "Wins",
            NAMES[other],
            "10th pct",
            "Unserved",
            "Pilots",
        ]
        notes = [
            f"Rates are in bit/s/Hz. Ratio and wins are against {rows[0]['reference']}, on the same networks."
        ]
        if any(row["compared"] < row["scored"] for row in rows):
            notes.append(
                f"{rows[0]['reference']} has no plan on some networks, which ratios and wins leave out."
            )
        notes += _yardstick(results, int(str(setting)), objective)
        notes += mixed_sources(sweep["scored_by"], list(ranked["policy"]))
        notes += [
            f"{policy} {training_remark(met, sweep['networks'])}."
            for policy, met in sweep["trained_on"].items()
            if policy in set(ranked["policy"])
        ]
        notes += ["* Coded pilots: RRHs decode over several pilots."] * bool(ranked["coded"].any())
        notes += [f"{row['policy']}: {note}" for row in rows for note in _remarks(row, sweep["networks"])]
        cells = [_cells(row, objective, other, sweep["networks"]) for row in rows]
        if "below_best" in ranked:
            header.append("Gap")
            notes.insert(1, "The gap is how far a policy stays below the best known plans.")
            for own, row in zip(cells, rows, strict=True):
                own.insert(-1, f"{row['below_best']:.1%}" if row["scored"] else "-")
        result.append(Sheet(title, [*header, "Time"], cells, notes))
    return result


def _yardstick(results: Tables, setting: int, objective: str) -> list[str]:
    if mark := results.yardstick(setting, objective):
        count = sum("uncontaminated" in record for record in results.scored(mark.policy, setting))
        fewer = shortfall(count, results.settings["sweep"]["networks"])
        return [
            f"With no pilot contamination, the links of {mark.policy} would give a "
            f"{NAMES[objective].lower()} of {mark.value:.3f}, which is {interval(*mark.ratio)} times its own"
            f"{fewer}."
        ]
    records = (r for policy in results.settings["sweep"]["policies"] for r in results.scored(policy, setting))
    causes = [record["no_yardstick"] for record in records if "no_yardstick" in record]
    return [f"The rate with no pilot contamination is missing: {cause}" for cause in causes[:1]]


def mixed_sources(scored_by: dict[str, str | None], policies: list[str]) -> list[str]:
    groups: dict[str | None, list[str]] = {}
    for policy in policies:
        groups.setdefault(scored_by.get(policy), []).append(policy)
    listed = "; ".join(map(", ".join, groups.values()))
    return [f"Different code may have scored these groups, so run them together: {listed}."] * (
        len(groups) > 1
    )


def _cells(row: dict[Any, Any], objective: str, other: str, networks: int) -> list[str]:
    marks = [mark for key, mark in _MARKS.items() if row[key]]
    name = row["policy"] + "*" * row["coded"] + (f" ({', '.join(marks)})" if marks else "")
    if not row["scored"]:
        return [name, *["-"] * 8]
    own = row["policy"] == row["reference"]
    scores = [f"{row[key]:.{1 if key == 'sum_rate' else 3}f}" for key in (objective, other)]
    ratio = (
        "1" if own else interval(row["ratio"], row["low"], row["high"]) + shortfall(row["compared"], networks)
    )
    wins = "-" if own or np.isnan(row["wins"]) else f"{row['wins']:.0%}"
    counts = [f"{row['p10_rate']:.2f}", f"{row['unserved']:.1f}", f"{row['pilots_used']:.1f}"]
    return [name, scores[0], ratio, wins, scores[1], *counts, duration(row["seconds"])]


def _remarks(row: dict[Any, Any], networks: int) -> list[str]:
    of, remarks = f"of {networks} networks", []
    if row["illegal"]:
        remarks.append(f"broke a rule on {row['illegal']} {of}, which are not scored")
    if row["failed"]:
        remarks.append(f"failed on {row['failed']} {of}")
    if remarks:
        remarks = [f"{' and '.join(remarks)}: {row['message']}"]
    if waiting := networks - row["scored"] - row["illegal"] - row["failed"]:
        remarks.append(f"has not run yet on {waiting} {of}")
    if row.get("records"):
        remarks.append(f"sets a record: it beats the best known plan on {row['records']} {of}")
    if row["hit_limit"]:
        gap = "" if np.isnan(row["gap"]) else f", with a gap of up to {row['gap']:.2%}"
        remarks.append(f"stopped at its limit on {row['hit_limit']} {of}{gap}")
    if not np.isnan(row["refused_share"]):
        remarks.append(f"the rules refused {row['refused_share']:.1%} of the links that it offered")
    return remarks


def interval(value: float, low: float, high: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "-"
    return f"{value:.{digits}f}" + ("" if np.isnan(low) else f" ({low:.{digits}f}, {high:.{digits}f})")


def shortfall(used: int, networks: int, unit: str = "networks") -> str:
    """Words for a figure that rests on only some of the networks."""
    return f" on {used:.0f} of {networks} {unit}" if 0 < used < networks else ""


def duration(seconds: float) -> str:
    value, unit = (1000 * seconds, "ms") if seconds < 0.9995 else (seconds, "s")
    return f"{value:.0f} {unit}" if value >= 9.95 else f"{value:.2g} {unit}"


def setting_words(settings: list[dict[str, Any]], index: int, only_varied: bool = False) -> str:
    """One setting of the rules, or just the rules in which it differs from the others."""
    words = []
    for key, value in settings[index].items():
        varies = any(other[key] != value for other in settings)
        idle = (key in ("density", "threshold_db") and value is None) or (
            key == "induced" and not (value or varies)
        )
        if not idle and (varies or not only_varied):
            words.append(f"{value} pilots" if key == "max_pilots" else f"{key} {str(value).lower()}")
    return ", ".join(words)


def to_markdown(sheet: Sheet) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(cell.split()))

    lines = [
        map(text, sheet.header),
        ["---", *["---:"] * (len(sheet.header) - 1)],
        *(map(text, r) for r in sheet.rows),
    ]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    title = f"**{text(sheet.title)}**\n\n" if sheet.title else ""
    return title + table + "".join(f"\n{text(note)}\n" for note in sheet.notes)


def latex_file(sheets: list[Sheet]) -> str:
    return "\n".join(["% Needs \\usepackage{booktabs}.", *map(to_latex, sheets)])


def to_latex(sheet: Sheet) -> str:
    """A table for the booktabs package."""

    def text(cell: str) -> str:
        return "".join(_LATEX.get(mark, mark) for mark in " ".join(cell.split()) if mark.isprintable())

    header, *rows = (" & ".join(map(text, cells)) + r" \\" for cells in [sheet.header, *sheet.rows])
    lines = [
        r"\begin{table*}\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{text(' '.join([f'{sheet.title}.', *sheet.notes]))}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}\end{table*}",
    ]
    return "\n".join(lines) + "\n"
