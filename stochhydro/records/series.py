"""The checks that every record goes through, whatever it came from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import (
    Step,
    date_range,
    infer_step,
    label,
    positions,
    step_starts,
    to_dates,
)


def as_record(
    data: object, place: str | None = None, *, lines: Sequence[int] | None = None
) -> pd.Series:
    """A checked copy of a flow series: see `regular`. Gaps at either end are dropped.

    `place` names the data in errors, and `lines` gives each row's line in its file.
    """
    series = as_series(data, place)
    place = place or name_of(series)
    values = _numbers(series, place, lines)
    negative = np.flatnonzero(values < 0)
    if len(negative):
        row = int(negative[0])
        raise StochhydroError(
            f"{_row(series, row, place, lines)}: the flow {values[row]:g} is negative "
            f"({len(negative)} in all). Correct such values, or leave them empty (NaN) if they "
            "mark missing data."
        )
    if np.isnan(values).all():
        raise StochhydroError(f"{place}: every value is missing. Give a record that holds flows.")
    record = regular(series, place, lines=lines)
    present = np.flatnonzero(record.notna())
    return record.iloc[present[0] : present[-1] + 1]


def regular(series: pd.Series, place: str, *, lines: Sequence[int] | None = None) -> pd.Series:
    """A copy with floats in date order, a row on each step's first day and NaN for absent rows.

    An exact repeat of a row counts once. `attrs` gains "step", and "units" ("" if unknown).
    """
    values, dates = _numbers(series, place, lines), to_dates(series.index, place)
    order = np.argsort(dates, kind="stable")
    step = infer_step(np.unique(dates), place)
    starts, ordered = step_starts(dates[order], step, place), values[order]
    same = (ordered[1:] == ordered[:-1]) | (np.isnan(ordered[1:]) & np.isnan(ordered[:-1]))
    clashes = np.flatnonzero((starts[1:] == starts[:-1]) & ~same)
    if len(clashes):
        one, other = (int(row) for row in order[clashes[0] : clashes[0] + 2])
        where = place if lines is None else f"{place}, lines {lines[one]} and {lines[other]}"
        raise StochhydroError(
            f"{where}: {label(starts[clashes[0]], step)} has two values, {values[one]:g} and "
            f"{values[other]:g}. Keep the right one and remove the other."
        )
    offsets = positions(starts, step)
    filled = np.full(offsets[-1] + 1, np.nan)
    filled[offsets] = ordered
    index = pd.DatetimeIndex(date_range(starts[0], len(filled), step), name="date")
    result = pd.Series(filled, index=index, name=series.name)
    result.attrs = {**series.attrs, "units": str(series.attrs.get("units") or ""), "step": step}
    return result


def as_series(data: Any, place: str | None = None) -> pd.Series:
    """A Series from a Series, a table with one column or a DataArray with one dimension."""
    series = data
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            names = ", ".join(str(name) for name in data.columns)
            raise StochhydroError(
                f"{place or 'the record'}: the table has the columns {names}. "
                "Pass the one that holds the flow, as table[name]."
            )
        series = data.iloc[:, 0]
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


def name_of(record: pd.Series) -> str:
    """What errors call a record: its file, if it came from one."""
    return str(record.attrs.get("source") or "the record")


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


def _numbers(series: pd.Series, place: str, lines: Sequence[int] | None) -> Floats:
    if series.dtype.kind in "bmMc":
        raise StochhydroError(f"{place}: the values are {series.dtype}, not flows. Give numbers.")
    values = pd.to_numeric(series, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = np.flatnonzero(~np.isfinite(values) & series.notna().to_numpy())
    if len(wrong):
        row = int(wrong[0])
        raise StochhydroError(
            f'{_row(series, row, place, lines)}: the value "{series.iloc[row]}" is not a finite '
            "number. Correct it, or leave it empty (NaN) if it marks missing data."
        )
    return values


def _row(series: pd.Series, row: int, place: str, lines: Sequence[int] | None) -> str:
    date = str(series.index[row]).removesuffix(" 00:00:00")
    return f"{place}, at {date}" if lines is None else f"{place}, line {lines[row]} ({date})"
