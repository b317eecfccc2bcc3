"""The signs that a row or a column holds something other than gains."""

import re

import numpy as np

from tpa_env.files import names

_SUMMARY = "total|sum|mean|average|avg|median"
_PLACE = "lat|lon|lng|latitude|longitude|(pos)?[xy](pos|m|km|coord)|pos[xy]|dist|distance"
_COORDINATE = r"\b(\w?coord(inate)?s?|lat|lon|lng|latitude|longitude)\b"  # among a name's other words
_NEVER_A_RADIO = f"(ue|user|ap|rrh)?({_PLACE})m?|(ue|user|ap|rrh)[xy]|{_SUMMARY}"
_OWNERS = ("ue", "user", "ap", "rrh", "tx", "rx", "to", "pos")  # as in ue_height, or distance_to_ap
_NOT_GAINS = ("other", "power", "snr")


def is_extra(label: str, labels: list[str], kind: str) -> bool:
    """Whether a label names a quantity. `Los Altos` and a user called Max do not, nor does a lone x."""
    if len(label) == 1:
        return label.lower() in "xyz" and {"x", "y"} <= set(map(names.squashed, labels))
    own = [word for word in names.words(label).split() if word not in _OWNERS]
    return (
        (names.quantity(label) in _NOT_GAINS and (names.is_measure(label) or len(own) == 1))
        or _is_never_a_radio(label)
        or (kind == "column" and own in (["min"], ["max"], ["std"], ["best"], ["nearest"]))
    )


def never_radios(labels: list[str]) -> list[int]:
    """The labels that name something else, whatever stands beside them."""
    squashed = [names.squashed(label) for label in labels]
    found = [i for i, label in enumerate(labels) if _is_never_a_radio(label)]
    measures = [
        i for i, label in enumerate(labels) if names.is_measure(label) and names.quantity(label) in _NOT_GAINS
    ]
    if len(measures) < len(labels):  # if all are, `units` judges them
        found += measures
    if {"x", "y"} <= set(squashed) and max(map(len, squashed)) > 1:  # not if all go by a letter
        found.append(squashed.index("x"))
    return found


def _is_never_a_radio(label: str) -> bool:
    return bool(
        re.fullmatch(_NEVER_A_RADIO, names.squashed(label)) or re.search(_COORDINATE, names.words(label))
    )


def is_empty_labels(header: str, column: np.ndarray) -> bool:
    """Whether a column is headed as one of labels, such as `UE`, and holds nothing."""
    name = names.squashed(header)
    return len(name) > 1 and re.fullmatch(names.CORNER, name) is not None and bool(np.isnan(column).all())


def shared_quantity(labels: list[str] | None, least: int = 2) -> list[str]:
    """The first label, if they all name one quantity, as in "AP1 (dBm)". Fewer than `least` need a unit."""
    if not labels:
        return []
    kinds = {names.quantity(label) for label in labels}
    is_shared = len(kinds) == 1 and None not in kinds
    return labels[:1] if is_shared and (len(labels) >= least or names.is_measure(labels[0])) else []


def are_ids(line: np.ndarray) -> bool:
    return bool((np.isfinite(line) & (line >= 0) & (line == np.floor(line))).all())
