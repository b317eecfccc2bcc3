"""Small Hermitian systems, one in each lane.

A matrix is rows x columns of lanes, and may have room to spare.

Two rows go through each inner loop together: that gives the processor eight independent sums, which it
needs to keep its multipliers busy.
"""

from typing import Any

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.lanes import (
    WIDTH,
    abs2,
    add_product,
    conj,
    load,
    maximum,
    real,
    sqrt,
    store,
    zero,
)


@kernel
def aligned(rows: int, columns: int, lanes: tuple[int, ...]) -> np.ndarray:
    """Room for a matrix of lanes in double precision, of shape `lanes`. No load straddles two cache lines."""
    count = rows * columns * len(lanes) * WIDTH
    room = np.empty(count + WIDTH // 2)
    start = (WIDTH // 2 - np.int64(room.ctypes.data) // 8) % (WIDTH // 2)
    return room[start : start + count].reshape((rows, columns) + lanes)  # noqa: RUF005


@kernel
def set_identity(matrix: np.ndarray, size: int) -> None:
    """Set the lower triangle to I's."""
    for i in range(size):
        for j in range(i + 1):
            store(matrix, (i, j), 1.0 * (i == j))


@kernel
def gram(rows: np.ndarray, count: int, length: int, diagonal: float, out: np.ndarray) -> None:
    """The lower triangle of `out` = diagonal I + A A^H, for A = `rows[:count, :length]`."""
    for i in range(count - 1, -1, -2):
        above = max(i - 1, 0)
        for j in range(i + 1):
            first = second = zero(out)
            for c in range(length):
                other = conj(load(rows, (j, c)))
                first = add_product(first, load(rows, (i, c)), other)
                second = add_product(second, load(rows, (above, c)), other)
            store(out, (i, j), first + diagonal * (i == j))
            store(out, (above, j), second + diagonal * (above == j))


@kernel
def cholesky(matrix: np.ndarray, size: int) -> Any:
    """Replace the lower triangle of A >= I by L, with L L^H = A, but with 1 / L on the diagonal.

    Returns:
        Each lane's largest ratio of a diagonal entry to its pivot: the factor by which rounding has grown.
    """
    growth = real(zero(matrix))
    for j in range(size):
        entry = pivot = real(load(matrix, (j, j)))
        for c in range(j):
            pivot = pivot - abs2(load(matrix, (j, c)))
        pivot = maximum(pivot, 1.0)  # as it is without rounding
        growth = maximum(growth, entry / pivot)
        inverse = 1.0 / sqrt(pivot)
        store(matrix, (j, j), inverse)
        for i in range(j + 1, size, 2):
            below = min(i + 1, size - 1)
            first = load(matrix, (i, j))
            second = load(matrix, (below, j))
            for c in range(j):
                other = -conj(load(matrix, (j, c)))
                first = add_product(first, load(matrix, (i, c)), other)
                second = add_product(second, load(matrix, (below, c)), other)
            store(matrix, (i, j), first * inverse)
            store(matrix, (below, j), second * inverse)
    return growth


@kernel
def forward(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Replace `vector` by L^-1 `vector`."""
    for i in range(size):
        total = load(vector, (i,))
        for j in range(i):
            total = add_product(total, -load(factor, (i, j)), load(vector, (j,)))
        store(vector, (i,), total * real(load(factor, (i, i))))


@kernel
def backward(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Replace `vector` by L^-H `vector`."""
    for i in range(size - 1, -1, -1):
        value = load(vector, (i,)) * real(load(factor, (i, i)))
        store(vector, (i,), value)
        for j in range(i):
            store(vector, (j,), add_product(load(vector, (j,)), -conj(load(factor, (i, j))), value))
