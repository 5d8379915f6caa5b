"""One view of a record and of an ensemble, so that each risk measure is written once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, warn, whole_number
from stochhydro.records.calendar import (
    ADJECTIVE,
    Dates,
    Step,
    date_range,
    infer_step,
    positions,
    step_days,
    step_starts,
    to_dates,
)
from stochhydro.records.parsing.codes import is_missing_code
from stochhydro.records.quantities import classify, factor, rate_factors
from stochhydro.records.series import as_series, fill_values, name_of, regular
from stochhydro.records.units import standard_name

Flow: TypeAlias = pd.Series | xr.DataArray

_LEAP_DAY = 59  # counted from 0
_DEEPEST_LOSS = 10  # in highest flows


@dataclass(frozen=True)
class Flows:
    """Values with a `time` dimension that has a row for every step."""

    array: xr.DataArray
    step: Step | None  # None for a Series that is only numbered
    from_series: bool
    index: "pd.Index[Any] | None" = None  # a Series' own

    @property
    def units(self) -> str:
        return str(self.array.attrs.get("units") or "")

    @property
    def volume_units(self) -> str:
        return f"{self.units or 'flow'} x days"

    @property
    def rate_units(self) -> str:
        """The unit's standard name."""
        return self.per_step(self.units)

    @property
    def dates(self) -> Dates:
        """Each step's first day."""
        if self.step is None:
            raise StochhydroError(
                "The series has no dates, so the season and length of its steps are unknown. "
                "Give it a date index, as with pd.date_range(...)."
            )
        return step_starts(_dates(self.array), self.step, "the ensemble")

    @property
    def days(self) -> Floats:
        """Each step's true length in days."""
        dates = self.dates
        assert self.step is not None
        return step_days(dates[0], len(dates), self.step)

    @property
    def months(self) -> Integers:
        """Each step's calendar month, from 0."""
        return self.dates.astype("datetime64[M]").astype(np.int64) % 12

    @property
    def plain_days(self) -> Floats:
        """As `days`, but alike for all steps if the values are totals, as in acre-feet a month."""
        days = self.days
        assert self.step is not None
        return days * rate_factors(self.rate_units, self.dates, self.step)

    def per_step(self, units: str) -> str:
        """A unit's standard name, with a bare volume taken for each step."""
        return standard_name(units, self.step) if self.step else units

    def factor(self, name: str, units: str) -> float | xr.DataArray:
        """What 1 of `units` is in the flow's unit, or for a volume in that times days."""
        size = factor(name, units, self.rate_units, self.array.attrs.get("area"))
        if self.step is None or classify(units)[0] != "flow":
            return size
        given, own = (rate_factors(x, self.dates, self.step) for x in (units, self.rate_units))
        return size if np.array_equal(given, own) else xr.DataArray(size * given / own, dims="time")

    def days_of_year(self, length: int = 366) -> Integers:
        """Each step's day of the year, from 0. In a year of 365, 29 February is the 28th."""
        years = self.dates.astype("datetime64[Y]")
        day = (self.dates.astype("datetime64[D]") - years).astype(np.int64)
        leap = year_days(self.dates) == 366
        return np.where(leap & (day >= _LEAP_DAY), day - 1, day) if length == 365 else day

    def window(self, name: str, days: int) -> int:
        """The number of steps that make up `days`."""
        days = whole_number(name, days, 1, 366)
        if self.step in ("day", None):
            return days
        months = days // 30
        if days <= 31 * months and (self.step == "month" or months == 12):
            return months if self.step == "month" else 1
        fitting = "30, 60, 90 and so on" if self.step == "month" else "365"
        raise StochhydroError(
            f"{name} is {days}, which {ADJECTIVE[self.step]} flows cannot resolve. "
            f"Give {name}={fitting}, or daily flows."
        )

    def figure(self, result: xr.DataArray, units: str) -> float | xr.DataArray:
        """A value per series as the caller gets it: a float for a Series."""
        result = result.assign_attrs(units=units)
        return float(result) if self.from_series and result.ndim == 0 else result

    def labelled(self, result: xr.DataArray) -> pd.Series | xr.DataArray:
        """Flows along one more dimension as the caller gets them: a Series for a Series."""
        values = result.to_series() if self.from_series else result.copy(deep=False)
        values.attrs = {"units": self.units}
        return values

    def on_own_dates(self, values: xr.Dataset) -> pd.DataFrame:
        """A Series' results for each step, on the index that it came with."""
        assert self.index is not None and self.step is not None
        starts = step_starts(to_dates(self.index, "the record"), self.step, "the record")
        rows = np.searchsorted(self.dates, starts)
        return pd.DataFrame({x: values[x].to_numpy()[rows] for x in values}, self.index.copy())


def as_flows(flow: Flow) -> Flows:
    """Check a Series or a DataArray, and turn absent rows and a record's codes into gaps.

    Other negative values stay, as losses.
    """
    if isinstance(flow, xr.Dataset):
        raise StochhydroError(
            f"Got a Dataset of {', '.join(map(str, flow.data_vars))}. "
            'Pass one of its variables, as in ensemble["flow"].'
        )
    if isinstance(flow, xr.DataArray):
        flows = _from_array(flow)
        if "member" in flow.dims or flow.chunks:
            return flows
        return replace(flows, array=_without_codes(flows.array, flow.attrs))
    series = as_series(flow)
    index = series.index
    numbered = pd.api.types.is_integer_dtype(series.index) and series.index.min() < 100
    step: Step | None = None
    if not numbered:
        series = regular(series, name_of(series))
        step = series.attrs["step"]
    attrs = {"units": series.attrs.get("units", "")}
    attrs |= {"area": series.attrs["area"]} if series.attrs.get("area") else {}
    array = xr.DataArray(series.to_numpy(float), [("time", series.index.to_numpy())], attrs=attrs)
    return Flows(_without_codes(array, series.attrs), step, from_series=True, index=index)


def year_days(dates: Dates) -> Floats:
    """The length of each date's calendar year."""
    years = dates.astype("datetime64[Y]")
    return ((years + np.timedelta64(1, "Y")).astype("datetime64[D]") - years).astype(float)


def check_comparable(flows: Flows, other: Flows, name: str) -> None:
    """Refuse a second series in another unit."""
    if flows.units and other.units and flows.units != other.units:
        raise StochhydroError(
            f"{name} is in {other.units}, but the flow is in {flows.units}. Convert it, or set "
            f'{name}.attrs["units"] if the two names mean one unit.'
        )


def _without_codes(array: xr.DataArray, attrs: Mapping[Any, Any]) -> xr.DataArray:
    """Gaps in place of the missing-value codes that `read` knows."""
    values = array.to_numpy()
    coded = is_missing_code(values) | np.isin(values, fill_values(attrs))
    if coded.any():
        codes = ", ".join(f"{code:.8g}" for code in np.unique(values[coded])[:10])
        warn(
            f"Missing-value codes in the flow were taken as gaps: {coded.sum():,} ({codes}). Make "
            "them NaN, or load the record with stochhydro.read."
        )
        values = np.where(coded, np.nan, values)
    lowest, highest = (f.reduce(values, axis=None) for f in (np.fmin, np.fmax))
    if 0 < highest < -lowest / _DEEPEST_LOSS < np.inf:
        warn(
            f"The flow {lowest:.10g} counts as a loss, but is over {_DEEPEST_LOSS} times the "
            "highest flow. If it is a missing-value code in another unit, make it NaN."
        )
    return array.copy(data=values) if coded.any() else array


def _from_array(array: xr.DataArray) -> Flows:
    if "time" not in array.dims or "time" not in array.coords or not array.sizes["time"]:
        raise StochhydroError(
            f"The array has the dimensions {array.dims} and no dates along one named time. "
            'Give it a "time" dimension with a date for each step.'
        )
    dates = _dates(array)
    step = array.attrs.get("step") if len(dates) == 1 else None
    step = step or infer_step(np.unique(dates), "the ensemble")
    starts = step_starts(dates, step, "the ensemble")
    if np.any(starts[1:] <= starts[:-1]):
        raise StochhydroError(
            'The array\'s dates repeat or are out of order. Use .sortby("time"), with one value '
            "for each step."
        )
    steps = int(positions(starts, step)[-1]) + 1
    if steps > len(starts):
        array = array.assign_coords(time=starts).reindex(time=date_range(starts[0], steps, step))
    return Flows(array.astype(float, copy=False), step, from_series=False)


def _dates(array: xr.DataArray) -> Dates:
    index = array.indexes["time"]
    if isinstance(index, xr.CFTimeIndex):
        months = ((index.year - 1970) * 12 + index.month - 1).astype("datetime64[M]")
        dates: Dates = (months + (index.day - 1).astype("timedelta64[D]")).astype("datetime64[s]")
        return dates
    return to_dates(index, "the ensemble")
