"""The stretches of a record that can stand for a month or a year."""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, Step, date_range, step_days

# Lets the logarithm take zeros; a share of the site's mean flow.
OFFSET = 0.01
# A month's pattern may begin this many days before or after its first.
_SHIFT = 7
# The days or months on each side of a join over which it is smoothed.
_TAPER = {"day": 5, "month": 3}


class Patterns(NamedTuple):
    """A record, and the periods that it is to fill. Flows are in units of each site's `mean`.

    Periods of one *kind* begin in the same calendar month and have as many parts. The candidates
    for kind k are rows `bounds[k]` to `bounds[k + 1]`, in order of their mean `level`.
    """

    flow: Floats  # by step and site, with a gap added at each end
    mean: Floats  # by site
    bounds: Integers
    start: Integers  # by candidate: its first row in `flow`
    level: Floats  # by candidate and site: the log of its mean flow
    preceding: Floats  # the same for the one step before it
    following: Floats  # the same for the stretch that follows it
    key: Floats  # by candidate: the mean of `level`
    flowing: Integers  # by kind and site: a start with flow, for when every candidate is dry
    kind: Integers  # by period
    edges: Integers  # each period's first part, and one past the last
    days: Floats  # by part
    taper: int


def part_dates(periods: Dates, step: Step) -> tuple[Dates, Integers]:
    """The first days of the parts, which have this step, and each period's first part."""
    if step == "month":
        edges = 12 * np.arange(len(periods) + 1)
    else:
        edges = np.append(0, np.cumsum(step_days(periods[0], len(periods), "month")))
    return date_range(periods[0], int(edges[-1]), step), edges.astype(np.int64)


def find_patterns(record: pd.DataFrame, step: Step, periods: Dates, place: str) -> Patterns:
    """From a record with a row for every `step` and a column for each site."""
    parts, edges = part_dates(periods, step)
    months = periods.astype("datetime64[M]").astype(int) % 12
    kinds, kind = np.unique(100 * months + np.diff(edges), return_inverse=True)
    mean = record.mean().to_numpy()
    flow = np.pad(record.to_numpy() / mean, ((1, 1), (0, 0)), constant_values=np.nan)
    starts, levels, followings, flowing = [], [], [], []
    for month, length in zip(*np.divmod(kinds, 100), strict=True):
        padded = np.pad(flow, ((0, 2 * length), (0, 0)), constant_values=np.nan)
        means = sliding_window_view(padded, length, axis=0).mean(axis=2)
        away = _steps_from(record.index.to_numpy(), month, step)
        whole = ~np.isnan(means[1 : len(record) + 1]).any(axis=1)
        start = 1 + np.flatnonzero(whole & (away <= (_SHIFT if step == "day" else 0)))
        if not len(start):
            name, where = calendar.month_name[month + 1], " at every site" if len(mean) > 1 else ""
            period = name if step == "day" else f"year from {name}"
            raise StochhydroError(
                f"{place}: there is no {period} with a value for each {step}{where}, so there is "
                "no pattern to follow. Give a longer record, or one with fewer gaps."
            )
        start = start[np.argsort(np.log(means[start] + OFFSET).mean(axis=1), kind="stable")]
        after = np.where(np.isnan(means[start + length]), means[start], means[start + length])
        wet = means[1 : len(record) + 1] > 0
        if not wet.any(axis=0).all():
            raise StochhydroError(
                f'{place}: "{record.columns[np.argmin(wet.any(axis=0))]}" never flows in {length} '
                f"{step}s without a gap, so there is no pattern to follow. Give a longer record."
            )
        starts.append(start)
        levels.append(np.log(means[start] + OFFSET))
        followings.append(np.log(after + OFFSET))
        flowing.append(1 + np.where(wet, away[:, None], np.inf).argmin(axis=0))
    level, start = np.concatenate(levels), np.concatenate(starts)
    return Patterns(
        np.ascontiguousarray(flow),
        np.array(mean),
        np.cumsum([0, *map(len, starts)]),
        start,
        np.ascontiguousarray(level),
        np.ascontiguousarray(np.log(flow[start - 1] + OFFSET)),
        np.ascontiguousarray(np.concatenate(followings)),
        level.mean(axis=1),
        np.array(flowing),
        kind,
        edges,
        step_days(parts[0], len(parts), step),
        _TAPER[step],
    )


def _steps_from(dates: Dates, month: int, step: Step) -> Integers:
    """How many steps each date lies from the nearest first day of this calendar month."""
    unit, year = ("datetime64[D]" if step == "day" else "datetime64[M]"), dates.astype("M8[Y]")
    firsts = [(year + np.timedelta64(int(month) + n, "M")).astype(unit) for n in (-12, 0, 12)]
    away: Integers = np.abs([(dates.astype(unit) - x).astype(np.int64) for x in firsts]).min(axis=0)
    return away
