"""Checks of the equations' arguments."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, whole_number
from stochhydro.records.series import as_record, as_series, regular

_LAST_YEAR = 9999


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


def checked_seed(seed: Seed) -> Seed:
    """A Generator as it is, or else a whole number."""
    return seed if isinstance(seed, np.random.Generator) else whole_number("seed", seed, 0)


def unbroken(name: str, values: ArrayLike) -> Floats:
    """One series of at least four values that vary, with no gap or absent row."""
    values = _with_absent_rows(values, lambda series: regular(series, name))
    array = bounded(name, values, gaps=values)
    if array.ndim != 1 or len(array) < 4 or np.ptp(array) == 0:
        raise StochhydroError(f"{name} must be one series of at least four values that vary.")
    if np.isnan(array).any():
        place = place_of(values, int(np.isnan(array).argmax()))
        raise StochhydroError(f"{name} has a gap at {place}. Pass an unbroken stretch.")
    return array


def flow_series(flow: ArrayLike) -> pd.Series:
    """One series of flows, with NaN for gaps and absent rows."""
    flow = _with_absent_rows(flow, as_record)
    values = bounded("flow", flow, 0, closed="low", gaps=flow)
    if values.ndim != 1 or not len(values):
        raise StochhydroError(f"flow has the shape {values.shape}. Give one series of flows.")
    series = pd.Series(values, index=flow.index if isinstance(flow, pd.Series) else None)
    series.attrs = dict(getattr(flow, "attrs", {}))
    return series


def place_of(values: object, position: int) -> str:
    """A value's date or year if it has one, and else its position."""
    if isinstance(values, pd.Series) and values.index[position] != position:
        return str(values.index[position]).removesuffix(" 00:00:00")
    return f"position {position}"


def _with_absent_rows(values: Any, dated: Callable[[pd.Series], pd.Series]) -> Any:
    """A Series or DataArray with a row for each step, so that no step follows a hole unawares."""
    series = as_series(values) if len(getattr(values, "dims", ())) == 1 else values
    if not isinstance(series, pd.Series) or len(series) < 2:
        return values
    index = series.index
    if index.inferred_type in ("datetime64", "datetime", "date"):
        return dated(series)
    if isinstance(index, pd.PeriodIndex):
        numbers = index.asi8
    elif index.inferred_type in ("integer", "floating") and 0 <= index[0] <= _LAST_YEAR:
        numbers = index.to_numpy()
    else:
        return values
    # Years, periods or the row numbers that dropna leaves. Any other labels say nothing of time.
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    if steps.min() != 1 or steps.max() == 1 or np.any(steps % 1):
        return values
    if isinstance(index, pd.PeriodIndex):
        return series.reindex(pd.period_range(index.min(), index.max(), name=index.name))
    return series.reindex(pd.Index(np.arange(index.min(), index.max() + 1), name=index.name))
