"""One entry to all the methods, which verifies their answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.minimization import codes, lrmc
from baselines.minimization.decoding import Pattern
from tpa_env import Assignment, TpaError
from tpa_env.extend import choice, real_matrix, refuse_above, whole

METHODS = ("lrmc", "coloring", "mds", "random")
LARGEST = (100, 250)


class Minimum(NamedTuple):
    pilots: np.ndarray
    completed_rank: int | None = None
    """For `lrmc`: the rank of the real completion, which the binary pilots may exceed."""


def minimize_pilots(
    topology: ArrayLike, wanted: ArrayLike, method: str = "lrmc", seed: int = 0
) -> np.ndarray:
    """K x T pilots, with T as small as the method finds, from which each RRH can decode its wanted UEs.

    Args:
        topology, wanted: Boolean K x M: who hears whom, G, and the links to estimate, G_E.
        method: `lrmc`, `coloring` or `random`, which are binary, or `mds`, which is real.
    """
    return minimize(pattern_of(topology, wanted), method, seed).pilots


def minimize(pattern: Pattern, method: str, seed: int) -> Minimum:
    rng = np.random.default_rng(whole("seed", seed, 0))
    if choice("method", method, METHODS) != "mds":
        refuse_above(LARGEST, pattern.wanted.shape, method, "mds")
    if not pattern.wanted.any():
        return Minimum(np.zeros((len(pattern.wanted), 0)))
    completed_rank = None
    if method == "lrmc":
        pilots, completed_rank = lrmc.search(pattern, rng, len(pattern.wanted))
    elif method == "coloring":
        pilots = np.array(Assignment.from_links(codes.color_links(pattern)).pilots)
    elif method == "mds":
        pilots = codes.mds(pattern, rng)
    else:
        pilots = codes.random_binary(pattern, rng)
    if pilots is None or not pattern.decodable(pilots):
        raise RuntimeError(f"{method} gave pilots that cannot be decoded")
    return Minimum(pilots[:, pilots.any(axis=0)], completed_rank)


def pattern_of(topology: ArrayLike, wanted: ArrayLike) -> Pattern:
    pattern = Pattern(_boolean_matrix("topology", topology), _boolean_matrix("wanted", wanted))
    if pattern.topology.shape != pattern.wanted.shape:
        raise TpaError(f"topology has shape {pattern.topology.shape}, but wanted has {pattern.wanted.shape}")
    outside = pattern.wanted & ~pattern.topology
    if outside.any():
        k, m = np.argwhere(outside)[0]
        raise TpaError(f"the wanted link of UE {k} and RRH {m} is not in the topology")
    return pattern


def _boolean_matrix(name: str, given: ArrayLike) -> np.ndarray:
    matrix = real_matrix(name, given, "UE by RRH")
    if not matrix.size or not np.isin(matrix, (0, 1)).all():
        raise TpaError(f"{name} must be a matrix of true and false, or of 1 and 0")
    return matrix == 1
