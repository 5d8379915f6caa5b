"""One view of a record and of an ensemble, so that each risk measure is written once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import (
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


@dataclass(frozen=True)
class Flows:
    """Values with a `time` dimension that has a row for every step."""

    array: xr.DataArray
    step: Step | None  # None for a Series that is only numbered
    from_series: bool

    @property
    def units(self) -> str:
        return str(self.array.attrs.get("units") or "")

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

    def level(self, name: str, value: Level) -> xr.DataArray:
        """A threshold or demand that broadcasts against the values.

        It is a number, twelve numbers from January on, a Series on the same dates, or a DataArray.
        """
        if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex):
            dated = regular(value, name)
            value = xr.DataArray(
                dated.reindex(pd.DatetimeIndex(self.dates)).to_numpy(), dims="time"
            )
        if not isinstance(value, xr.DataArray):
            value = self._plain_level(name, value)
        try:
            xr.align(self.array, value, join="exact", copy=False)
        except ValueError as error:
            raise StochhydroError(
                f"{name} does not line up with the flow ({error}). Give it the flow's coordinates."
            ) from error
        if not np.isfinite(value).all():
            raise StochhydroError(f"{name} is missing or infinite somewhere. Give finite numbers.")
        return value.astype(float).reset_coords(drop=True)

    def _plain_level(self, name: str, value: Any) -> xr.DataArray:
        numbers = np.asarray(value)
        if numbers.dtype.kind in "iuf" and numbers.ndim == 0:
            return xr.DataArray(numbers)
        if numbers.dtype.kind in "iuf" and numbers.shape == (12,) and self.step != "year":
            labels = list(value.index) if isinstance(value, pd.Series) else []
            if sorted(labels, key=str) == sorted(range(1, 13), key=str):
                numbers = value.sort_index().to_numpy()
            return xr.DataArray(numbers[self.months], dims="time")
        raise StochhydroError(
            f"{name} is {value!r:.60}. Give a number, twelve numbers from January on (not for "
            "annual flows), or a Series or DataArray on the flow's dates."
        )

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
        result = self.apply(kernel, *levels).rename(name).assign_attrs(units=units)
        return float(result) if self.from_series and result.ndim == 0 else result

    def apply(
        self, kernel: Callable[..., Any], *levels: xr.DataArray, keep_time: bool = False
    ) -> xr.DataArray:
        """As `reduce`, always as a DataArray; with `keep_time` the kernel gives a value a step."""

        def on_rows(*arrays: Floats) -> Floats:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
            result = kernel(*(_rows(array, shape) for array in arrays))
            return np.reshape(result, shape if keep_time else shape[:-1])

        array = self.array.chunk({"time": -1}) if self.array.chunks else self.array
        timed = [x if "time" in x.dims else x.expand_dims(time=array.sizes["time"]) for x in levels]
        result: xr.DataArray = xr.apply_ufunc(
            on_rows,
            array,
            *timed,
            input_core_dims=[["time"]] * (1 + len(levels)),
            output_core_dims=[["time"] if keep_time else []],
            dask="parallelized",
            output_dtypes=[float],
            keep_attrs=False,
        )
        return result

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
    return Flows(array, step, from_series=True)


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
