"""The numba settings that every compiled loop shares, and its cache on disk."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc

from stochhydro.errors import warn

Function = TypeVar("Function", bound=Callable[..., object])


def jit(function: Function) -> Function:
    """Compile with a cache on disk, without the GIL, and with NumPy's inf and NaN for x / 0."""
    return _compiled(function, nogil=True)


def inline(function: Function) -> Function:
    """As `jit`, for a few operations on scalars that an inner loop should not pay a call for."""
    return _compiled(function, forceinline=True)


def summing(function: Function) -> Function:
    """As `jit`, free to reorder sums so that they use the processor's vector units."""
    return _compiled(function, nogil=True, fastmath={"reassoc"})


def brief(function: Function) -> Function:
    """As `summing`, for a call so short that handing the GIL over would cost more than it."""
    return _compiled(function, fastmath={"reassoc"})


def callback(function: Any, signature: Any, variant: str = "") -> Any:
    """Compile for C to call. A closure is cached under a `variant` that names what it holds."""
    # Closures of one name, compiled in different processes, could get the same symbol.
    function.__qualname__ += f"_{hashlib.sha256(variant.encode()).hexdigest()[:16]}"
    options = {"error_model": "numpy"}
    compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
    compiled._cache = _cache_of(function, variant)
    compiled.compile()
    return compiled


def thread_count() -> int:
    """The usable cores, unless NUMBA_NUM_THREADS asks for another number."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or usable or 1))


def _compiled(function: Function, **options: Any) -> Function:
    # Left unsaid, fastmath would be that of whichever caller happened to be compiled first.
    options.setdefault("fastmath", False)
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # As cache=True does, which has no way to choose the class.
    dispatcher._cache = _cache_of(function)
    return cast(Function, dispatcher)


def _cache_of(function: Any, variant: str = "") -> Any:
    try:
        return _Cache(function, variant)
    except RuntimeError:  # no folder can be written
        return _NoCache()


class _Cache(FunctionCache):
    """The cache only saves time, so its faults must not stop the work."""

    def __init__(self, function: Any, variant: str) -> None:
        super().__init__(function)
        self._variant = variant

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        if self._variant:  # numba's own key for a closure differs in every process
            return signature, codegen.magic_tuple(), self._variant
        return super()._index_key(signature, codegen)

    def load_overload(self, *signature: Any) -> Any:
        try:
            return super().load_overload(*signature)
        except Exception:  # a damaged file can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(*compiled)


class _NoCache(NullCache):
    def save_overload(self, *compiled: Any) -> None:
        _say_that_nothing_is_kept()


@cache
def _say_that_nothing_is_kept() -> None:
    warn(
        "Compiled code cannot be kept, since the installation and the home folder are read-only, "
        "so every run compiles it anew. Set NUMBA_CACHE_DIR to a folder that can be written."
    )
