"""The numba settings that every compiled loop shares."""

import os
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


def summing(function: Function) -> Function:
    """As `jit`, free to reorder sums so that they use the processor's vector units."""
    options = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"reassoc"}}
    return cast(Function, numba.njit(**options)(function))


def thread_count() -> int:
    """The usable cores, unless NUMBA_NUM_THREADS asks for another number."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or usable or 1))
