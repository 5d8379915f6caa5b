"""Series, DataFrames and DataArrays as checked records."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, warn
from stochhydro.records.calendar import Step, label, to_dates
from stochhydro.records.checking import Readings, checked, on_steps, to_local_days
from stochhydro.records.parsing.codes import MISSING_WORDS, is_missing_code
from stochhydro.records.sources.grid import Place


def as_record(data: object, place: str | None = None, *, negative: str = "error") -> pd.Series:
    """A checked copy of a flow series: see `regular`. Gaps at either end are dropped.

    Missing-value codes become gaps and readings within days are averaged, as `attrs["notes"]`
    then says. `place` names the data in errors.
    """
    series = as_series(data, place)
    readings = _readings(series, place or name_of(series))
    coded = is_missing_code(readings.values) | np.isin(readings.values, fill_values(series.attrs))
    if coded.any():
        codes = ", ".join(f"{code:.8g}" for code in np.unique(readings.values[coded])[:10])
        readings.values = np.where(coded, np.nan, readings.values)
        readings.notes.append(f"Missing-value codes read as gaps: {coded.sum()} ({codes}).")
    if isinstance(series.index, pd.DatetimeIndex) and series.index.tz is not None:
        universal = series.index.tz_convert(None).to_numpy().astype("datetime64[s]")
        readings.offsets = (to_dates(series.index, "") - universal).astype(np.int64)
    return _labelled(checked(readings, negative), series, readings)


def fill_values(attrs: Mapping[Any, Any]) -> list[float]:
    """The numbers that netCDF's attributes declare to mark gaps."""
    declared = [x for key in ("_FillValue", "missing_value") for x in np.ravel(attrs.get(key, ()))]
    numbers = pd.to_numeric(pd.Series(declared, dtype=object), errors="coerce").dropna()
    return [float(x) for x in numbers]


def regular(series: pd.Series, place: str) -> pd.Series:
    """A copy with floats in date order, a row on each step's first day and NaN for absent rows.

    An exact repeat of a row counts once. `attrs` gains "step", and "units" ("" if unknown).
    """
    readings = _readings(series, place)
    if readings.seconds is not None:  # so that readings within days are refused as such
        readings.dates = readings.dates + readings.seconds.astype("timedelta64[s]")
    return _labelled(on_steps(readings), series, readings)


def as_series(data: Any, place: str | None = None) -> pd.Series:
    """A Series from a Series, a table with one flow column or a DataArray with one dimension."""
    series = data
    if isinstance(data, pd.DataFrame):
        if data.shape[1] == 1 and data.index.nlevels == 1:
            series = data.iloc[:, 0]
        elif not data.empty:
            from stochhydro.records.reading import read_frame  # which builds on this module

            series = read_frame(data, place)
        else:
            series = pd.Series(dtype=float)
    elif hasattr(data, "to_series") and hasattr(data, "dims") and data.ndim == 1:
        series = data.to_series()
        series.attrs = dict(data.attrs)
    if not isinstance(series, pd.Series):
        raise StochhydroError(
            f"{place or 'the record'}: got {type(data).__name__}, not one series with dates. "
            "Pass a pandas Series with a date index, or read a file with stochhydro.read(path)."
        )
    if series.empty:
        raise StochhydroError(
            f"{place or name_of(series)}: there are no values. Give a record that holds flows."
        )
    return series


def own_attrs(series: pd.Series) -> dict[Any, Any]:
    """A series' `attrs`. A column of a table from `read` gets its own unit, station and flags."""
    attrs = dict(series.attrs)
    columns = attrs.pop("columns", None)
    return attrs | (columns.get(series.name, {}) if isinstance(columns, dict) else {})


def name_of(record: pd.Series) -> str:
    """What errors call a record: its file, if it came from one."""
    return str(record.attrs.get("source") or "the record")


def check_is_flow(record: pd.Series) -> None:
    """Refuse the rain or other weather that `read` gives for a file that holds nothing else."""
    if quantity := record.attrs.get("quantity"):
        raise StochhydroError(
            f"{name_of(record)}: no column holds a flow; there is only {quantity}. Give a file of "
            "discharge, or name the column with column= (--column) to fit it anyway."
        )


def step_of(record: pd.Series) -> Step:
    """The step of a checked record."""
    step: Step = record.attrs["step"]
    return step


def describe(record: pd.Series) -> dict[str, Any]:
    """The facts that `stochhydro inspect` prints about a checked record."""
    first, last = (label(date, "day") for date in record.index.to_numpy()[[0, -1]])
    return {
        "column": None if record.name is None else str(record.name),
        "step": step_of(record),
        "first": first,
        "last": last,
        "values": int(record.count()),
        "gaps": int(record.isna().sum()),
        "zeros": int((record == 0).sum()),
        "mean": float(record.mean()),
        "minimum": float(record.min()),
        "maximum": float(record.max()),
        "units": record.attrs["units"] or None,
    }


def _readings(series: pd.Series, place: str) -> Readings:
    values, units = _numbers(series, place), str(own_attrs(series).get("units") or "")
    times = to_dates(series.index, place)
    days = times.astype("datetime64[D]")
    readings = Readings(
        days, values, Place(place), None, (times - days).astype(np.int64), units=units
    )
    readings.is_utc = str(getattr(series.index, "tz", None)) in ("UTC", "tzutc()", "Etc/UTC", "GMT")
    to_local_days(readings)
    return readings


def _labelled(record: pd.Series, source: pd.Series, readings: Readings) -> pd.Series:
    attrs = own_attrs(source) | {"units": readings.units, "step": record.attrs["step"]}
    for warning in readings.warnings:
        warn(f"{readings.place}: {warning}")
    if notes := (*readings.notes, *readings.warnings):
        attrs["notes"] = (*attrs.get("notes", ()), *notes)
    record.name, record.attrs = source.name, attrs
    return record


def _numbers(series: pd.Series, place: str) -> Floats:
    if series.dtype.kind in "bmMc":
        raise StochhydroError(f"{place}: the values are {series.dtype}, not flows. Give numbers.")
    values = pd.to_numeric(series, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(values) & series.notna().to_numpy()):
        text = str(series.iloc[row]).strip()
        if text and text.casefold() not in MISSING_WORDS:
            date = str(series.index[row]).removesuffix(" 00:00:00")
            raise StochhydroError(
                f'{place}, at {date}: the value "{text}" is not a finite number. Correct it, or '
                "leave it empty (NaN) if it marks missing data."
            )
    return values
