"""Checks on a matrix once it is read, from any kind of file: is every row and column really gains?

What the cues settle is taken out, with a note. What they leave open is refused, unless `--labels` was given.
"""

import re
from collections import Counter

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.gains.table import Hints, Table
from tpa_env.files.gains.units import MOST_DB

_SUMMARY = "total|sum|mean|average|avg|median"
_PLACE = "lat|lon|lng|latitude|longitude|(pos)?[xy](pos|m|km|coord)|pos[xy]|dist|distance"
_NEVER_A_RADIO = f"(ue|user|ap|rrh)?({_PLACE})m?|(ue|user|ap|rrh)[xy]|{_SUMMARY}"
_OWNERS = ("ue", "user", "ap", "rrh", "tx", "rx", "to", "pos")  # as in ue_height, or distance_to_ap
_NOT_GAINS = ("other", "power", "snr")
_TRUST = "pass --labels none to read every number as a gain"


def only_gains(table: Table, hints: Hints) -> Table:
    """The matrix without the rows and columns that hold labels or other quantities."""
    if table.values.ndim != 2 or not table.values.size:
        return table
    if hints.labels is not None:
        return _numbers_as_labels(
            table, hints.labels in ("rows", "both"), hints.labels in ("columns", "both")
        )
    table = _without_named_extras(table, "column")
    table = _without_named_extras(table.flipped(), "row").flipped()
    if not (hints.unit or "").startswith("snr"):  # over the noise, 0, 1, 2 dB are ordinary gains
        table = _numbers_as_labels(table, *_counters(table))
    for side, kind in ((table, "column"), (table.flipped(), "row")):
        _doubt_labels(side, kind)
        _doubt_ids(side, kind)
    return table


def _numbers_as_labels(table: Table, rows: bool, columns: bool) -> Table:
    """Take the first column as the rows' labels, and the first row as the columns', unless they have some."""
    if rows and table.row_labels is None:
        table = _labelled_by(table, 0).noting("row labels")
    if columns and table.column_labels is None:
        table = _labelled_by(table.flipped(), 0).flipped().noting("column labels")
    return table


def _labelled_by(table: Table, column: int) -> Table:
    return table.without([column])._replace(row_labels=[f"{value:.15g}" for value in table.values[:, column]])


def _counters(table: Table) -> tuple[bool, bool]:
    """Whether the first column, and the first row, count from 0 or 1 beside numbers of quite another size."""

    def counts(line: np.ndarray, labels: list[str] | None) -> bool:
        return labels is None and len(line) > 1 and line[0] in (0, 1) and bool((np.diff(line) == 1).all())

    with np.errstate(invalid="ignore"):  # the difference of two infinities
        values = table.values.astype(float)
        for rows, columns in ((1, 1), (1, 0), (0, 1)):
            rest = np.abs(values[columns:, rows:])
            if (
                (not rows or counts(values[columns:, 0], table.row_labels))
                and (not columns or counts(values[0, rows:], table.column_labels))
                and rest.any()
                and not ((rest > 0.01) & (rest < 20)).any()  # near 0 dB, whether linear or in dB
            ):
                return bool(rows), bool(columns)
    return False, False


def _without_named_extras(table: Table, kind: str) -> Table:
    """Beside AP1, AP2 and AP3, a column called x or mean is not an RRH."""
    labels = table.column_labels or []
    radios = [i for i, label in enumerate(labels) if _is_numbered_radio(label)]
    others = sorted(set(range(len(labels))) - set(radios))
    # Beside AP1, a column `mast` is one more RRH, but a column `ue` holds ids.
    axis = names.axis_of([labels[i] for i in radios]) or ("rrh" if kind == "column" else "ue", False)
    id_name = f"{names.INDEX}|{names.ANY_UE if axis[0] == 'rrh' else names.ANY_RRH}"
    ids = [
        i for i in others if re.fullmatch(id_name, names.squashed(labels[i])) and _are_ids(table.values[:, i])
    ]
    has_xy = {"x", "y"} <= set(map(names.squashed, labels))
    extras = [i for i in others if i in ids or _is_extra(labels[i], kind, has_xy)]
    if radios and others and extras == others:
        if table.row_labels is None and ids:
            table = table._replace(row_labels=_labelled_by(table, ids[-1]).row_labels)
        return table.without(extras).noting(f"without the {kind}s {', '.join(labels[i] for i in extras)}")

    suspects = _never_radios(labels)
    if len(radios) > 1:
        theirs = table.values[:, radios][np.isfinite(table.values[:, radios])]
        suspects += extras + [i for i in others if _is_apart(table.values[:, i], theirs)]
    if suspects:
        raise TpaError(f"the {kind} {labels[suspects[0]]!r} does not look like gains; delete it, or {_TRUST}")
    return table


def _is_numbered_radio(label: str) -> bool:
    return label.isdecimal() or bool(re.search(r"\d", label) and names.axis_of([label]))


def _are_ids(line: np.ndarray) -> bool:
    return bool((np.isfinite(line) & (line >= 0) & (line == np.floor(line))).all())


def _is_extra(label: str, kind: str, has_xy: bool) -> bool:
    """Whether a label names a quantity. `Los Altos` and a user called Max do not, nor does a lone x."""
    if len(label) == 1:
        return has_xy and label.lower() in "xyz"
    own = [word for word in names.words(label).split() if word not in _OWNERS]
    return (
        (names.is_measure(label) and names.quantity(label) in _NOT_GAINS)
        or re.fullmatch(_NEVER_A_RADIO, names.squashed(label)) is not None
        or (len(own) == 1 and names.quantity(label) in _NOT_GAINS)
        or (kind == "column" and own in (["min"], ["max"], ["std"], ["best"], ["nearest"]))
    )


def _never_radios(labels: list[str]) -> list[int]:
    """The labels that name something else, whatever stands beside them."""
    squashed = [names.squashed(label) for label in labels]
    found = [i for i, name in enumerate(squashed) if re.fullmatch(_NEVER_A_RADIO, name)]
    measures = [
        i for i, label in enumerate(labels) if names.is_measure(label) and names.quantity(label) in _NOT_GAINS
    ]
    if len(measures) < len(labels):  # if all are, `units` judges them
        found += measures
    if {"x", "y"} <= set(squashed) and max(map(len, squashed)) > 1:  # not if all go by a letter
        found.append(squashed.index("x"))
    return found


def _is_apart(line: np.ndarray, others: np.ndarray) -> bool:
    """Whether all of `line` is further from the `others` than they spread. Meant for dB."""
    if len(line) < 2 or not others.size or not np.isfinite(line).all() or np.abs(others).max() <= 1:
        return False
    margin = max(float(np.ptp(others)), 40)  # a few links may lie close together by chance
    return bool(line.max() < others.min() - margin or line.min() > others.max() + margin)


def _doubt_labels(table: Table, kind: str) -> None:
    labels = table.column_labels or []
    for label, count in Counter(map(names.same, labels)).items():
        if count > 1 and label:
            raise TpaError(
                f"the {kind} label {label!r} is there {count} times: pass --layout long if each row is one "
                f"link, or --labels {kind}s if the labels are right"
            )
    if labels and all(re.search(r"[;|\t]\s*[-+]?\d+$|(^|[,;])-?\d+\.\d+[,;]", label) for label in labels):
        raise TpaError(
            f"the label {labels[0]!r} has a separator left in it: name the right one in a first line such as "
            f"sep=; or pass --labels {kind}s if the labels are right"
        )
    named = [label for label in labels if names.quantity(label) in ("gain", "loss", "over noise")]
    if kind == "column" and len(named) == 1 < len(labels) and _has_key_column(table, named[0]):
        raise TpaError(
            f"only the column {named[0]!r} is named as gains: pass --layout long if each row is one link, "
            "or --labels columns if each column is an RRH"
        )


def _has_key_column(table: Table, gains: str) -> bool:
    """Whether another column than `gains` could hold ids. Sectors go by alpha, beta and gamma too."""
    labels = table.column_labels or []
    if len(labels) > 3 or re.search(r"\d|^.$", gains) or (gains == "beta" and table.values.min() > 1):
        return False
    lines = (table.values[:, i] for i, label in enumerate(labels) if label != gains)
    return any(_are_ids(line) and line.any() for line in lines)


def _doubt_ids(table: Table, kind: str) -> None:
    """An outer column of distinct whole numbers, which are unlike the rest or run without a gap."""
    values = table.values.astype(float)
    length, width = values.shape
    if length < 2 or width < 2:
        return
    whole = values == np.floor(values)
    for column in sorted({0, width - 1}):
        line = values[:, column]
        if not _are_ids(line) or len(set(line)) < length:
            continue
        rest, rest_whole = np.delete(values, column, axis=1), np.delete(whole, column, axis=1)
        fractional = np.mean(rest_whole[np.isfinite(rest)]) < 0.25 if np.isfinite(rest).any() else False
        with np.errstate(invalid="ignore"):
            runs = (np.diff(line) == 1).all() and not (np.diff(rest, axis=0) == 1).all()
        # Path losses are whole, or consecutive, by chance too: one sign alone needs a longer line.
        if line.min() > MOST_DB or (runs and fractional) or ((runs or fractional) and length >= 4):
            shown = ", ".join(f"{value:g}" for value in line[:3])
            labels = "rows" if kind == "column" else "columns"
            remedy = (
                "delete it" if column or table.row_labels else f"pass --labels {labels} if they are labels"
            )
            raise TpaError(
                f"the {'last' if column else 'first'} {kind} holds {shown}, which look like ids: {remedy}, "
                f"or {_TRUST}"
            )
