"""One view of a record and of an ensemble, so that each risk measure is written once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, whole_number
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
from stochhydro.records.series import as_series, name_of, regular

Flow: TypeAlias = pd.Series | xr.DataArray
Level: TypeAlias = float | ArrayLike | xr.DataArray
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_SEASONS = {12: "month", 365: "dayofyear", 366: "dayofyear"}
_LEAP_DAY = 59  # counted from 0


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
    def months(self) -> np.ndarray[Any, np.dtype[np.int64]]:
        """Each step's calendar month, from 0."""
        return self.dates.astype("datetime64[M]").astype(np.int64) % 12

    @property
    def days_of_year(self) -> Integers:
        """Each step's day of the year, from 0."""
        days = self.dates.astype("datetime64[D]")
        return (days - days.astype("datetime64[Y]")).astype(np.int64)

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

    def level(self, name: str, value: Level) -> xr.DataArray:
        """A threshold or demand that broadcasts against the values.

        It is a number, one for each month or day of the year from January on, a Series on the same
        dates, or a DataArray, which may have a `month` or `dayofyear` dimension in place of `time`.
        """
        if isinstance(value, pd.Series) and isinstance(
            value.index, pd.DatetimeIndex | pd.PeriodIndex
        ):
            dated = regular(value, name)
            value = xr.DataArray(
                dated.reindex(pd.DatetimeIndex(self.dates)).to_numpy(), dims="time"
            )
        if not isinstance(value, xr.DataArray):
            value = self._plain_level(name, value)
        for dim in {"month", "dayofyear"} & (set(value.dims) - set(self.array.dims)):
            value = self._through_the_year(name, value, dim)
        try:
            xr.align(self.array, value, join="exact", copy=False)
        except ValueError as error:
            raise StochhydroError(
                f"{name} does not line up with the flow ({error}). Give it the flow's coordinates."
            ) from error

        def check(part: xr.DataArray) -> None:
            lacking = ~np.isfinite(part)
            # A gauge that is shut each winter has no threshold then, and needs none.
            if lacking.any() and (lacking & self.array.notnull()).any():
                raise StochhydroError(
                    f"{name} is missing or infinite somewhere. Give finite numbers."
                )

        return watched(value.astype(float).reset_coords(drop=True), check)

    def amount(self, name: str, value: Level, *, steady: bool = False) -> xr.DataArray:
        """A `level` that cannot be negative; a `steady` one cannot change with time either."""
        level = self.level(name, value)
        if steady and "time" in level.dims:
            raise StochhydroError(
                f"{name} changes with time. Give one number, or a DataArray of alternatives."
            )

        def check(part: xr.DataArray) -> None:
            if (part < 0).any():
                raise StochhydroError(f"{name} is {float(part.min()):g}. Give at least 0.")

        return watched(level, check)

    def _plain_level(self, name: str, value: Any) -> xr.DataArray:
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

    def _through_the_year(self, name: str, value: xr.DataArray, dim: str) -> xr.DataArray:
        count = value.sizes[dim]
        if _SEASONS.get(count) != dim or self.step == "year" or (count > 12 and self.step != "day"):
            raise StochhydroError(
                f"{name} has {count} values through the year, which do not fit these flows. Give "
                "a number, twelve numbers from January on (not for annual flows), or 365 or 366 "
                "for daily flows."
            )
        place = self.months if count == 12 else self.days_of_year
        if count == 365:
            years = self.dates.astype("datetime64[Y]")
            leap = (years + 1).astype("datetime64[D]") - years == np.timedelta64(366, "D")
            place = place - (leap & (place >= _LEAP_DAY))
        ordered = value.sortby(dim).drop_vars(dim) if dim in value.coords else value
        return ordered.isel({dim: xr.DataArray(place, dims="time")})

    def reduce(
        self,
        kernel: Callable[..., Floats],
        *levels: xr.DataArray,
        name: str,
        units: str,
    ) -> float | xr.DataArray:
        """Apply `kernel(rows, *level_rows)`, which maps (series, time) arrays to a value a series.

        A Series gives a float. A Dask-backed array stays lazy.
        """
        return self.figure(self.apply(kernel, *levels).rename(name), units)

    def figure(self, result: xr.DataArray, units: str) -> float | xr.DataArray:
        """A value per series as the caller gets it: a float for a Series."""
        result = result.assign_attrs(units=units)
        return float(result) if self.from_series and result.ndim == 0 else result

    def apply(
        self, kernel: Callable[..., Any], *levels: xr.DataArray, keep_time: bool = False
    ) -> xr.DataArray:
        """As `reduce`, always as a DataArray; with `keep_time` the kernel gives a value a step."""
        results = self.results(
            lambda *rows: [kernel(*rows)], *levels, result="time" if keep_time else None
        )
        return results["result"].rename(None)

    def results(
        self,
        kernel: Callable[..., Sequence[Any]],
        *levels: xr.DataArray,
        **along: "str | pd.Index[Any] | None",
    ) -> xr.Dataset:
        """As `apply`, for a kernel with several results, which the keywords name in order.

        Each has a value for each series (None), each step ("time") or each label of a named index.
        """
        new = {x.name: x for x in along.values() if isinstance(x, pd.Index)}
        dims = [[] if x is None else [x if isinstance(x, str) else x.name] for x in along.values()]

        def on_rows(*arrays: Floats) -> Any:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
            _refuse_infinite(arrays[0])
            found = kernel(*(_rows(array, shape) for array in arrays))
            shaped = [
                np.reshape(x, shape[:-1] + np.shape(x)[1:]).astype(float, copy=False) for x in found
            ]
            return tuple(shaped) if len(shaped) > 1 else shaped[0]

        steps = self.array.sizes["time"]
        timed = [x if "time" in x.dims else x.expand_dims(time=steps) for x in levels]
        found = xr.apply_ufunc(
            on_rows,
            *(x.chunk({"time": -1}) if x.chunks else x for x in (self.array, *timed)),
            input_core_dims=[["time"]] * (1 + len(levels)),
            output_core_dims=dims,
            dask="parallelized",
            output_dtypes=[float] * len(dims),
            dask_gufunc_kwargs={
                "output_sizes": {name: len(index) for name, index in new.items()},
                "allow_rechunk": True,
            },
            keep_attrs=False,
        )
        named = zip(along, found if len(dims) > 1 else [found], strict=True)
        return xr.Dataset(dict(named)).assign_coords({x: y.to_numpy() for x, y in new.items()})

    def shape(self, *levels: xr.DataArray) -> xr.DataArray:
        """The values broadcast against the levels, with members first and time last."""
        shape = xr.broadcast(self.array, *levels)[0]
        return shape.transpose(*{"member"} & set(shape.dims), ..., "time")

    def blocks(self, *levels: xr.DataArray) -> Iterator[tuple[int, list[Floats]]]:
        """The rows of `shape` and of each level, a chunk at a time, after the first's number."""
        shape = self.shape(*levels)
        arrays = [x.variable.set_dims(dict(shape.sizes)) for x in (shape, *levels)]
        sizes = shape.chunks[0] if shape.chunks and shape.ndim > 1 else shape.shape[:1]
        start = first_row = 0
        for size in sizes:
            parts = [array[start : start + size].to_numpy() for array in arrays]
            _refuse_infinite(parts[0])
            rows = [_rows(part, parts[0].shape) for part in parts]
            yield first_row, rows
            start, first_row = start + size, first_row + len(rows[0])

    def on_own_dates(self, values: xr.Dataset) -> pd.DataFrame:
        """A Series' results for each step, on the index that it came with."""
        assert self.index is not None and self.step is not None
        starts = step_starts(to_dates(self.index, "the record"), self.step, "the record")
        rows = np.searchsorted(self.dates, starts)
        return pd.DataFrame({x: values[x].to_numpy()[rows] for x in values}, self.index.copy())

    def table(
        self, rows: np.ndarray[Any, Any], shape: xr.DataArray, **columns: Any
    ) -> pd.DataFrame:
        """A table of events; `rows` says which series of `shape` (time last) each belongs to."""
        dims = [dim for dim in shape.dims if dim != "time"]
        where = np.unravel_index(rows, [shape.sizes[dim] for dim in dims]) if dims else ()
        labels = {}
        for dim, position in zip(dims, where, strict=True):
            labels[str(dim)] = shape[dim].to_numpy()[position]
            for name, coordinate in shape.coords.items():
                if coordinate.dims == (dim,):
                    labels[str(name)] = coordinate.to_numpy()[position]
        return pd.DataFrame(labels | columns)


def as_flows(flow: Flow) -> Flows:
    """Check a Series or a DataArray, and turn absent rows into gaps. Values may be negative."""
    if isinstance(flow, xr.Dataset):
        raise StochhydroError(
            f"Got a Dataset of {', '.join(map(str, flow.data_vars))}. "
            'Pass one of its variables, as in ensemble["flow"].'
        )
    if isinstance(flow, xr.DataArray):
        return _from_array(flow)
    series = as_series(flow)
    index = series.index
    numbered = pd.api.types.is_integer_dtype(series.index) and series.index.min() < 100
    step: Step | None = None
    if not numbered:
        series = regular(series, name_of(series))
        step = series.attrs["step"]
    array = xr.DataArray(
        series.to_numpy(dtype=float),
        coords={"time": series.index.to_numpy()},
        dims="time",
        attrs={"units": series.attrs.get("units", "")},
    )
    return Flows(array, step, from_series=True, index=index)


def watched(values: Labelled, check: Callable[[Labelled], None]) -> Labelled:
    """Run a check that warns or raises: now, or on each chunk when Dask computes it."""
    if not values.chunks:
        check(values)
        return values

    def checked(chunk: Labelled) -> Labelled:
        check(chunk)
        return chunk

    return values.map_blocks(checked, template=values)


def check_comparable(flows: Flows, other: Flows, name: str) -> None:
    """Refuse a second series in another unit."""
    if flows.units and other.units and flows.units != other.units:
        raise StochhydroError(
            f"{name} is in {other.units}, but the flow is in {flows.units}. Convert it, or set "
            f'{name}.attrs["units"] if the two names mean one unit.'
        )


def some(marked: xr.DataArray) -> str:
    """Which series a warning is about."""
    return f"{int(marked.sum()):,} of {marked.size:,} series" if marked.size > 1 else "the series"


def _refuse_infinite(values: Floats) -> None:
    if np.isinf(values).any():
        raise StochhydroError(
            "The flow holds an infinite value. Correct it, or make it NaN if it marks a gap."
        )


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
        dates: Dates = (months.astype("datetime64[D]") + index.day - 1).astype("datetime64[s]")
        return dates
    return to_dates(index, "the ensemble")


def _rows(array: Floats, shape: tuple[int, ...]) -> Floats:
    """`array` as (series, time); read-only whatever it was, so that numba compiles few types."""
    rows = np.broadcast_to(array, shape).reshape(-1, shape[-1])
    rows.flags.writeable = False
    return rows
