"""Checks of the equations' arguments."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.series import regular


def bounded(
    name: str,
    values: ArrayLike,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    closed: Literal["neither", "low", "high", "both"] = "neither",
    gaps: ArrayLike | None = None,
) -> Floats:
    """`values` as a new float array within the bounds; unchecked where `gaps` is NaN."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise StochhydroError(f"{name} is not numeric ({error}). Give numbers.") from error
    from_low, to_high = closed in ("low", "both"), closed in ("high", "both")
    good = np.isfinite(array) & (array >= low if from_low else array > low)
    good &= array <= high if to_high else array < high
    if gaps is not None:
        good |= np.isnan(np.asarray(gaps, dtype=float))
    if not good.all():
        first = int(np.argmin(good))
        where = f" at position {first}" if np.unique(array).size > 1 else ""
        limits = {"at least" if from_low else "above": low, "at most" if to_high else "below": high}
        valid = " and ".join(f"{x} {y:g}" for x, y in limits.items() if np.isfinite(y)) or "finite"
        raise StochhydroError(f"{name} is {array.flat[first]:g}{where}. It must be {valid}.")
    return array


def together(**arrays: Floats) -> tuple[Floats, ...]:
    """The arrays broadcast to one shape, or an error that names them."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise StochhydroError(
            f"The shapes do not match: {shapes}. Give arrays of one length, or single numbers."
        ) from None


def unbroken(name: str, values: ArrayLike) -> Floats:
    """One series of at least four values that vary, with no gap or absent row."""
    if isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex):
        values = regular(values, name)
    array = bounded(name, values, gaps=values)
    if array.ndim != 1 or len(array) < 4 or np.ptp(array) == 0:
        raise StochhydroError(f"{name} must be one series of at least four values that vary.")
    if np.isnan(array).any():
        raise StochhydroError(
            f"{name} has a gap at position {np.isnan(array).argmax()}. Pass an unbroken stretch."
        )
    return array
