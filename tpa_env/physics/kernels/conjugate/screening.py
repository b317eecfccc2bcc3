"""Ruling out a link's flip without making it, for plans in which each UE sends one pilot.

The logarithm of the fair rate is concave in the K SINRs, so it lies under its tangent. A flip can only raise
it if the sum over k of slope_k (new SINR_k - SINR_k) is positive, and that takes no logarithm to find out.
"""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.conjugate.closed_form import sinr
from tpa_env.physics.kernels.conjugate.one_pilot import Model, Terms
from tpa_env.physics.model.rate import FAIR_FLOOR

_OWN, _COHERENT, _SCATTER, _SINR, _SLOPE = range(5)
_ROUNDING = 1e-12


@kernel
def tangent(model: Model, terms: Terms, rates: np.ndarray) -> np.ndarray:
    """5 x K: the three sums of each UE's SINR, the SINR, and the slope in it, for the plan of `terms`."""
    point = np.zeros((5, len(rates)))
    for t, size in enumerate(terms.sizes):
        for a in range(size):
            k = np.uint64(terms.members[t, a])
            coherent = 0.0
            for b in range(size):
                coherent += terms.mean[np.uint64(terms.members[t, b]), k] ** 2 * (a != b)
            point[_OWN, k] = terms.mean[k, k]
            point[_COHERENT, k] = coherent
    for j in range(len(rates)):
        now = sinr(point[_OWN, j], point[_COHERENT, j], terms.scatter[j], model.data_snr, model.antennas)
        point[_SCATTER, j] = terms.scatter[j]
        point[_SINR, j] = now
        point[_SLOPE, j] = 1 / ((rates[j] + FAIR_FLOOR) * (1 + now))
    return point


@kernel
def may_gain(
    model: Model,
    terms: Terms,
    pilot: np.ndarray,
    links: np.ndarray,
    link: tuple[int, int],
    point: np.ndarray,
    sums: np.ndarray,
) -> bool:
    """Whether `draft_flip` of a `link` might raise the fair rate. `sums` is 3 x K of room to work in."""
    k, m = np.uint64(link[0]), np.uint64(link[1])
    claimed = 0.0
    others = 0
    for j in range(len(links)):
        claimed += terms.claims[j, m] * (links[j, m] != (j == k))
        others += links[j, m] & (j != k)
    for row in range(_SCATTER + 1):
        for j in range(len(links)):
            sums[row, j] = point[row, j]
    for j in range(len(links)):
        if others == 0:
            sums[_SCATTER, j] += -model.beta[j, m] if links[k, m] else model.beta[j, m]
        if links[j, m] or j == k:
            before = terms.amplitude[j, m]
            t = np.uint64(pilot[j])
            after = np.sqrt(terms.claims[j, m] * (links[j, m] != (j == k)) / max(claimed, 1e-300))
            if not model.uatf:
                sums[_SCATTER, j] -= (after**2 - before**2) * model.beta[j, m]
            sums[_OWN, j] += (after - before) * terms.root[j, m]
            for place in range(terms.sizes[t]):
                i = np.uint64(terms.members[t, place])
                step = (after - before) * terms.root[i, m] * (i != j)
                sums[_COHERENT, i] += step * (2 * terms.mean[j, i] + step)
    rise = 0.0
    for j in range(len(links)):
        new = sinr(sums[_OWN, j], sums[_COHERENT, j], sums[_SCATTER, j], model.data_snr, model.antennas)
        rise += point[_SLOPE, j] * (new - point[_SINR, j])
    return rise > -_ROUNDING
