"""The arrays that an export keeps for one network, and how a .mat file differs from an .npz."""

import numpy as np

from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

FORMAT = "tpa-export"
VERSION = 1
SUFFIXES = (".npz", ".mat")
OPTIONAL = ("ue_positions", "rrh_positions", "correlation")
LABELS = ("ue_labels", "rrh_labels")
SERVING = "D"
"""The last array of a .mat file. No reader of ours needs it, so it counts toward no limit on values."""

Arrays = dict[str, np.ndarray]
_BOOKS_ORDER = (2, 3, 1, 0)  # from K x M x N x N to N x N x M x K


def fingerprint_of(net: Network) -> np.uint64:
    return np.uint64(int(net.fingerprint(), 16))


def network_arrays(net: Network, number: int, with_matrices: bool) -> Arrays:
    arrays = {
        "number": np.array(number, np.int64),
        "fingerprint": np.array(fingerprint_of(net)),
        "beta": net.beta,
    }
    arrays |= {name: getattr(net, name) for name in OPTIONAL if getattr(net, name) is not None}
    if not with_matrices:
        arrays.pop("correlation", None)
    return arrays


def plan_arrays(plan: Assignment, budget: int) -> Arrays:
    """The plan over `budget` pilots, of which those in use come first. That changes no rate."""
    in_use = plan.pilots.any(axis=0)
    pilots = np.zeros((len(plan.pilots), budget))
    pilots[:, : plan.pilots_used] = plan.pilots[:, in_use]
    new_numbers = np.append(np.cumsum(in_use) - 1, -1)  # the last serves the index -1, for no link
    return {
        "pilots": pilots,
        "link_pilot": new_numbers[plan.link_pilot].astype(np.int16),
        "coded": np.array(plan.coded),
        "pilots_used": np.array(plan.pilots_used, np.int64),
    }


def has_pilot_index(arrays: Arrays) -> bool:
    """Whether one pilot number for each UE says all that the UEs send."""
    return not arrays["coded"] and bool(np.count_nonzero(arrays["pilots"], axis=1).max() <= 1)


def for_matlab(arrays: Arrays) -> Arrays:
    """With pilots that count from 1, the book's order of a correlation, and its `pilotIndex` and `D`."""
    changed = dict(arrays)
    if "correlation" in arrays:
        changed["correlation"] = arrays["correlation"].transpose(_BOOKS_ORDER)
    if "link_pilot" in arrays:
        changed["link_pilot"] = np.add(arrays["link_pilot"], 1, dtype=np.int16)
        changed["pilots_used"] = arrays["pilots_used"].astype(
            float
        )  # MATLAB rounds all that meets an integer
        changed["pilotIndex"] = _pilot_index(arrays)
        changed[SERVING] = (arrays["link_pilot"] >= 0).T
    return changed


def _pilot_index(arrays: Arrays) -> np.ndarray:
    """From 1, with 0 for a UE that sends nothing. All are NaN if no such numbers give the plan."""
    pilots = arrays["pilots"]
    if not has_pilot_index(arrays):
        return np.full(len(pilots), np.nan)
    return np.where(pilots.any(axis=1), pilots.argmax(axis=1) + 1.0, 0.0)


def from_matlab(name: str, stack: np.ndarray, axes: int) -> np.ndarray:
    """A .mat file's stack as an .npz has it. Each of its slices has so many `axes`."""
    if axes == 0:
        return stack.ravel()
    while stack.ndim <= axes:  # MATLAB drops last axes of length 1, when it saves the file again
        stack = stack[..., None]
    if name == "correlation":
        stack = stack.transpose((*np.argsort(_BOOKS_ORDER), axes))
    if name == "link_pilot":
        stack = np.subtract(stack, 1, dtype=np.int16)
    return np.moveaxis(stack, -1, 0)
