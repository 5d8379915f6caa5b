"""A river whose level has changed: in one step at some New Year, or along a line.

A *level* is the factor on a river's flows at a date. A fit's is 1 at the record's end, today.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.checks.change import LEAST_YEARS, RECENT_YEARS, recent_step
from stochhydro.errors import StochhydroError, one_of
from stochhydro.inference.priors import POSITIVE, Parameter, Prior
from stochhydro.records import years
from stochhydro.records.calendar import Dates
from stochhydro.records.series import name_of

# Wide, since a prior that pulls a large fall towards 1 errs on the unsafe side.
CHANGE = {
    "change": Parameter(
        POSITIVE, Prior(0.1, 10), "today's mean flow over that at the record's start"
    )
}
_VARIABLES = ("change", "level_ratio", "change_year")
_NO_CAUSE = "A change is only measured here: the record does not tell its cause."


def check_kind(change: object) -> None:
    """Refuse an unknown value of a model's option `change`."""
    if change is not None:
        one_of("change", change, ("step", "trend"))


@dataclass(frozen=True)
class Candidates:
    """The ways in which a record may have changed, as the densities take them.

    `progress` runs from 0 to 1 over the record for a trend, and is all 1 for a step. Each
    candidate has the starting level up to its entry of `starts`, and follows `progress` from there.
    """

    progress: Floats
    starts: Integers
    guess: Floats  # a first level by least squares, whose mean is 1

    @classmethod
    def of(cls, record: pd.Series, kind: str) -> "Candidates":
        """A step has two whole years or more on either side."""
        means, dates = years.by_year(record)["mean"], pd.DatetimeIndex(record.index)
        if len(means) < LEAST_YEARS:
            raise StochhydroError(
                f"{name_of(record)}: {len(means)} whole years cannot tell a change from a run of "
                f'wet or dry years; change="{kind}" needs {LEAST_YEARS}. Give a longer record, or '
                "leave change out."
            )
        if kind == "step":
            starts, progress = np.searchsorted(dates.year, means.index[2:-1]), np.ones(len(dates))
            year, *ends = years.best_step(means)
            guess = np.maximum(ends, 0.02 * means.mean())[(dates.year >= year).astype(int)]
        else:
            starts, progress = np.zeros(1, int), np.linspace(0, 1, len(dates))
            guess = np.interp(progress, (0, 1), years.line_ends(means))
        return cls(progress, starts, guess / guess[record.notna().to_numpy()].mean())

    @property
    def rows(self) -> Floats:
        """`progress`, and 1 at each of `starts`."""
        return np.array([self.progress, np.isin(np.arange(len(self.progress)), self.starts)])

    def drawn(self, weights: Floats, seed: int) -> Integers:
        """One of `starts` for each row of posterior `weights`."""
        marks = np.random.default_rng([seed, 4]).random((len(weights), 1))
        passed = (np.cumsum(weights, axis=1)[:, :-1] < marks).sum(axis=1)
        starts: Integers = self.starts[passed]
        return starts


@dataclass(frozen=True)
class Levels:
    """Each draw's level at any date. `ratio` is today's over the first; a trend has no `year`."""

    ratio: Floats
    year: Floats | None
    span: Dates  # the record's first and last date

    @classmethod
    def of(cls, posterior: xr.Dataset, dates: Dates) -> "Levels":
        """From a fit's posterior and its record's dates; 1 throughout if it has no change."""
        count = posterior.sizes["chain"] * posterior.sizes["draw"]
        flat = {x: posterior[x].to_numpy().ravel() for x in _VARIABLES if x in posterior}
        ratio = flat.get("level_ratio", flat.get("change", np.ones(count)))
        return cls(ratio, flat.get("change_year"), dates[[0, -1]])

    def at(self, dates: Dates, draw: Integers | slice = slice(None)) -> Floats:
        """(draw, date); before and after the record, the level is that of its nearest end."""
        if self.year is None:
            progress = np.clip(self.elapsed(dates), 0, 1)
        else:
            calendar_years = dates.astype("datetime64[Y]").astype(int) + 1970
            progress = calendar_years >= self.year[draw, None]
        first = 1 / self.ratio[draw, None]
        level: Floats = first + (1 - first) * progress
        return level

    def elapsed(self, dates: Dates) -> Floats:
        """The time since the record's first date, in lengths of the record."""
        (first, last), months = (x.astype("datetime64[M]").astype(int) for x in (self.span, dates))
        elapsed: Floats = (months - first) / (last - first)
        return elapsed


def notes(posterior: xr.Dataset, record: pd.Series) -> list[str]:
    """The fitted change in words, with what stays unknown about it."""
    if "change" not in posterior:
        return []
    low, middle, high = np.quantile(posterior["change"], [0.05, 0.5, 0.95])
    size = (
        f"Today's mean flow is {middle:.2f} times that at the record's start "
        f"({low:.2f} to {high:.2f} with 90% probability)"
    )
    found = [f"{size}, along a line. Synthetic flows stay at today's level."]
    if "change_year" in posterior:
        year = posterior["change_year"].to_numpy()
        early, likely, late = np.quantile(year, [0.05, 0.5, 0.95], method="nearest")
        found = [
            f"{size}, after a step in {likely} ({early} to {late}). Synthetic flows are at "
            "today's level."
        ]
        recent = year > pd.DatetimeIndex(record.index).year[-1] - RECENT_YEARS
        if recent.mean() > 0.5:
            found.append(recent_step(RECENT_YEARS))
    if low < 1 < high:
        found[0] += " The record also allows that the river has not changed."
    return [f"{found[0]} {_NO_CAUSE}", *found[1:]]


def carried_on(
    flows: xr.DataArray, levels: Levels, draw: xr.Variable, floor: float
) -> xr.DataArray:
    """`flows` at today's level, times the level that the trend of each member's `draw` leads to."""
    ahead = xr.Variable("time", np.maximum(levels.elapsed(flows["time"].to_numpy()) - 1, 0))
    moved = xr.Variable(draw.dims, 1 - 1 / levels.ratio[draw.to_numpy()]) * ahead
    # A fall goes on by the same share a year, as a straight line would cross zero.
    factor = np.exp(moved.clip(max=0)) + moved.clip(min=0)
    return (flows * factor).clip(min=floor).assign_attrs(flows.attrs).rename(flows.name)
