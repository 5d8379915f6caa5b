"""Readings within days, averaged to days."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates

DAY = 86400
LEAST_HOURS = 18


def is_subdaily(days: Dates, seconds: Integers) -> bool:
    """Whether dates usually have several times. One that has two by mistake is a clash."""
    if not len(seconds) or seconds.min() == seconds.max():
        return False
    moments = np.unique(days.astype("datetime64[D]").astype(np.int64) * (DAY + 1) + seconds)
    counts = np.unique(moments // (DAY + 1), return_counts=True)[1]
    return bool(
        2 * (counts > 1).sum() >= len(counts) > 1 or (counts > 1).sum() >= 30 or counts.max() > 3
    )


def daily_means(
    days: Dates,
    seconds: Integers,
    offsets: Integers,
    values: Floats,
    where: Callable[[int, int], str],
) -> tuple[Dates, Floats, float, str]:
    """Each local date's mean, the usual seconds between readings, and a note of the rule.

    A reading stands for the time until the next, but for no longer than the usual spacing around
    it, so that a flood's extra readings do not outweigh the day and a hole is not bridged.
    """
    day_numbers = days.astype("datetime64[D]").astype(np.int64)
    instants = day_numbers * DAY + seconds - offsets
    order = _without_repeats(instants, days, seconds, values, where)
    spacing = np.diff(instants[order]).astype(float)
    within = np.sort(spacing[(spacing > 0) & (spacing < DAY)])
    usual = (
        float(within[np.searchsorted(np.cumsum(within), within.sum() / 2)]) if len(within) else DAY
    )
    # With few readings one long hole could pass for the usual spacing.
    if (within == usual).sum() < 3 and len(within):
        usual = float(np.median(within))
    nearby = pd.Series(spacing).rolling(9, center=True, min_periods=1).median().to_numpy()
    longest = np.clip(nearby, usual, DAY)
    spans = np.r_[np.where(spacing > 0, np.minimum(spacing, longest), usual), longest[-1]]
    present = ~np.isnan(values[order])
    weights = np.where(present, spans / usual, 0)
    dates, group = np.unique(day_numbers[order], return_inverse=True)
    covered = np.bincount(group, weights)
    kept = covered * usual >= LEAST_HOURS * 3600 - 1e-6
    means = np.full(len(dates), np.nan)
    means[kept] = np.bincount(group, weights * np.nan_to_num(values[order]))[kept] / covered[kept]
    note = f"Averaged {present.sum()} readings to {kept.sum()} days, weighted by time."
    if short := int((~kept & (covered > 0)).sum()):
        note += f" Left out for covering less than {LEAST_HOURS} hours: {short}."
    return dates.astype("datetime64[D]"), means, usual, note


def _without_repeats(
    instants: Integers,
    days: Dates,
    seconds: Integers,
    values: Floats,
    where: Callable[[int, int], str],
) -> Integers:
    """The rows in order of time, with each exact repeat once."""
    order = np.lexsort((values, instants))
    ordered = values[order]
    again = instants[order][1:] == instants[order][:-1]
    same = (ordered[1:] == ordered[:-1]) | np.isnan(ordered[1:])  # a gap sorts after a value
    for position in np.flatnonzero(again & ~same):
        one, other = sorted(int(row) for row in order[position : position + 2])
        time = pd.Timestamp(days[one]) + pd.Timedelta(seconds=int(seconds[one]))
        # Clocks go back in the small hours of a Sunday, in either hemisphere's autumn.
        if not (time.weekday() == 6 and time.hour < 4 and time.month in (3, 4, 9, 10, 11)):
            raise StochhydroError(
                f"{where(one, other)}: {time} has two values, {values[one]:g} and "
                f"{values[other]:g}. Keep the right one and remove the other."
            )
    kept: Integers = order[np.r_[True, ~(again & same)]]
    return kept
