"""The checks on dated numbers, which files, Series and DataFrames all go through."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, date_range, infer_step, label, positions, step_starts
from stochhydro.records.parsing.codes import is_converted_code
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
    warnings: list[str] = field(default_factory=list)
    is_utc: bool = False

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


def to_local_days(readings: Readings) -> Dates:
    """Move dates that are local midnight written in UTC, as 23:00Z is, to the day that begins."""
    if readings.seconds is None or not readings.seconds.any():
        return readings.dates
    early = -readings.seconds % DAY
    # Summer time moves midnight by an hour, and no clock is ahead of UTC by part of a quarter.
    if not 0 < early.max() <= 13 * 3600 or np.ptp(early) > 3600 or (early % 900).any():
        return readings.dates
    row, is_europe = int(early.argmax()), early.max() <= 3 * 3600
    written = readings.dates[row] + np.timedelta64(int(readings.seconds[row]), "s")
    # Only its summer time in January tells New Zealand's midnight from Europe's noon.
    in_january = readings.dates.astype("datetime64[M]").astype(np.int64) % 12 == 0
    is_southern = np.ptp(early) > 0 and (early[in_january] == early.max()).any()
    if readings.is_utc and (early.max() < DAY / 2 or (early.min() == DAY / 2 and is_southern)):
        readings.dates = readings.dates + (readings.seconds > 0).astype("timedelta64[D]")
        readings.seconds = np.zeros_like(early)
        said = f"Times in UTC were taken as local midnight: {written}Z as {readings.dates[row]}."
        if is_europe:
            readings.notes.append(said)
        else:  # it could as well be a morning in America
            readings.warnings.append(f"{said} If that is wrong, give local dates.")
    elif is_europe and readings.offsets is not None and not readings.offsets.any():
        readings.warnings.append(
            f"The times are all late in the evening, as {written}, and keep their dates. If they "
            'are local midnight in UTC, head the column "time (UTC)" to move them to the next day.'
        )
    return readings.dates


def on_steps(readings: Readings) -> pd.Series:
    """Floats in date order, a row on each step's first day and NaN for absent rows."""
    place, values = str(readings.place), readings.values
    order = np.argsort(readings.dates, kind="stable")
    dates = readings.dates[order].astype("datetime64[s]")
    step = infer_step(dates[np.r_[True, dates[1:] != dates[:-1]]], place)
    starts = step_starts(dates, step, place)
    offsets, held = positions(starts, step), ~np.isnan(values[order])
    count = offsets[-1] + 1
    # An empty row beside one with a value contradicts nothing.
    order, offsets = order[held], offsets[held]
    ordered, again = values[order], offsets[1:] == offsets[:-1]
    clashes = np.flatnonzero(again & (ordered[1:] != ordered[:-1]))
    if len(clashes):
        one, other = (int(row) for row in order[clashes[0] : clashes[0] + 2])
        fix = "Keep the right one and remove the other."
        if len(clashes) > 5:
            fix = (
                f"{len(clashes) - 1} more rows repeat a {step} too. If they are readings within "
                "days, give each its time, as 1987-03-25 09:00. If they are of several gauges, "
                'name those in a column headed "station". Otherwise keep the right ones.'
            )
        raise StochhydroError(
            f"{readings.at_both(one, other)}: {label(starts[held][clashes[0]], step)} has two "
            f"values, {values[one]:.10g} and {values[other]:.10g}. {fix}"
        )
    if again.any():
        repeats = readings.listed(order[1:][again])
        readings.left_out.append(f"{repeats}: exact repeats, which count once")
    filled = np.full(count, np.nan)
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
            "(--negative); a model cannot be fitted to kept ones. Name a code for no data with "
            "missing= (--missing)."
        )
    if negative == "zero" and (coded := is_converted_code(readings.values)).any():
        readings.warnings.append(
            f"{readings.values[coded][0]:.10g} looks like a missing-value code in another unit. "
            f"Such values were read as gaps, not zeros: {coded.sum()} "
            f"({readings.listed(np.flatnonzero(coded))}). Write 0 where the river was dry."
        )
        readings.values, rows = np.where(coded, np.nan, readings.values), rows[~coded[rows]]
        if not len(rows):
            return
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
