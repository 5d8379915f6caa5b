"""The checks on dated numbers, which files, Series and DataFrames all go through."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, date_range, infer_step, label, positions, step_starts
from stochhydro.records.sources.grid import Place
from stochhydro.records.subdaily import DAY, daily_means, is_subdaily
from stochhydro.records.units import parse_unit

NEGATIVE = ("error", "missing", "zero", "keep")


@dataclass
class Readings:
    """Values by local date and time, in any order. Those from a file know their `lines`."""

    dates: Dates
    values: Floats
    place: Place
    lines: Integers | None = None
    seconds: Integers | None = None
    offsets: Integers | None = None
    units: str = ""
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def at(self, row: int) -> str:
        date = self.dates[row].astype("datetime64[D]")
        if self.lines is None:
            return f"{self.place}, at {date}"
        return f"{self.place.at(self.lines[row])} ({date})"

    def at_both(self, one: int, other: int) -> str:
        if self.lines is None:
            return str(self.place)
        return f"{self.place}, {self.place.row}s {self.lines[one]} and {self.lines[other]}"

    def listed(self, rows: Sequence[int] | Integers) -> str:
        if self.lines is not None:
            return self.place.listed(self.lines[rows])
        days = ", ".join(self.dates[rows[:3]].astype("datetime64[D]").astype(str))
        return f"{days} and {len(rows) - 3} more" if len(rows) > 3 else days


def checked(readings: Readings, negative: str) -> pd.Series:
    """A record with a row for each step, and no gap at either end."""
    _treat_negatives(readings, negative)
    if np.isnan(readings.values).all():
        raise StochhydroError(
            f"{readings.place}: every value is missing. Give a record that holds flows."
        )
    if readings.seconds is not None and is_subdaily(readings.dates, readings.seconds):
        _average_to_days(readings, readings.seconds)
    record = on_steps(readings)
    present = np.flatnonzero(~np.isnan(record.to_numpy()))
    return record.iloc[present[0] : present[-1] + 1]


def on_steps(readings: Readings) -> pd.Series:
    """Floats in date order, a row on each step's first day and NaN for absent rows."""
    place, values = str(readings.place), readings.values
    order = np.argsort(readings.dates, kind="stable")
    dates = readings.dates[order].astype("datetime64[s]")
    step = infer_step(dates[np.r_[True, dates[1:] != dates[:-1]]], place)
    starts, ordered = step_starts(dates, step, place), values[order]
    again = starts[1:] == starts[:-1]
    same = (ordered[1:] == ordered[:-1]) | (np.isnan(ordered[1:]) & np.isnan(ordered[:-1]))
    clashes = np.flatnonzero(again & ~same)
    if len(clashes):
        one, other = (int(row) for row in order[clashes[0] : clashes[0] + 2])
        first, second = (f"{values[row]:.10g}".replace("nan", "a gap") for row in (one, other))
        raise StochhydroError(
            f"{readings.at_both(one, other)}: {label(starts[clashes[0]], step)} has two values, "
            f"{first} and {second}. Keep the right one and remove the other."
        )
    if again.any():
        repeats = readings.listed(order[1:][again])
        readings.left_out.append(f"{repeats}: exact repeats, which count once")
    offsets = positions(starts, step)
    filled = np.full(offsets[-1] + 1, np.nan)
    filled[offsets] = ordered
    result = pd.Series(
        filled, pd.DatetimeIndex(date_range(starts[0], len(filled), step), name="date")
    )
    result.attrs = {"step": step}
    return result


def _treat_negatives(readings: Readings, negative: str) -> None:
    rows = np.flatnonzero(readings.values < 0)
    if not len(rows) or negative == "keep":
        return
    if negative == "error":
        others = f" ({len(rows)} in all: {readings.listed(rows)})" if len(rows) > 1 else ""
        raise StochhydroError(
            f"{readings.at(rows[0])}: the flow {readings.values[rows[0]]:g} is negative{others}. "
            'Correct such values, or give stochhydro.read negative="missing", "zero" or "keep" '
            "(--negative); a model cannot be fitted to kept ones."
        )
    readings.values = np.where(
        readings.values < 0, 0.0 if negative == "zero" else np.nan, readings.values
    )
    fate = "zeros" if negative == "zero" else "gaps"
    readings.notes.append(f"Negative values read as {fate}: {len(rows)} ({readings.listed(rows)}).")


def _average_to_days(readings: Readings, seconds: Integers) -> None:
    offsets = np.zeros_like(seconds) if readings.offsets is None else readings.offsets
    readings.dates, means, spacing, note = daily_means(
        readings.dates, seconds, offsets, readings.values, readings.at_both
    )
    if np.isnan(means).all():
        raise StochhydroError(
            f"{readings.place}: no day has enough readings for a mean. {note} Give whole days."
        )
    unit = parse_unit(readings.units)
    if unit and not unit.time:
        means = means * (DAY / spacing)
        note += f" Each is an amount in {unit}, so a day holds their total."
    readings.values, readings.lines = means, None
    readings.notes.append(note)
