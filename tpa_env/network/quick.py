"""Quick twins of the two propagations, for training: other networks from the same distribution.

Each gives the natural logarithm of the K x M gains, as a constant and the rest. The rest is in single
precision, where NumPy's functions are several times as fast.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.propagation import OneSlope, ThreeSlopes

_NEPER = math.log(10) / 10  # in a dB of power
_JITTER = 1e-9  # two UEs in one place make their shadowing's correlation singular
_INDEX_BITS = 14

LogGains = tuple[float, np.ndarray]


def _three_slopes(model: ThreeSlopes, ues: np.ndarray, rrhs: np.ndarray, side: float, rng: Any) -> LogGains:
    logs = np.log(_squared_distances(ues, rrhs, side, float(model.near_m) ** 2, 0.0))
    shadowing = _normals(rng, logs.shape, _NEPER * model.shadowing_db)
    shadowing -= logs
    shadowing -= 0.75 * np.maximum(logs, 2 * math.log(model.far_m))
    return 3.5 * math.log(1000) - _NEPER * model.loss_at_1_km_db, shadowing


def _one_slope(model: OneSlope, ues: np.ndarray, rrhs: np.ndarray, side: float, rng: Any) -> LogGains:
    apart = np.sqrt(_squared_distances(ues, ues, side, 0.0, 0.0), dtype=float)
    try:
        root = np.linalg.cholesky(np.exp2(apart / -model.decorrelation_m) + _JITTER * np.eye(len(ues)))
    except np.linalg.LinAlgError:  # wrapping can make it indefinite, if the shadowing spans the square
        return 0.0, np.log(model(ues, rrhs, side, rng))
    logs = np.log(_squared_distances(ues, rrhs, side, 0.0, float(model.height_m) ** 2))
    shadowing = root.astype(np.float32) @ _normals(rng, logs.shape, _NEPER * model.shadowing_db)
    return -_NEPER * model.loss_at_1_m_db, shadowing - model.exponent / 2 * logs


TWINS: dict[type, Callable[..., LogGains]] = {ThreeSlopes: _three_slopes, OneSlope: _one_slope}


def link_order(beta: np.ndarray) -> np.ndarray | None:
    """The twin of `Network.link_order`, or None for a large network.

    It sorts short keys, of a rough gain and an index, and then mends the few mistakes.
    """
    if beta.size > 2**_INDEX_BITS:
        return None
    keys = _rough_keys(beta.reshape(-1).view(np.int64))
    keys.sort()
    return _mended(keys, beta.reshape(-1))


def _normals(rng: np.random.Generator, shape: tuple[int, int], deviation: float) -> np.ndarray:
    normals = rng.standard_normal(shape, np.float32)
    normals *= deviation
    return normals


@kernel
def _squared_distances(ues: np.ndarray, rrhs: np.ndarray, side: float, least: float, added: float) -> Any:
    """K x M: the twin of `propagation.distances`, squared, on a square whose edges meet."""
    xs, ys = rrhs[:, 0].copy(), rrhs[:, 1].copy()
    squares = np.empty((len(ues), len(rrhs)), np.float32)
    for k in range(len(ues)):
        for m in range(len(rrhs)):
            x, y = abs(ues[k, 0] - xs[m]), abs(ues[k, 1] - ys[m])
            squares[k, m] = max(min(x, side - x) ** 2 + min(y, side - y) ** 2, least) + added
    return squares


@kernel
def _rough_keys(bits: np.ndarray) -> np.ndarray:
    """Floats that are not negative sort as their `bits` do."""
    highest = lowest = bits[0]
    for link in range(len(bits)):
        highest = max(highest, bits[link])
        lowest = min(lowest, bits[link])
    shift = 0
    while (highest - lowest) >> shift >= 2 ** (32 - _INDEX_BITS):
        shift += 1
    keys = np.empty(len(bits), np.uint32)
    for link in range(len(bits)):
        keys[link] = (highest - bits[link]) >> shift << _INDEX_BITS | link
    return keys


@kernel
def _mended(keys: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The links of the sorted `keys`, with those of equal rough gains put in order by insertion."""
    order = np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        order[place] = keys[place] & (2**_INDEX_BITS - 1)
    for place in range(1, len(keys)):
        if (keys[place] ^ keys[place - 1]) >> _INDEX_BITS == 0:
            at = place
            while at and gains[order[at]] > gains[order[at - 1]]:
                order[at], order[at - 1] = order[at - 1], order[at]
                at -= 1
    return order
