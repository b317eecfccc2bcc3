"""The rows and columns of a matrix that are not gains: labels, ids, positions and sums.

One that its name gives away is taken out, with a note. A name that contradicts the reading stops it. Values
that are only odd get a note, and it takes two signs among them to stop it.
"""

import re
from collections import Counter

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.gains.units import BEYOND_DB, MOST_DB

_SUMMARY = "total|sum|mean|average|avg|median"
_PLACE = "lat|lon|lng|latitude|longitude|(pos)?[xy](pos|m|km|coord)|pos[xy]|dist|distance"
_NEVER_A_RADIO = f"(ue|user|ap|rrh)?({_PLACE})m?|(ue|user|ap|rrh)[xy]|{_SUMMARY}"
_OWNERS = ("ue", "user", "ap", "rrh", "tx", "rx", "to", "pos")  # as in ue_height, or distance_to_ap
_NOT_GAINS = ("other", "power", "snr")
_TRUST = "pass --labels none to read every number as a gain"
_FIRST = 0
_LAST = -1


def only_gains(table: Table, options: ReadOptions) -> Table:
    """The matrix without the rows and columns that hold labels or other quantities."""
    stated = options.labels
    if table.values.ndim != 2 or not table.values.size or stated == "none":
        return table
    rows_stated = stated in ("rows", "both")
    columns_stated = stated in ("columns", "both")
    table = _numbers_as_labels(table, rows_stated, columns_stated)
    table = _without_named_extras(table, "column")
    table = _without_named_extras(table.flipped(), "row").flipped()
    if stated is None and not (options.unit or "").startswith("snr"):  # over the noise, 0, 1, 2 dB are gains
        table = _numbers_as_labels(table, *_counters(table))
    # `--labels columns` also says that the first column holds no labels, and `--labels rows` the first row.
    if not columns_stated:
        _check_labels(table, "column")
    notes = _check_ids(table, "column", (_LAST,) if stated == "columns" else (_FIRST, _LAST))
    if not rows_stated:
        _check_labels(table.flipped(), "row")
    notes += _check_ids(table.flipped(), "row", (_LAST,) if stated == "rows" else (_FIRST, _LAST))
    return table.noting(*notes)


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
        return labels is None and len(line) > 1 and line[0] in (0, 1) and _runs(line)

    values = table.values.astype(float)
    for left, top in ((1, 1), (1, 0), (0, 1)):  # where the gains would start
        if left and not counts(values[top:, 0], table.row_labels):
            continue
        if top and not counts(values[0, left:], table.column_labels):
            continue
        sizes = np.abs(values[top:, left:])
        near_0_db = (sizes > 0.01) & (sizes < 20)  # whether linear or in dB
        if (sizes > 0).any() and not near_0_db.any():
            return left == 1, top == 1
    return False, False


def _runs(lines: np.ndarray) -> bool:
    """Whether each number is one more than that above it."""
    return bool(np.isfinite(lines).all() and (np.diff(lines, axis=0) == 1).all())


def _without_named_extras(table: Table, kind: str) -> Table:
    """Beside AP1, AP2 and AP3, or beside a path loss, a column called x or mean is not an RRH."""
    labels = table.column_labels or []
    radios = [i for i, label in enumerate(labels) if _is_numbered_radio(label)]
    gains = radios or [i for i, label in enumerate(labels) if names.quantity(label) in names.GAINS]
    others = sorted(set(range(len(labels))) - set(gains))
    # Beside AP1, a column `mast` is one more RRH, but a column `ue` holds ids.
    axis = names.axis_of([labels[i] for i in radios])
    are_rrhs = axis.name == "rrh" if axis else kind == "column"
    id_name = f"{names.INDEX}|{names.ANY_UE if are_rrhs else names.ANY_RRH}"
    ids = [
        i for i in others if re.fullmatch(id_name, names.squashed(labels[i])) and are_ids(table.values[:, i])
    ]
    has_xy = {"x", "y"} <= set(map(names.squashed, labels))
    extras = [i for i in others if i in ids or _is_extra(labels[i], kind, has_xy)]
    if others and extras == others and (radios or (len(gains) == 1 and extras != ids)):
        if table.row_labels is None and ids:
            table = table._replace(row_labels=_labelled_by(table, ids[-1]).row_labels)
        if not radios:
            table = table.called(labels[gains[0]])
        return table.without(extras).noting(f"without the {kind}s {', '.join(labels[i] for i in extras)}")
    suspects = never_radios(labels)
    if len(radios) > 1:
        suspects += extras
    if suspects:
        raise TpaError(f"the {kind} {labels[suspects[0]]!r} does not look like gains; delete it, or {_TRUST}")
    if others and len(radios) > 1:
        return table.noting(f"with {', '.join(repr(labels[i]) for i in others[:12])} as gains too")
    return table


def _is_numbered_radio(label: str) -> bool:
    return label.isdecimal() or bool(re.search(r"\d", label) and names.axis_of([label]))


def are_ids(line: np.ndarray) -> bool:
    return bool((np.isfinite(line) & (line >= 0) & (line == np.floor(line))).all())


def _is_extra(label: str, kind: str, has_xy: bool) -> bool:
    """Whether a label names a quantity. `Los Altos` and a user called Max do not, nor does a lone x."""
    if len(label) == 1:
        return has_xy and label.lower() in "xyz"
    own = [word for word in names.words(label).split() if word not in _OWNERS]
    return (
        (names.quantity(label) in _NOT_GAINS and (names.is_measure(label) or len(own) == 1))
        or re.fullmatch(_NEVER_A_RADIO, names.squashed(label)) is not None
        or (kind == "column" and own in (["min"], ["max"], ["std"], ["best"], ["nearest"]))
    )


def never_radios(labels: list[str]) -> list[int]:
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


def _check_labels(table: Table, kind: str) -> None:
    labels = table.column_labels or []
    for label, count in Counter(map(names.normalised, labels)).items():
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
    # Only plain words count here: a sector may be called beta, and a building G.
    named = [label for label in labels if re.search(r"\b(path)?(gain|loss|pl)\b", names.words(label))]
    if kind == "column" and len(named) == 1 < len(labels) and not re.search(r"\d", named[0]):
        raise TpaError(
            f"only the column {named[0]!r} is named as gains: pass --layout long if each row is one link, "
            "or --labels columns if each column is an RRH"
        )


def _check_ids(table: Table, kind: str, outer: tuple[int, ...]) -> list[str]:
    """Notes on the `outer` columns that show one sign of being ids. Two signs stop the reading."""
    if min(table.values.shape) <= 1:
        return []
    values = table.values.astype(float)
    notes = []
    for column in outer:
        line = values[:, column]
        rest = np.delete(values, column, axis=1)
        known = rest[np.isfinite(rest)]
        if len(set(line)) < len(line) or not np.isfinite(line).all() or not known.size:
            continue
        alone_whole = are_ids(line) and np.mean(known == np.floor(known)) < 0.25
        alone_runs = are_ids(line) and _runs(line) and not _runs(rest)
        too_large = line.min() > MOST_DB >= np.median(known)
        shown = ", ".join(f"{value:g}" for value in line[:3])
        found = f"the {'first' if column == _FIRST else 'last'} {kind} holds {shown}, which look like ids"
        remedy = "delete it"
        if column == _FIRST and not table.row_labels:
            remedy = f"pass --labels {'rows' if kind == 'column' else 'columns'} if they are labels"
        if (alone_whole and alone_runs) or (too_large and (are_ids(line) or line.min() > BEYOND_DB)):
            raise TpaError(f"{found}: {remedy}, or {_TRUST}")
        if alone_runs or (alone_whole and len(line) >= 4):  # a few gains are whole by chance
            notes.append(f"{found} (read as gains; otherwise {remedy})")
    return notes
