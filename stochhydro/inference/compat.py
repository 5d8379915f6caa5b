"""All that differs between ArviZ 0 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from stochhydro._caches import provide_cache_folders
from stochhydro._types import Floats


@cache
def arviz() -> Any:
    """ArviZ, imported late because it is slow, and without the notice of its next version."""
    provide_cache_folders()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def _is_version_0() -> bool:
    return bool(arviz().__version__.startswith("0."))


@contextmanager
def uncompiled() -> Iterator[None]:
    """ArviZ 0 would compile a variance in every process, which costs more than it saves."""
    if not _is_version_0() or not arviz().Numba.numba_flag:
        yield
        return
    arviz().Numba.disable_numba()
    try:
        yield
    finally:
        arviz().Numba.enable_numba()


def inference_data(groups: dict[str, xr.Dataset]) -> Any:
    """The container that the installed ArviZ reads: InferenceData or DataTree."""
    if not _is_version_0():
        return xr.DataTree.from_dict(groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about groups that it has no name for
        return arviz().InferenceData(**groups)


def smoothed_log_weights(log_ratios: Floats) -> tuple[Floats, float]:
    """Pareto-smoothed importance weights that sum to 1, as logarithms, and their shape k."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the caller acts on k
        if _is_version_0():
            weights, shape = arviz().psislw(log_ratios.copy())
        else:
            from arviz_stats.base import array_stats

            weights, shape = array_stats.psislw(-log_ratios)  # it expects a log-likelihood
    return np.asarray(weights), float(shape)
