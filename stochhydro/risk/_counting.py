"""Rare events counted over all of an ensemble's members, with parameter uncertainty.

The rate of an event differs between posterior draws. `estimates` gives that spread, less chance,
and a beta or gamma distribution turns it into an interval. The interval of a size, such as the
100-year drought, ends at the sizes whose rate's interval just reaches the rate asked for.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, real_number
from stochhydro.risk.estimates import (
    Estimate,
    Figures,
    anova,
    beta_interval,
    draw_groups,
    interval_note,
    shaped_estimate,
)

_NO_MEMBERS = "One record holds no credible interval; an ensemble from simulate() does."
# Keeps a product such as (1 - 0.9) * 10 on the right side of a whole number.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Tally:
    """The members of one site or scenario: the `exposure` of each, in years or periods."""

    exposure: Floats
    group: Integers
    level: float
    bounded: bool  # whether a unit of exposure holds one event at most
    is_ensemble: bool

    def rate(self, counts: Floats | Integers) -> Figures:
        """The rate of events, its interval and its Monte Carlo error, from each member's count."""
        if not (total := self.exposure.sum()):
            return Figures()
        mean = float(np.sum(counts) / total)
        if not self.is_ensemble:
            return Figures(mean)
        residual = (counts - mean * self.exposure) / (total / len(self.exposure))
        by_draw = anova(residual[:, None], self.group)
        variance, tails = float(by_draw.between[0]), np.array([1 - self.level, 1 + self.level]) / 2
        if variance == 0:
            ends = np.array([mean, mean])
        elif self.bounded:
            ends = beta_interval(mean, variance, tails)
        else:
            ends = special.gammaincinv(mean**2 / variance, tails) * variance / mean
        low, high = np.minimum(ends[0], mean), np.maximum(ends[1], mean)
        return Figures(mean, low, high, float(by_draw.error[0]))

    def rank(self, return_period: float) -> int:
        """The place from the top of the size with this return period; 0 if time is too short."""
        expected = self.exposure.sum() / return_period
        return math.ceil(expected - _ROUNDING) if expected > 1 - _ROUNDING else 0

    def sizes(
        self, values: Floats, member: Integers, ranks: Sequence[int], floor: float
    ) -> list[Figures]:
        """For each rank, the four figures of the value in that place from the top.

        Past the last value lies `floor`. A rank of 0 gives NaN.
        """
        order = _largest_first(values)
        rising, member = -values[order], member[order]
        counts, counted = np.zeros(len(self.exposure)), 0

        def at(rank: float) -> float:
            return -rising[max(round(rank), 1) - 1] if max(round(rank), 1) <= len(rising) else floor

        def rate_to(rank: int) -> Figures:
            return rate_of_first(int(np.searchsorted(rising, -at(rank), side="right")))

        @cache  # durations have many ties, so the searches ask for the same events again
        def rate_of_first(count: int) -> Figures:
            nonlocal counted
            between = member[min(count, counted) : max(count, counted)]
            np.add.at(counts, between, 1.0 if count > counted else -1.0)
            counted = count
            return self.rate(counts)

        def figures(rank: int) -> Figures:
            total = self.exposure.sum()
            target, rate = (rank - _ROUNDING) / total, rate_to(rank)
            reach = rate.monte_carlo_error * total
            error = (at(rank - reach) - at(rank + reach)) / 2 if reach >= 0 else math.nan
            if math.isnan(rate.low):
                return Figures(at(rank), monte_carlo_error=error)
            above, below = range(1, rank), range(rank, len(rising) + 1)
            highest = 1 + bisect_left(above, True, key=lambda k: rate_to(k).high >= target)
            lowest = rank + bisect_left(below, True, key=lambda k: rate_to(k).low >= target)
            return Figures(at(rank), at(lowest), at(highest), error)

        return [figures(rank) if rank else Figures() for rank in ranks]


class Pool:
    """An exposure for each series, split into a `Tally` for each site or scenario."""

    def __init__(self, exposure: xr.DataArray, level: float, *, bounded: bool) -> None:
        self.level = real_number("level", level, 0, 1)
        self.is_ensemble = "member" in exposure.dims
        members = exposure if self.is_ensemble else exposure.expand_dims("member")
        members = members.transpose("member", ...)
        self._frame, self._group = members.isel(member=0, drop=True), draw_groups(members)
        self.tallies = [
            Tally(column.astype(float), self._group, self.level, bounded, self.is_ensemble)
            for column in members.to_numpy().reshape(len(self._group), -1).T
        ]

    def columns(self, values: xr.DataArray) -> Iterator[tuple[Tally, Floats]]:
        """Each tally with its (member, ...) part of `values`, which may have one more dimension."""
        members = values if self.is_ensemble else values.expand_dims("member")
        ordered = members.transpose(*self._frame.dims, "member", ...).to_numpy()
        parts = ordered.reshape(len(self.tallies), *ordered.shape[self._frame.ndim :])
        return zip(self.tallies, parts, strict=True)

    def events(self, rows: Integers) -> Iterator[tuple[Tally, Integers, Integers]]:
        """Each tally with its events and their members, given each event's series."""
        member, column = np.divmod(rows, len(self.tallies))
        for number, tally in enumerate(self.tallies):
            own = np.flatnonzero(column == number)
            yield tally, own, member[own]

    def by_tally(self, values: xr.DataArray) -> Floats:
        """Values that have no members, in the order of the tallies."""
        return values.broadcast_like(self._frame).transpose(*self._frame.dims).to_numpy().ravel()

    def estimate(self, figures: ArrayLike, units: str, note: str = "") -> Estimate:
        """From the four figures of each tally."""
        table = np.asarray(figures, dtype=float).reshape(-1, 4)
        frame = self._frame.rename(None).assign_attrs(units=units)
        return shaped_estimate(frame, table.T, self.level, note or self._note(table))

    def table(self, figures: ArrayLike, **labels: Iterable[Any]) -> pd.DataFrame:
        """From figures by tally and by each of `labels`, a row for each."""
        table = np.asarray(figures, dtype=float).reshape(-1, 4)
        levels = {str(x): self._frame[x].to_numpy() for x in self._frame.dims} | labels
        index = pd.MultiIndex.from_product([list(x) for x in levels.values()], names=list(levels))
        frame = pd.DataFrame(
            table, index if len(levels) > 1 else index.get_level_values(0), list(Figures._fields)
        )
        frame.attrs = {"level": self.level, "note": self._note(table)}
        return frame

    def _note(self, table: Floats) -> str:
        if not self.is_ensemble:
            return _NO_MEMBERS
        _, low, high, _ = table.T
        return interval_note(self._group, low, high)


def _largest_first(values: Floats) -> Integers:
    """Durations are small whole numbers, which sort many times as fast when typed as such."""
    with np.errstate(invalid="ignore"):
        whole = (-values).astype(np.int16)
    return (
        np.argsort(whole, kind="stable") if np.array_equal(whole, -values) else np.argsort(-values)
    )


def allowed_failures(periods: ArrayLike, reliability: float) -> Integers:
    """How many of so many periods may fail."""
    return np.floor((1 - reliability) * np.asarray(periods) + _ROUNDING).astype(np.int64)


def too_few_years(years: float, return_period: float) -> str:
    """The reason for a rank of 0."""
    return (
        f"These {years:,.0f} years are too short for a return period of {return_period:g} years, "
        "so its figures are NaN. Simulate more years= or members=, or give shorter return_periods."
    )


def listed(name: str, values: Any) -> list[Any]:
    """One number or several, as a list."""
    items = [] if isinstance(values, Mapping | set) else np.atleast_1d(values).tolist()
    if not items or np.ndim(items) != 1:
        raise StochhydroError(f"{name} is {values!r:.60}. Give a number or a list of numbers.")
    return list(items)
