"""Thresholds, demands and volumes, lined up with the flows."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro.errors import StochhydroError
from stochhydro.records.series import regular
from stochhydro.risk._flows import Flows
from stochhydro.risk._kernels import watched

Level: TypeAlias = float | ArrayLike | xr.DataArray
Volume: TypeAlias = float | xr.DataArray

_SEASONS = {12: "month", 365: "dayofyear", 366: "dayofyear"}


def as_level(flows: Flows, name: str, value: Level) -> xr.DataArray:
    """A threshold or demand that broadcasts against the values.

    It is a number, one for each month or day of the year from January on, a Series on the same
    dates, or a DataArray, which may have a `month` or `dayofyear` dimension in place of `time`.
    """
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex):
        dated = regular(value, name)
        value = xr.DataArray(dated.reindex(pd.DatetimeIndex(flows.dates)).to_numpy(), dims="time")
    if not isinstance(value, xr.DataArray):
        value = _plain_level(name, value)
    for dim in {"month", "dayofyear"} & (set(value.dims) - set(flows.array.dims)):
        value = _through_the_year(flows, name, value, dim)
    try:
        xr.align(flows.array, value, join="exact", copy=False)
    except ValueError as error:
        raise StochhydroError(
            f"{name} does not line up with the flow ({error}). Give it the flow's coordinates."
        ) from error

    def check(part: xr.DataArray) -> None:
        lacking = ~np.isfinite(part)
        # A gauge that is shut each winter has no threshold then, and needs none.
        if lacking.any() and (lacking & flows.array.notnull()).any():
            raise StochhydroError(f"{name} is missing or infinite somewhere. Give finite numbers.")

    return watched(value.astype(float).reset_coords(drop=True), check)


def as_amount(flows: Flows, name: str, value: Level, *, steady: bool = False) -> xr.DataArray:
    """A level that cannot be negative; a `steady` one cannot change with time either."""
    level = as_level(flows, name, value)
    if steady and "time" in level.dims:
        raise StochhydroError(
            f"{name} changes with time. Give one number, or a DataArray of alternatives."
        )

    def check(part: xr.DataArray) -> None:
        if (part < 0).any():
            raise StochhydroError(f"{name} is {float(part.min()):g}. Give at least 0.")

    return watched(level, check)


def _plain_level(name: str, value: Any) -> xr.DataArray:
    numbers = np.asarray(value)
    if numbers.dtype.kind in "iuf" and numbers.ndim == 0:
        return xr.DataArray(numbers)
    if numbers.dtype.kind in "iuf" and numbers.ndim == 1 and len(numbers) in _SEASONS:
        labels = list(value.index) if isinstance(value, pd.Series) else []
        if sorted(labels, key=str) == sorted(range(1, len(numbers) + 1), key=str):
            numbers = value.sort_index().to_numpy()
        return xr.DataArray(numbers, dims=_SEASONS[len(numbers)])
    raise StochhydroError(
        f"{name} is {value!r:.60}. Give a number, twelve numbers from January on (not for "
        "annual flows), 365 or 366 for daily flows, or a Series or DataArray on the flow's "
        "dates."
    )


def _through_the_year(flows: Flows, name: str, value: xr.DataArray, dim: str) -> xr.DataArray:
    count = value.sizes[dim]
    if _SEASONS.get(count) != dim or flows.step == "year" or (count > 12 and flows.step != "day"):
        raise StochhydroError(
            f"{name} has {count} values through the year, which do not fit these flows. Give "
            "a number, twelve numbers from January on (not for annual flows), or 365 or 366 "
            "for daily flows."
        )
    place = flows.months if count == 12 else flows.days_of_year(count)
    ordered = value.sortby(dim).drop_vars(dim) if dim in value.coords else value
    return ordered.isel({dim: xr.DataArray(place, dims="time")})
