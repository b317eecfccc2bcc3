"""Low-rank matrix completion and binary factorisation (the paper's Algorithm 1).

A has one row for each wanted link (k, m): 1 at UE k, 0 at RRH m's other neighbours, and free elsewhere.
If A = C X', the rows of C are the decoders and X is the pilots.
"""

import numpy as np
from scipy.linalg import qr
from threadpoolctl import ThreadpoolController

from baselines.minimization.decoding import Pattern

_RESTARTS = 4
_ITERATIONS = 1500
_CHECK_EVERY = 50
_TOLERANCE = 1e-6
_MOMENTUM = 0.9
_REPAIRS = 60


# On a busy machine, BLAS's threads wait for each other, and these small products take ten times as long.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def search(pattern: Pattern, rng: np.random.Generator, most: int) -> tuple[np.ndarray | None, int | None]:
    """Binary pilots, if `most` or fewer are found, and the lowest rank at which the completion converged.

    Success is not monotone in the rank, so every rank from the lower bound up gets its restarts.
    """
    pattern = pattern.essential()
    completed_rank = None
    factor = None
    active = pattern.active
    for rank in range(pattern.lower_bound(), min(most, active.sum()) + 1):
        if rank == active.sum():  # one pilot each
            return np.eye(len(active))[:, active], completed_rank or rank
        for _ in range(_RESTARTS):
            found = complete(pattern, rank, rng)
            if found is not None:
                factor = found
                completed_rank = completed_rank or rank
            if factor is None:
                continue
            start = np.pad(binary_factor(factor), ((0, 0), (0, rank - factor.shape[1])))
            pilots = repair(pattern, start, rng)
            if pilots is not None:
                return pilots, completed_rank
    return None, completed_rank


def complete(pattern: Pattern, rank: int, rng: np.random.Generator) -> np.ndarray | None:
    """Alternate projections from a random start. Returns a real K x rank factor X, or None on a stall."""
    ues, rrhs = np.nonzero(pattern.wanted)
    known = pattern.topology.T[rrhs] | ~pattern.active
    target = np.eye(len(pattern.wanted))[ues]
    matrix = np.where(known, target, 0.1 * rng.standard_normal(target.shape))
    before = matrix
    last_error = float("inf")
    for iteration in range(1, _ITERATIONS + 1):
        ahead = matrix + _MOMENTUM * (matrix - before)  # plain projections crawl
        _, vectors = np.linalg.eigh(ahead.T @ ahead)
        factor = vectors[:, -rank:]
        low_rank = ahead @ factor @ factor.T
        before = matrix
        matrix = np.where(known, target, low_rank)
        if iteration % _CHECK_EVERY == 0:
            error = float(np.linalg.norm(matrix - low_rank))
            # A decodable factor has an exact completion, which the projections would only approach.
            if error < _TOLERANCE or (rank >= pattern.degree and pattern.decodable(factor)):
                return factor
            if error > 0.97 * last_error:
                break
            last_error = error
    return None


def binary_factor(factor: np.ndarray) -> np.ndarray:
    """Change the basis so that the most independent UEs get one pilot each, and keep the others' support."""
    _, by_independence = qr(factor.T, mode="r", pivoting=True)
    pivots = by_independence[: factor.shape[1]]
    size = np.abs(factor @ np.linalg.pinv(factor[pivots]))
    return (size > np.maximum(0.3 * size.max(axis=1, keepdims=True), 1e-9)).astype(float)


def repair(pattern: Pattern, pilots: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Rounding loses some independence. Flip a UE's bits at an RRH that fails, if that is no worse."""
    shortfall = pattern.shortfall(pilots)
    stalled = 0
    while shortfall.any() and stalled < _REPAIRS:
        m = rng.choice(np.flatnonzero(shortfall))
        heard = np.flatnonzero(pattern.topology[:, m])
        tied = _dependent(pilots[heard])
        k = rng.choice(heard[tied] if tied.any() else heard)
        touched = np.flatnonzero(pattern.topology[k])
        trial = pilots.copy()
        bits = rng.integers(pilots.shape[1], size=rng.integers(1, 4))
        trial[k, bits] = 1 - trial[k, bits]
        after = pattern.shortfall(trial, touched)
        stalled = 0 if after.sum() < shortfall[touched].sum() else stalled + 1
        if after.sum() <= shortfall[touched].sum():
            pilots = trial
            shortfall[touched] = after
    return None if shortfall.any() else pilots


def _dependent(rows: np.ndarray) -> np.ndarray:
    """Which rows are combinations of the others."""
    return np.diag(rows @ np.linalg.pinv(rows, rcond=1e-10)) < 1 - 1e-8
