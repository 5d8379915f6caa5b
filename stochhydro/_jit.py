"""The numba settings that every compiled loop shares."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def jit(function: Function) -> Function:
    """Compile with a cache on disk, without the GIL, and with NumPy's inf and NaN for x / 0."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline(function: Function) -> Function:
    """As `jit`, for a few operations on scalars that an inner loop should not pay a call for."""
    return cast(Function, numba.njit(cache=True, error_model="numpy", forceinline=True)(function))
