"""The rows and columns of a matrix that are not gains: labels, ids, positions and sums.

Beside a numbered family of columns, or those of `--columns`, the rest is left out with a note. Elsewhere, a
name that contradicts the reading stops it. Values that are only odd get a note, and it takes two signs among
them to stop it.
"""

import re
import shlex
from collections import Counter

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.gains.columns import NO_NAMES, chosen
from tpa_env.files.gains.extras import are_ids, is_empty_labels, is_extra, never_radios, shared_quantity
from tpa_env.files.gains.families import (
    check_one_quantity,
    could_join,
    is_numbered_radio,
    is_sized_like_gains,
    numbered_columns,
)
from tpa_env.files.gains.table import ReadOptions, Table
from tpa_env.files.gains.units import BEYOND_DB, MOST_DB
from tpa_env.files.text import first_few

_TRUST = "pass --labels none to read every number as a gain"
_FIRST = 0
_LAST = -1


def only_gains(table: Table, options: ReadOptions) -> Table:
    """The matrix without the rows and columns that hold labels or other quantities."""
    stated = options.labels
    if table.values.ndim != 2 or not table.values.size:
        return table
    rows_stated = stated in ("rows", "both")
    columns_stated = stated in ("columns", "both")
    table = _numbers_as_labels(table, rows_stated, columns_stated)
    if options.columns is not None:
        table = _only_chosen(table, options.columns)
    if stated == "none":
        return table
    if options.columns is None:
        table = _only_gain_columns(table, options)
    table = _without_named_rows(table)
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


def _only_chosen(table: Table, wanted: str | list[str]) -> Table:
    labels = table.column_labels
    if labels is None:
        raise TpaError(f"{NO_NAMES.format('this table')}; if its first row names them, pass --labels columns")
    gains = chosen(labels, wanted)
    return _keeping(table, gains, "column").called(*shared_quantity([labels[i] for i in gains]))


def _only_gain_columns(table: Table, options: ReadOptions) -> Table:
    """A numbered family is the gains. Other columns are RRHs too only if nothing beside it says otherwise."""
    labels = table.column_labels or []
    values = options.paths_only(table.values)
    unlabelled = [i for i, label in enumerate(labels) if is_empty_labels(label, table.values[:, i])]
    if 0 < len(unlabelled) < len(labels):
        kept = [i for i in range(len(labels)) if i not in unlabelled]
        return _only_gain_columns(_keeping(table, kept, "column"), options)
    table = table.noting(*check_one_quantity(labels, values))
    family = numbered_columns(labels)
    gains = family or [i for i, label in enumerate(labels) if names.quantity(label) in names.GAINS]
    others = sorted(set(range(len(labels))) - set(gains))
    ids = _id_columns(table, gains, "column")
    extras = [i for i in others if i in ids or is_extra(labels[i], labels, "column")]
    if len(family) > 1 and is_sized_like_gains(values[:, family]):
        extras = [i for i in others if i in extras or not could_join(values[:, i], values[:, family])]
    alike = [i for i in others if i not in extras]

    if extras and (len(alike) < len(family) or (len(gains) == 1 and not alike and extras != ids)):
        return _keeping(table, gains, "column").called(*shared_quantity([labels[i] for i in gains], least=1))
    suspects = never_radios(labels)
    if len(family) > 1:
        suspects += extras
    if suspects:
        rest = [label for i, label in enumerate(labels) if i not in suspects and i not in extras]
        example = (
            f", as in --columns {shlex.quote(','.join(rest))}" if 0 < len(rest) <= 12 else " with --columns"
        )
        raise TpaError(
            f"the column {labels[suspects[0]]!r} does not look like gains: name those that are{example}, "
            f"or {_TRUST}"
        )
    if alike and len(family) > 1:
        listed = first_few([repr(labels[i]) for i in alike])
        return table.noting(f"with {listed} as gains too (--columns picks others)")
    return table


def _without_named_rows(table: Table) -> Table:
    """Beside UE1, UE2 and UE3, or beside a path loss, a row called x or mean is not a UE."""
    rows = table.flipped()
    labels = rows.column_labels or []
    radios = [i for i, label in enumerate(labels) if is_numbered_radio(label)]
    gains = radios or [i for i, label in enumerate(labels) if names.quantity(label) in names.GAINS]
    others = sorted(set(range(len(labels))) - set(gains))
    ids = _id_columns(rows, gains, "row")
    extras = [i for i in others if i in ids or is_extra(labels[i], labels, "row")]
    if others and extras == others and (radios or (len(gains) == 1 and extras != ids)):
        table = _keeping(rows, gains, "row").flipped()
        return table if radios else table.called(labels[gains[0]])
    suspects = never_radios(labels)
    if len(radios) > 1:
        suspects += extras
    if suspects:
        raise TpaError(f"the row {labels[suspects[0]]!r} does not look like gains; delete it, or {_TRUST}")
    if others and len(radios) > 1:
        return table.noting(f"with {first_few([repr(labels[i]) for i in others])} as gains too")
    return table


def _keeping(table: Table, gains: list[int], kind: str) -> Table:
    """Only the columns `gains`, with a note on the rest. Ids among those become the rows' labels."""
    labels = table.column_labels or []
    others = sorted(set(range(len(labels))) - set(gains))
    if not others:
        return table
    ids = [i for i in _id_columns(table, gains, kind) if len(set(table.values[:, i])) == len(table.values)]
    if table.row_labels is None and ids:
        table = table._replace(row_labels=_labelled_by(table, ids[-1]).row_labels)
    return table.without(others).noting(f"without the {kind}s {first_few([labels[i] for i in others])}")


def _id_columns(table: Table, gains: list[int], kind: str) -> list[int]:
    """Beside AP1, a column `mast` is one more RRH, but a column `ue` holds ids."""
    labels = table.column_labels or []
    axis = names.axis_of([labels[i] for i in gains if is_numbered_radio(labels[i])])
    are_rrhs = axis.name == "rrh" if axis else kind == "column"
    id_name = f"{names.INDEX}|{names.ANY_UE if are_rrhs else names.ANY_RRH}"
    others = sorted(set(range(len(labels))) - set(gains))
    return [
        i for i in others if re.fullmatch(id_name, names.squashed(labels[i])) and are_ids(table.values[:, i])
    ]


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
        if kind == "column" and table.column_labels:
            found += f", under {table.column_labels[column]!r}"
            remedy = "name the gains with --columns"
        if column == _FIRST and not table.row_labels:
            remedy = f"pass --labels {'rows' if kind == 'column' else 'columns'} if they are labels"
        if (alone_whole and alone_runs) or (too_large and (are_ids(line) or line.min() > BEYOND_DB)):
            raise TpaError(f"{found}: {remedy}, or {_TRUST}")
        if alone_runs or (alone_whole and len(line) >= 4):  # a few gains are whole by chance
            notes.append(f"{found} (read as gains; otherwise {remedy})")
    return notes
