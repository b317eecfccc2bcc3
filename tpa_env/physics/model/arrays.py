"""What the plain stages share. They are written against the array API, so torch gets their gradients."""

from typing import Any

import numpy as np
from array_api_compat import array_namespace

Array = Any
"""A NumPy array or a torch tensor. Axes before those that a function names are a batch."""


def namespace(array: Array) -> Any:
    return np if isinstance(array, np.ndarray) else array_namespace(array)  # NumPy 2 needs no wrapper


def like(values: Any, array: Array) -> Array:
    """`values` with the type and on the device of `array`."""
    xp = namespace(array)
    if isinstance(values, type(array)):
        return xp.astype(values, array.dtype, copy=False)
    return xp.asarray(values, dtype=array.dtype, device=array.device)


def identity(size: int, array: Array) -> Array:
    return namespace(array).eye(size, dtype=array.dtype, device=array.device)


def adjoint(matrices: Array) -> Array:
    return namespace(matrices).conj(matrices).mT


def real(values: Array) -> Array:
    return namespace(values).real(values)


def abs2(values: Array) -> Array:
    return real(values * namespace(values).conj(values))


def trace(matrices: Array) -> Array:
    """Of Hermitian matrices, so real."""
    return real(namespace(matrices).linalg.trace(matrices))


def flat(array: Array, axes: int) -> Array:
    """With the last `axes` axes as one."""
    return namespace(array).reshape(array, (*array.shape[:-axes], -1))


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is: a link or a UE with nothing gets nothing."""
    xp = namespace(bottom)
    defined = bottom > 0
    return xp.where(defined, top / xp.where(defined, bottom, 1.0), 0.0)


def root(values: Array) -> Array:
    """The square root, with a finite gradient at 0."""
    xp = namespace(values)
    positive = values > 0
    return xp.where(positive, xp.sqrt(xp.where(positive, values, 1.0)), 0.0)


def whitener(matrices: Array) -> Array:
    """The lower-triangular U with U A U^H = I. Unlike an inverse, it stays accurate at any SNR."""
    xp = namespace(matrices)
    return 1 / xp.sqrt(matrices) if matrices.shape[-1] == 1 else xp.linalg.inv(xp.linalg.cholesky(matrices))


def product(left: Array, right: Array) -> Array:
    """left @ right. A batch of 1 x 1 matrices is far quicker as plain numbers."""
    return left * right if left.shape[-1] == 1 else left @ right
