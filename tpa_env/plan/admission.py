"""Whether one more link fits on a pilot. The environments and the policies all build plans with this."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tpa_env import limits
from tpa_env.errors import TpaError, first
from tpa_env.jit import kernel
from tpa_env.network.network import Network, as_array, real_matrix
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Caps(NamedTuple):
    """The per-pilot rules as numbers, for kernels. "No limit" becomes a number too large to reach."""

    kappa: int
    kappa_u: int
    induced: bool

    @classmethod
    def of(cls, rules: Rules, shape: tuple[int, int]) -> "Caps":
        ues, rrhs = shape
        return cls(min(rules.kappa or ues, ues), min(rules.kappa_u or rrhs, rrhs), rules.induced)


@kernel
def split_link(link: int, rrhs: int) -> tuple[Any, Any]:
    """k and m of link k M + m. In a loop this is one product, where a division would take thrice as long."""
    ue = np.uint64(link) * np.uint64(2**40 // rrhs + 1) >> np.uint64(40)
    return ue, np.uint64(link) - ue * np.uint64(rrhs)


# A pilot's load is three arrays: links per UE, links per RRH, and per RRH the neighbours that send it.


@kernel
def would_jam(neighbours: np.ndarray, rrh_load: np.ndarray, heard: np.ndarray, kappa: int) -> bool:
    """Whether a new sender would break the induced rule at an RRH that already listens."""
    jams = False
    for m in range(len(neighbours)):
        jams |= neighbours[m] & (rrh_load[m] > 0) & (heard[m] >= kappa)
    return jams


@kernel
def admit(
    topology: np.ndarray,
    ue_load: np.ndarray,
    rrh_load: np.ndarray,
    heard: np.ndarray,
    caps: Caps,
    k: int | np.int64,
    m: int | np.int64,
) -> bool:
    """Add a link of G to a pilot's load, if the rules allow."""
    if ue_load[k] >= caps.kappa_u or rrh_load[m] >= caps.kappa:
        return False
    if caps.induced:
        joins = ue_load[k] == 0
        if heard[m] + joins > caps.kappa or (joins and would_jam(topology[k], rrh_load, heard, caps.kappa)):
            return False
        if joins:
            for rrh in range(len(heard)):
                heard[rrh] += topology[k, rrh]
    ue_load[k] += 1
    rrh_load[m] += 1
    return True


@kernel
def strongest_first(order: np.ndarray, topology: np.ndarray, offered: np.ndarray, caps: Caps) -> np.ndarray:
    """Take the `offered` links (K x M pilot numbers, -1 for none) in `order`, while the rules allow."""
    ues, rrhs = offered.shape
    taken = np.empty((ues, rrhs), np.int64)
    count = 0  # of pilots
    for ue in range(ues):  # NumPy's max and full would each add most of a second to the first compilation
        for rrh in range(rrhs):
            count = max(count, offered[ue, rrh] + 1)
            taken[ue, rrh] = -1
    ue_load = np.zeros((count, ues), np.int32)
    rrh_load = np.zeros((count, rrhs), np.int32)
    heard = np.zeros((count, rrhs), np.int32)
    for link in order:
        k, m = split_link(link, rrhs)
        t = offered[k, m]
        # Most links fail on a full UE, and this test is far cheaper than the call.
        if t < 0 or not topology[k, m] or ue_load[t, k] >= caps.kappa_u:
            continue
        if admit(topology, ue_load[t], rrh_load[t], heard[t], caps, np.int64(k), np.int64(m)):
            taken[k, m] = t
    return taken


def admitted(net: Network, rules: Rules, offered: np.ndarray) -> np.ndarray:
    """The K x M `link_pilot` of those `offered` links that the rules allow, taken strongest first."""
    offered = np.array(offered, dtype=np.int64, order="C")
    return strongest_first(net.link_order, rules.topology(net), offered, Caps.of(rules, net.shape))


def assign_links(
    net: Network, rules: Rules, pilot: ArrayLike, offered: ArrayLike | None = None
) -> Assignment:
    """The plan for one pilot number per UE, with links taken strongest first while the rules allow.

    Args:
        pilot: K pilot numbers from 0, or -1 for a UE that stays silent.
        offered: Boolean K x M, the links to consider. By default, all.
    """
    numbers = pilot_numbers(pilot, net.ues)
    links = np.ones(net.shape) if offered is None else real_matrix("offered", offered, "UE by RRH")
    if links.shape != net.shape:
        raise TpaError(f"offered has shape {links.shape}, but the network is {net.shape}")
    return Assignment.from_links(admitted(net, rules, np.where(links, numbers[:, None], -1)))


def pilot_numbers(pilot: ArrayLike, ues: int) -> np.ndarray:
    """A user's K pilot numbers, checked."""
    numbers = np.asarray(as_array(pilot))
    if numbers.dtype.kind not in "iuf":
        raise TpaError("pilots must all be numbers, with -1 for a UE that stays silent")
    if numbers.shape != (ues,):
        raise TpaError(f"expected one pilot number for each of {ues} UEs, but got shape {numbers.shape}")
    valid = (numbers >= -1) & (numbers < limits.PILOTS) & (numbers == np.floor(numbers))
    if at := first(~valid):
        (k,) = at
        raise TpaError(f"UE {k} has pilot {numbers[k]:g}: not a whole number from -1 to {limits.PILOTS - 1}")
    return numbers.astype(int)
