"""The statistics on which `validate` compares a record with synthetic ones.

Row 0 of each array is the record. The other rows have its dates and its gaps, as NaN.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks.predictive import hurst
from stochhydro.checks.replicates import Replicates, lagged_sums
from stochhydro.records.calendar import PER_YEAR, Step, step_days
from stochhydro.risk.runs import longest_marked

_SEASONS = {
    "dec_feb": (12, 1, 2),
    "mar_may": (3, 4, 5),
    "jun_aug": (6, 7, 8),
    "sep_nov": (9, 10, 11),
}
_LAGS = {"month": (1, 2, 3, 6, 12, 24), "year": (1, 2, 3)}
_DEMANDS, _MOST_MEMORY = (0.5, 0.8), 0.8
# A month or a year counts if it has this share of its steps; so many years make a statistic.
_NEARLY_WHOLE, _LEAST_YEARS = 0.8, 8


class Statistic(NamedTuple):
    """Its value for each row, and any standard error that the record's own years give it."""

    name: str
    group: str
    values: Floats
    error: float | None = None
    years: int = 0


class Rows(NamedTuple):
    """Series side by side, as (row, step)."""

    flows: Floats
    dates: pd.DatetimeIndex
    step: Step

    def averaged(self, step: Step) -> "Rows":
        """To calendar months, or to years from the first step on."""
        if PER_YEAR[step] >= PER_YEAR[self.step]:
            return self
        months = 12 * self.dates.year.to_numpy() + self.dates.month.to_numpy()
        label = months if step == "month" else (months - months[0]) // 12
        first, present = np.unique(label, return_index=True)[1], np.isfinite(self.flows[0])
        counts = np.add.reduceat(present.astype(float), first)
        whole = counts >= _NEARLY_WHOLE * PER_YEAR[self.step] / PER_YEAR[step]
        sums = np.add.reduceat(np.nan_to_num(self.flows), first, axis=1)
        return Rows(sums / np.where(whole, counts, np.nan), self.dates[first], step)

    @property
    def seen(self) -> Floats:
        """With the gaps closed up."""
        return self.flows[:, np.isfinite(self.flows[0])]

    def anomalies(self) -> Floats:
        """As the fits' checks take them. The logarithm cannot take a negative flow."""
        record = pd.Series(self.flows[0].clip(0), self.dates)
        record.attrs = {"step": self.step, "units": ""}
        return Replicates(record, np.nan_to_num(self.flows[1:]).clip(0)).anomalies


def of_site(rows: Rows) -> Iterator[Statistic]:
    """All that the record's step and length allow."""
    coarse, years = rows.averaged("month"), rows.averaged("year")
    has_years = years.seen.shape[1] >= _LEAST_YEARS
    yield from _moments(rows)
    if has_years and rows.step != "year":
        yield Statistic("annual_sd", "moments", years.seen.std(axis=1, ddof=1))
    if rows.step != "year":
        yield from _seasons(rows)
    if rows.step == "day":
        yield from _correlogram("daily_lag", _centred(rows.flows), (1, 7))
    anomalies = coarse.anomalies()
    yield from _correlogram("lag", anomalies, _LAGS[coarse.step])
    if has_years and rows.step != "year":
        yield from _correlogram("annual_lag", _centred(years.flows), (1, 2))
    yield Statistic("hurst", "hurst", hurst(anomalies[:, np.isfinite(anomalies[0])]))
    yield from _droughts(rows)
    yield from _low_flows(rows, has_years)
    for share in _DEMANDS:
        lacking = _volumes(rows, share * rows.seen[0].mean() - rows.seen).cumsum(axis=1)
        needed = lacking - np.minimum.accumulate(lacking, axis=1).clip(max=0)
        yield Statistic(f"storage_{100 * share:g}", "storage", needed.max(axis=1))
    yield from _biases(rows)


def _biases(rows: Rows) -> Iterator[Statistic]:
    """Two means over the years, for a test that members with a wide spread cannot dodge."""
    by_year = {"mean_bias": rows.averaged("year").seen}
    if rows.step != "year":
        by_year["minimum_bias"] = _annual_minima(rows)
    for name, values in by_year.items():
        # A stream that is dry in most years has no error to speak of in its minima.
        if (count := values.shape[1]) >= _LEAST_YEARS and np.median(values[0]) > values[0].min():
            sums = lagged_sums(_centred(values[:1])[0], 1)
            # A sample's correlation is too low by about this (Kendall, 1954).
            memory = np.clip((count * sums[1] / sums[0] + 1) / (count - 3), 0, _MOST_MEMORY)
            independent = max(count * (1 - memory) / (1 + memory), 2)
            error = values[0].std(ddof=1) / np.sqrt(independent)
            yield Statistic(name, "bias", values.mean(axis=1), error, count)


def of_pair(first: Rows, second: Rows) -> Iterator[Statistic]:
    """The correlation of two sites' anomalies, and of their years."""
    steps = {"correlation": [x.averaged("month").anomalies() for x in (first, second)]}
    if first.step != "year":
        steps["annual_correlation"] = [x.averaged("year").flows for x in (first, second)]
    for name, (a, b) in steps.items():
        if (both := np.isfinite(a[0] + b[0])).sum() >= _LEAST_YEARS:
            a, b = _centred(a[:, both]), _centred(b[:, both])
            spread = np.sqrt((a**2).sum(axis=1) * (b**2).sum(axis=1))
            yield Statistic(name, "between_sites", _ratio((a * b).sum(axis=1), spread))


def _moments(rows: Rows) -> Iterator[Statistic]:
    flows, centred = rows.seen, _centred(rows.seen)
    yield Statistic("mean", "moments", flows.mean(axis=1))
    yield Statistic("sd", "moments", flows.std(axis=1, ddof=1))
    cubes = (centred * centred * centred).mean(axis=1)
    yield Statistic("skew", "moments", _ratio(cubes, centred.std(axis=1) ** 3))


def _seasons(rows: Rows) -> Iterator[Statistic]:
    for name, months in _SEASONS.items():
        own = rows.flows[:, rows.dates.month.isin(months) & np.isfinite(rows.flows[0])]
        if own.shape[1] > 1:
            yield Statistic(f"mean_{name}", "seasons", own.mean(axis=1))
            yield Statistic(f"sd_{name}", "seasons", own.std(axis=1, ddof=1))


def _correlogram(name: str, centred: Floats, lags: tuple[int, ...]) -> Iterator[Statistic]:
    if usable := [lag for lag in lags if 4 * lag <= np.isfinite(centred[0]).sum()]:
        sums = lagged_sums(np.nan_to_num(centred), max(usable))
        for lag in usable:
            yield Statistic(f"{name}_{lag}", "correlogram", _ratio(sums[:, lag], sums[:, 0]))


def _droughts(rows: Rows) -> Iterator[Statistic]:
    """Below the record's Q80, or on a stream that is often dry a flow that it falls below."""
    record = rows.seen[0]
    level = max(np.quantile(record, 0.2), np.quantile(record[record > record.min()], 0.05))
    yield Statistic("longest_drought", "droughts", longest_marked(rows.flows < level))
    lacking = _volumes(rows, (level - rows.seen).clip(0)).cumsum(axis=1)
    before = np.maximum.accumulate(np.where(rows.seen >= level, lacking, 0), axis=1)
    yield Statistic("largest_deficit", "droughts", (lacking - before).max(axis=1))


def _low_flows(rows: Rows, has_years: bool) -> Iterator[Statistic]:
    flows = rows.seen
    yield Statistic("lowest", "low_flows", flows.min(axis=1))
    for percent in (95, 80):
        yield Statistic(f"q{percent}", "low_flows", np.quantile(flows, 1 - percent / 100, axis=1))
    if has_years and rows.step != "year" and (minima := _annual_minima(rows)).size:
        yield Statistic("mean_annual_minimum", "low_flows", minima.mean(axis=1))
    if (flows <= 0).any():
        yield Statistic("zero_share", "low_flows", (flows <= 0).mean(axis=1))


def _annual_minima(rows: Rows) -> Floats:
    """Of months or of 7-day means, as (row, year), for the nearly whole years from April."""
    frame = pd.DataFrame(rows.flows.T, rows.dates)
    frame = frame.rolling(7).mean().round(12) if rows.step == "day" else frame
    by_year = frame.groupby(rows.dates.year - (rows.dates.month < 4))
    return by_year.min()[by_year.count()[0] >= _NEARLY_WHOLE * PER_YEAR[rows.step]].to_numpy().T


def _volumes(rows: Rows, flows: Floats) -> Floats:
    days = step_days(rows.dates.to_numpy()[0], len(rows.dates), rows.step)
    return flows * days[np.isfinite(rows.flows[0])]


def _centred(values: Floats) -> Floats:
    return np.asarray(values - np.nanmean(values, axis=1, keepdims=True))


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 for a series that never varies."""
    return above / np.where(below > 0, below, np.inf)
