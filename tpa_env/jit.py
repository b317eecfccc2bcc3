"""How hot loops are compiled."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. The flags that assume no NaN or infinity stay off.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: F) -> F:
    """Compile on first use and cache: beside the source, or in the user's cache if that is read-only."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        warnings.warn("no writable cache folder, so kernels compile anew; set NUMBA_CACHE_DIR", stacklevel=1)
        return cast(F, numba.njit(**_OPTIONS)(function))
