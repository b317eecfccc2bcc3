"""Spatial correlation between an RRH's antennas: K x M x N x N, Hermitian, with trace N."""

import numpy as np
from numpy.typing import ArrayLike

from tpa_env import limits
from tpa_env.errors import TpaError, first

_TOLERANCE = 1e-4  # what saving in single precision, or with a few decimals, leaves of a valid matrix
JITTER = 1e-9
"""Added to the diagonal before factoring: local scattering is singular to rounding."""


def checked(values: ArrayLike, beta: np.ndarray, antennas: int) -> np.ndarray:
    """A copy of a user's correlation, exactly Hermitian and not indefinite. Without a path it is I."""
    limits.check_correlation(beta.shape[0], beta.shape[1], antennas)
    wanted = (*beta.shape, antennas, antennas)
    identity = np.eye(antennas)
    try:
        given = np.asarray(values, dtype=complex)
    except (TypeError, ValueError):
        raise TpaError(f"correlation must be an array of numbers, K x M x N x N = {wanted}") from None
    if given.shape != wanted:
        raise TpaError(f"correlation must be K x M x N x N = {wanted}, but its shape is {given.shape}")
    given = np.where(beta[..., None, None] > 0, given, identity)
    if at := first(~np.isfinite(given).all(axis=(2, 3))):
        raise TpaError(f"correlation{list(at)} holds NaN or infinity")
    mirrored = given.conj().swapaxes(2, 3)
    trace = np.trace(given, axis1=2, axis2=3).real
    if at := first(np.abs(given - mirrored).max(axis=(2, 3)) > _TOLERANCE * np.abs(trace)):
        raise TpaError(f"correlation{list(at)} is not Hermitian")
    if at := first(np.abs(trace / antennas - 1) > _TOLERANCE):
        raise TpaError(
            f"correlation{list(at)} has trace {trace[at]:g}, not N = {antennas}: divide it by its gain"
        )
    matrices = np.ascontiguousarray((given + mirrored) / 2)
    try:
        np.linalg.cholesky(matrices + JITTER / 1000 * identity)
    except np.linalg.LinAlgError:
        levels, vectors = np.linalg.eigh(matrices)
        if at := first(levels[..., 0] < -_TOLERANCE * antennas):
            raise TpaError(
                f"correlation{list(at)} is not positive semidefinite: one eigenvalue is {levels[at][0]:g}"
            ) from None
        return (vectors * np.maximum(levels, 0)[..., None, :]) @ vectors.conj().swapaxes(2, 3)
    return matrices
